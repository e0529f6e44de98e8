"""From the finished steps to each system's figures, and to its verdict against its baseline."""

import json
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from decoder.wer.estimates import LEVEL
from decoder.wer.score import WordErrors, word_errors
from decoder.wer.significance import speaker_count
from vinsa.ablation.lattice_sets import load_lattices, load_results, load_tuning, respelled
from vinsa.ablation.plan import Planned
from vinsa.ablation.recipe import Recipe, System
from vinsa.ablation.results import BETTER, TOO_CLOSE, WORSE, SystemResult
from vinsa.ablation.verdicts import Resampled, difference, resampled
from vinsa.synthesis.marker import is_synthetic
from vinsa.tuning.grid import best_text, error_grid, is_written
from vinsa_support.errors import some_of, warn

_COUNTS = "wer", "words", "substitutions", "deletions", "insertions"


class Measured(NamedTuple):
    result: SystemResult
    errors: WordErrors | None = None
    rounds: Resampled | None = None


def measure(recipe: Recipe, planned: dict[str, Planned]) -> tuple[list[SystemResult], dict[str, WordErrors]]:
    measured: dict[str, Measured] = {}
    for name, system in recipe.systems.items():
        measured[name] = each = _measured(recipe, system, planned[name])
        if system.get("first_pass") in measured and each.errors:
            first = measured[system.get("first_pass")].result
            timed_at = sorted({*first.timed_at, *each.result.timed_at})
            inherited = replace(each.result, wider_beam_change=first.wider_beam_change, timed_at=timed_at)
            measured[name] = each._replace(result=inherited)
    results = {name: _with_perplexity_change(each.result, measured) for name, each in measured.items()}
    for group in {result.group for result in results.values()}:
        members = [result for result in results.values() if result.group == group]
        results |= {result.name: result for result in _with_verdicts(members, measured, planned)}
    doubtful = [
        result.name for result in results.values() if result.search_errors_matter and result.verdict != TOO_CLOSE
    ]
    if doubtful:
        warn(
            f"Search errors are as large as the difference shown for {some_of(doubtful, 5)}. Raise beam and max_active."
        )
    incomparable = [result.name for result in results.values() if result.vocabulary_differs]
    if incomparable:
        warn(f"The perplexity of {some_of(incomparable, 5)} is for another vocabulary than its baseline's.")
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
        error=next((step.error for step in steps if step and step.error), None),
    )
    if result.error:
        return Measured(result)
    if planned.text:
        result = replace(result, **json.loads(planned.text.output.read_text()))
    return _with_errors(result, system, planned) if planned.test_lattices else Measured(result)


def _with_errors(result: SystemResult, system: System, planned: Planned) -> Measured:
    spellings = system.get("replace", {})
    transcripts, seconds = load_results([step.output for step in planned.test_lattices])
    lattices = {each.id: respelled(each.lattice, spellings) for each in transcripts if each.lattice}
    hypotheses = {key: best_text(lattice) for key, lattice in lattices.items()}
    count_errors = partial(word_errors, planned.references, normalize=is_written(planned.references))
    errors = count_errors(hypotheses)
    dev = load_tuning(planned.tuned.output)[1] if planned.tuned else None
    rounds = resampled(error_grid(lattices, planned.references), dev, planned.blocks)._replace(wer=errors.wer)
    wider = load_lattices([step.output for step in planned.wider_lattices], spellings)
    wider_errors = count_errors({key: best_text(lattice) for key, lattice in wider.items()})
    example = next(iter(lattices.values()))
    low, high = rounds.interval()
    result = replace(
        result,
        **{name: getattr(errors, name) for name in _COUNTS},
        wer_low=low,
        wer_high=high,
        blocks=rounds.blocks,
        speakers=speaker_count(list(lattices), planned.blocks),
        timed_at=sorted({step.finished_in_run() for step in planned.test_lattices}),
        synthetic=is_synthetic(system.get("test_audio")),
        wider_beam_change=wider_errors.wer - errors.wer if wider else None,
        hypotheses=hypotheses,
        lm_weight=example.lm_weight,
        word_penalty=example.word_penalty,
        real_time_factor=seconds / max(sum(transcript.duration for transcript in transcripts), 1e-3),
    )
    return Measured(result, errors, rounds)


def _with_perplexity_change(result: SystemResult, measured: dict[str, Measured]) -> SystemResult:
    baseline = measured[result.baseline].result if result.baseline else None
    if not (baseline and result.perplexity and baseline.perplexity) or result.impossible or baseline.impossible:
        return result
    differs = (result.vocabulary_size, result.oov_percent) != (baseline.vocabulary_size, baseline.oov_percent)
    change = 100 * (result.perplexity / baseline.perplexity - 1)
    return replace(result, perplexity_change=change, vocabulary_differs=differs)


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
        same_words = planned[result.name].references == planned[baseline.result.name].references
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
