"""Decoding a test set, and saying why each error happens."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any, Unpack

from decoder.passes.second_passes import History
from decoder.search.options import SearchSettings
from decoder.wer.conventions import Conventions
from decoder.wer.options import ScoringOptions
from decoder.wer.score import errors_by, speakers_in
from lm.model import LanguageModel
from vinsa.arguments import DevSetArguments
from vinsa.batch.groups import SessionPlan, planned
from vinsa.corpora.finding import Inputs, audio_files, find_utterances, require_some_readable, with_references
from vinsa.corpora.transcripts import references_for
from vinsa.corpora.utterance import Item
from vinsa.explaining.advice import advice_for
from vinsa.explaining.findings import Explanation, Stretch, second_pass_changes
from vinsa.explaining.forcing import Forcer
from vinsa.explaining.report import as_html
from vinsa.explaining.stretches import Evidence, Examination
from vinsa.explaining.trials import Trials
from vinsa.options import InputOptions, RecognizerOptions
from vinsa.recognition.assembly import Assembly, assemble
from vinsa.recognition.pipeline import Request
from vinsa.recognition.settings import resolve_for_set
from vinsa.recognition.transcripts import Decoded
from vinsa.results import Failure, Result, Transcript
from vinsa.synthesis.marker import is_synthetic
from vinsa_support.errors import StrPath
from vinsa_support.files.outputs import InputFiles, Output
from vinsa_support.files.scratch import scratch_folder
from vinsa_support.files.text import write_lines
from vinsa_support.parallel.threads import Progress, map_in_threads, one_blas_thread
from vinsa_support.settings import takes_options
from vinsa_support.type_checks import checks_types

_JUDGED_RESULTS = 50  # from which it is told how the set is to be scored. Their samples are held meanwhile.
_Finished = tuple[Result, list[tuple[Decoded, History]]]  # with what came before each of its segments


@takes_options(RecognizerOptions, SearchSettings, InputOptions, ScoringOptions)
@checks_types
def explain(
    inputs: Inputs,
    output: StrPath | None = None,
    *,
    references: StrPath | Mapping[str, str] | None = None,
    layout: str | None = None,
    plan: SessionPlan | None = None,
    quick: bool = False,
    overwrite: bool = False,
    progress: Progress | None = None,
    lm: StrPath | LanguageModel | None = None,
    **options: Unpack[DevSetArguments],
) -> Explanation:
    """Decode a test set, and give each stretch of errors one cause: vocabulary, search, language or acoustic.

    Args:
        inputs: A file, a folder or a corpus, or a list of them; or recordings or scores in memory.
        output: An HTML file to write, which shows each error with its scores.
        references: What was said, by id or as a transcript file. By default the corpus's own transcripts are used.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
        plan: The utterances' sessions, references and dialogue states, for a second pass.
        quick: Rank the advice by the errors of each cause, without decoding the set again to try it.
        overwrite: Replace an output that was edited, or that Vinsa did not write.
        progress: A function that is told how many utterances are done, and how many there are.

    Example:
        >>> explain("data/speech/rms-2.wav", references={"rms-2": "is there anything cheaper on satterdae"}).causes
        {'vocabulary': 1, 'search': 0, 'language': 0, 'acoustic': 0}
    """
    setup, reading, scoring = resolve_for_set({"lm": lm, **options})
    said = references if isinstance(references, Mapping) else references_for(inputs, references, layout)
    items = with_references(find_utterances(inputs, reading), said)
    target = output and Output(output, overwrite, InputFiles(inputs, audio_files(items), references, lm, options))
    with scratch_folder("scores") as folder:
        require_some_readable(items)
        assembly = assemble(setup)
        source = assembly.pipeline.family.source
        if not source.is_bulky:  # a network runs only once, while Gaussians are quicker than the disk
            source.scorer.keep_scores(folder)
        items, plan = planned(items, plan, assembly.pipeline.has_sessions)
        request = Request(plan=plan, keep_scores=True)
        finished = _finished(assembly, items, request, reading.jobs)
        opening = list(islice(finished, _JUDGED_RESULTS))
        heard = [result.text for result, _ in opening if isinstance(result, Transcript)]
        conventions = Conventions([said[item.id] for item in items if item.id in said], heard, scoring)
        examine = partial(_examined, assembly, said, conventions)
        results = []
        stretches: list[Stretch] = []
        for result, found in map_in_threads(examine, chain(opening, finished), reading.jobs, 2):
            results.append(result)
            stretches += found
            if progress:
                progress(len(results), len(items))
        explanation = _summed_up(results, stretches, said, conventions)
        if not quick:
            trials = Trials(assembly, items, said, conventions, plan, reading.jobs)
            explanation = replace(explanation, savings=trials.savings(explanation))
        refusals = sum(isinstance(result, Transcript) and result.matched is False for result in results)
        advice = advice_for(explanation, assembly, refusals)
        explanation = replace(explanation, advice=advice, synthetic=any(map(is_synthetic, _paths(inputs))))
        if target:
            write_lines(target, as_html(explanation).splitlines())
    return explanation


def _finished(assembly: Assembly, items: list[Item], request: Request, jobs: int | None) -> Iterator[_Finished]:
    seen: list[tuple[Decoded, History]] = []
    pipeline = assembly.pipeline
    finisher = replace(pipeline.finisher, on_segment=lambda decoded, history: seen.append((decoded, history)))
    for result in replace(pipeline, finisher=finisher).run(items, request, jobs):
        yield result, seen.copy()
        seen.clear()


def _examined(
    assembly: Assembly, said: Mapping[str, str], conventions: Conventions, finished: _Finished
) -> tuple[Result, list[Stretch]]:
    result, seen = finished
    if isinstance(result, Failure):
        return result, []
    decoded, _ = seen[0]
    assert decoded.first_pass
    is_optional = conventions.marks.is_optional
    pairs = [
        (word[1:-1] if word and is_optional(word) else word, heard)
        for word, heard in conventions.align(said[result.id], result.text)
        if not (heard and is_optional(heard))  # it counts as right, although it was left out
    ]
    evidence = Evidence(result, pairs, decoded.scored, [history for _, history in seen])
    with one_blas_thread():
        return result, list(Examination(evidence, Forcer(assembly, decoded.first_pass)).stretches())


def _summed_up(
    results: list[Result],
    stretches: list[Stretch],
    said: Mapping[str, str],
    conventions: Conventions,
) -> Explanation:
    failures = tuple(result for result in results if isinstance(result, Failure))
    transcripts = [result for result in results if isinstance(result, Transcript)]
    if not transcripts:
        raise failures[0].error
    heard = {transcript.id: transcript.text for transcript in transcripts}
    references = {key: said[key] for key in heard}
    counts = errors_by(conventions, references, heard, speakers_in(said))
    before = {each.id: each.first_pass.text for each in transcripts if each.first_pass}
    changes = second_pass_changes(errors_by(conventions, references, before), counts) if before else None
    return Explanation(counts=counts, stretches=tuple(stretches), advice={}, failures=failures, second_pass=changes)


def _paths(inputs: Any) -> list[StrPath]:
    listed = inputs if isinstance(inputs, list | tuple) else [inputs]
    return [path for path in listed if isinstance(path, str | os.PathLike)]
