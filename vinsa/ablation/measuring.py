"""From the finished steps to each system's figures, and to its verdict against its baseline."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from decoder.wer.estimates import LEVEL
from decoder.wer.score import WordErrors, errors_by, speakers_in
from decoder.wer.significance import speaker_count
from vinsa.ablation.lattice_sets import load_lattices, load_results, load_tuning, respelled, respelled_text
from vinsa.ablation.perplexities import TokenScores, load_token_scores
from vinsa.ablation.plan import Planned
from vinsa.ablation.provenance import without_paths
from vinsa.ablation.recipe import Recipe, System
from vinsa.ablation.results import BETTER, TOO_CLOSE, WORSE, SystemResult, by_group
from vinsa.ablation.verdicts import Resampled, difference, resampled
from vinsa.corpora.pairing import read_ranked_pair
from vinsa.corpora.transcripts import References
from vinsa.synthesis.marker import is_synthetic
from vinsa.tuning.grid import best_text, conventions_for, error_grid, level_grid
from vinsa.wer import checked_errors
from vinsa_support.errors import VinsaError, some_of, warn

_COUNTS = "wer", "words", "substitutions", "deletions", "insertions"


class Measured(NamedTuple):
    result: SystemResult
    errors: WordErrors | None = None
    rounds: Resampled | None = None
    tokens: TokenScores | None = None


def measure(recipe: Recipe, planned: dict[str, Planned]) -> tuple[list[SystemResult], dict[str, WordErrors]]:
    measured: dict[str, Measured] = {}
    for name, system in recipe.systems.items():
        measured[name] = each = _measured(recipe, system, planned[name])
        if system.get("first_pass") in measured and each.errors:
            first = measured[system.get("first_pass")].result
            timed_at = sorted({*first.timed_at, *each.result.timed_at})
            inherited = replace(each.result, wider_beam_change=first.wider_beam_change, timed_at=timed_at)
            measured[name] = each._replace(result=inherited)
    results = {name: each.result for name, each in measured.items()}
    for members in by_group(list(results.values())).values():
        results |= {result.name: result for result in _with_perplexities(members, measured)}
        members = [results[result.name] for result in members]
        results |= {result.name: result for result in _with_verdicts(members, measured, planned)}
    doubtful = [
        result.name for result in results.values() if result.search_errors_matter and result.verdict != TOO_CLOSE
    ]
    if doubtful:
        warn(
            f"Search errors are as large as the difference shown for {some_of(doubtful, 5)}. Raise beam and max_active."
        )
    return list(results.values()), {name: each.errors for name, each in measured.items() if each.errors}


def _measured(recipe: Recipe, system: System, planned: Planned) -> Measured:
    group = system.get("group", "")
    first_of_group = next(other.name for other in recipe.systems.values() if other.get("group", "") == group)
    baseline = system.get("baseline") or first_of_group
    steps = planned.text, planned.tuned, *planned.test_lattices, *planned.wider_lattices
    result = SystemResult(
        name=system.name,
        group=group,
        note=system.get("note", ""),
        baseline=None if baseline == system.name else baseline,
        varied=system.varied,
        overlap_percent=planned.overlap_percent,
        error=next((without_paths(step.error) for step in steps if step and step.error), None),
    )
    if result.error:
        return Measured(result)
    if system.get("hypotheses"):
        return _of_other_recognizer(result, system, planned)
    found = _with_errors(result, system, planned) if planned.test_lattices else Measured(result)
    return found._replace(tokens=load_token_scores(planned.text.output) if planned.text else None)


def _of_other_recognizer(result: SystemResult, system: System, planned: Planned) -> Measured:
    corpus = system.get("test_audio") or system.get("test")
    spellings = system.get("replace", {})
    try:
        pair = read_ranked_pair(corpus, system.get("hypotheses"), None, None)
        heard = {key: respelled_text(text, spellings) for key, text in pair.hypotheses.items()}
        said = planned.references or {key: respelled_text(text, spellings) for key, text in pair.references.items()}
        counted = pair._replace(references=References(said, speakers_in(pair.references)), hypotheses=heard)
        errors = checked_errors(corpus, system.get("hypotheses"), counted, system.scoring)
    except VinsaError as error:
        return Measured(replace(result, error=without_paths(str(error))))
    blocks = planned.blocks or errors.speakers
    result = replace(result, hypotheses=heard, synthetic=is_synthetic(corpus))
    return _with_counts(result, errors, resampled(level_grid(errors), None, blocks), blocks)


def _with_errors(result: SystemResult, system: System, planned: Planned) -> Measured:
    spellings = system.get("replace", {})
    transcripts, seconds = load_results([step.output for step in planned.test_lattices])
    lattices = {each.id: respelled(each.lattice, spellings) for each in transcripts if each.lattice}
    hypotheses = {key: best_text(lattice) for key, lattice in lattices.items()}
    count_errors = partial(errors_by, conventions_for(lattices, planned.references, system.scoring), planned.references)
    errors = count_errors(hypotheses)
    dev = load_tuning(planned.tuned.output)[1] if planned.tuned else None
    rounds = resampled(error_grid(lattices, planned.references, system.scoring), dev, planned.blocks)
    wider = load_lattices([step.output for step in planned.wider_lattices], spellings)
    wider_errors = count_errors({key: best_text(lattice) for key, lattice in wider.items()})
    example = next(iter(lattices.values()))
    result = replace(
        result,
        timed_at=sorted({step.finished_in_run() for step in planned.test_lattices}),
        synthetic=is_synthetic(system.get("test_audio")),
        tuned=dev is not None,
        wider_beam_change=wider_errors.wer - errors.wer if wider else None,
        hypotheses=hypotheses,
        lm_weight=example.lm_weight,
        word_penalty=example.word_penalty,
        real_time_factor=seconds / max(sum(transcript.duration for transcript in transcripts), 1e-3),
    )
    return _with_counts(result, errors, rounds._replace(wer=errors.wer), planned.blocks)


def _with_counts(result: SystemResult, errors: WordErrors, rounds: Resampled, blocks: Mapping[str, str]) -> Measured:
    low, high = rounds.interval()
    result = replace(
        result,
        **{name: getattr(errors, name) for name in _COUNTS},
        wer_low=low,
        wer_high=high,
        blocks=rounds.blocks,
        speakers=speaker_count(list(errors.alignments), blocks),
        scoring_notes=list(errors.notes),
    )
    return Measured(result, errors, rounds)


def _with_perplexities(table: list[SystemResult], measured: dict[str, Measured]) -> Iterator[SystemResult]:
    names = [name for result in table for name in (result.name, result.baseline) if name]
    scored = {name: tokens for name in names if (tokens := measured[name].tokens)}
    figures = {name: tokens.figures(scored.values()) for name, tokens in scored.items()}
    for result in (replace(each, **figures[each.name]) for each in table if each.name in scored):
        baseline = scored.get(result.baseline or "")
        own = scored[result.name]
        if baseline and baseline.text == own.text and not (own.is_grammar or baseline.is_grammar):
            ratio = figures[result.name]["perplexity"] / figures[str(result.baseline)]["perplexity"]
            result = replace(result, perplexity_change=100 * (ratio - 1) if 0 < ratio < math.inf else None)
        yield result


def _with_verdicts(
    table: list[SystemResult], measured: dict[str, Measured], planned: dict[str, Planned]
) -> Iterator[SystemResult]:
    """Yield the systems of one table that can be compared with their baselines."""
    compared = []
    for result in table:
        rounds = measured[result.name].rounds
        baseline = measured.get(result.baseline or "")
        if not (rounds and baseline and baseline.rounds):
            continue
        same_words = _references_of(measured[result.name], planned) == _references_of(baseline, planned)
        if same_words and rounds.blocks == baseline.rounds.blocks:
            compared.append((result, baseline.result, difference(baseline.rounds, rounds)))
    for result, other, found in compared:
        p_value = found.p_value(len(compared))
        low, high = found.interval(len(compared))
        direction = BETTER if found.value < 0 else WORSE
        search_errors = max(abs(each.wider_beam_change or 0) for each in (result, other))
        yield replace(
            result,
            wer_difference=found.value,
            difference_low=low,
            difference_high=high,
            p_value=p_value,
            uncorrected_p_value=found.p_value(),
            verdict=direction if p_value < LEVEL else TOO_CLOSE,
            detectable_difference=found.detectable(len(compared)),
            search_errors_matter=0 < abs(found.value) <= search_errors + 1e-9,
        )


def _references_of(system: Measured, planned: dict[str, Planned]) -> object:
    return planned[system.result.name].references or (system.errors and system.errors.alignments.keys())
