"""Fitting the search to a user's own speech, and writing the result as a settings file."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Unpack

from decoder.search.options import SearchSettings
from decoder.wer.options import ScoringOptions
from lm.model import LanguageModel
from vinsa.arguments import DevSetArguments
from vinsa.batch.groups import SessionPlan, planned
from vinsa.corpora.finding import Inputs, audio_files, find_utterances, require_some_readable, with_references
from vinsa.corpora.transcripts import references_for
from vinsa.corpora.utterance import Item
from vinsa.options import InputOptions, RecognizerOptions
from vinsa.recognition.assembly import assemble
from vinsa.recognition.pipeline import Request
from vinsa.recognition.settings import resolve_for_set
from vinsa.results import Failure
from vinsa.settings_file import write_settings
from vinsa.tuning.grid import best_weights
from vinsa.tuning.searches import DevSet, narrowest_good_beam, tuned_weights, widened
from vinsa_support.errors import StrPath, option, require, warn
from vinsa_support.files.outputs import InputFiles, Output
from vinsa_support.files.scratch import scratch_folder
from vinsa_support.parallel.threads import Progress
from vinsa_support.settings import takes_options
from vinsa_support.type_checks import checks_types

_LEAST_WORDS = 1000
_LEAST_ERRORS = 60
_USUAL_SEARCHES = 9


@dataclass(frozen=True, kw_only=True)
class TunedSettings:
    """What `tune` returns. Error rates are in percent, on the set that was tuned on."""

    settings: dict[str, float]  # options of `Recognizer`, as the settings file has them
    wer: float
    untuned_wer: float
    time_ratio: float  # the first pass's CPU time over that before tuning, without the acoustic model's
    words: int
    is_trustworthy: bool  # False if the set has too few words or errors to tell good settings from lucky ones


@takes_options(RecognizerOptions, SearchSettings, InputOptions, ScoringOptions)
@checks_types
def tune(
    inputs: Inputs,
    output: StrPath | None = None,
    *,
    references: StrPath | Mapping[str, str] | None = None,
    layout: str | None = None,
    plan: SessionPlan | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    lm: StrPath | LanguageModel | None = None,
    **options: Unpack[DevSetArguments],
) -> TunedSettings:
    """Return the weights, penalties and beams that make the fewest errors on a dev set, found by real searches.

    The acoustic model runs only once for each recording. Numbers among the options are where the tuning starts.

    Args:
        inputs: A file, a folder or a corpus, or a list of them; or recordings or scores in memory.
        output: A settings file to write, for `Recognizer(settings=)`.
        references: What was said, by id or as a transcript file. By default the corpus's own transcripts are used.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
        plan: The utterances' sessions, references and dialogue states, for a second pass.
        overwrite: Replace an output that was edited, or that Vinsa did not write.
        progress: A function that is told how many searches are done, and about how many there will be.
    """
    setup, reading, scoring = resolve_for_set({"lm": lm, **options})
    items = find_utterances(inputs, reading)
    said = references if isinstance(references, Mapping) else references_for(inputs, references, layout)
    searches = 0

    def count_search() -> None:
        nonlocal searches
        searches += 1
        if progress:
            progress(searches, max(searches + 1, _USUAL_SEARCHES))

    target = output and Output(output, overwrite, InputFiles(inputs, audio_files(items), references, lm, options))
    with scratch_folder("scores") as folder:
        require_some_readable(items)
        pipeline = assemble(setup).pipeline
        require(
            pipeline.first_pass.options.lattice_beam, f"Tuning needs lattices. Set {option('lattice-beam')} above 0."
        )
        pipeline.family.source.scorer.keep_scores(folder)
        items, plan = planned(items, plan, pipeline.has_sessions)
        dev = DevSet(pipeline, items, said, reading.jobs, plan, scoring, on_search=count_search)
        dev.items = _usable(dev.without_rescoring())
        tuned = _tuned(dev)
        if target:
            comment = f"WER {tuned.untuned_wer:.2f}% before and {tuned.wer:.2f}% after, on {tuned.words:,} words."
            write_settings(target, tuned.settings, [comment])
    if not tuned.is_trustworthy:
        warn(
            f"The set is too small to trust: it has {tuned.words:,} words, of which {tuned.untuned_wer:.1f}% were "
            f"wrong. Tune on at least {_LEAST_WORDS:,} words, with {_LEAST_ERRORS} errors among them."
        )
    return tuned


def _usable(dev: DevSet) -> list[Item]:
    """Return the utterances that have a reference and can be decoded. Trying them also fills the store of scores."""
    listed = with_references(dev.items, dev.references)
    results = list(dev.pipeline.run(listed, Request(), dev.jobs))
    dev.on_search()
    failures = [result for result in results if isinstance(result, Failure)]
    if len(failures) == len(results):
        raise failures[0].error
    for failure in failures:
        warn(f"{failure.error} It is left out.")
    return [item for item, result in zip(listed, results, strict=True) if not isinstance(result, Failure)]


def _tuned(whole: DevSet) -> TunedSettings:
    first_pass = whole.without_rescoring()
    start = whole.pipeline.first_pass.options
    before = first_pass.search(start)
    weights, _ = tuned_weights(first_pass, widened(start, 1))
    after = narrowest_good_beam(first_pass, weights)
    if after.grid.wer() >= before.grid.wer():
        after = before
    names = ["lm_weight", "word_penalty", "beam", "max_active", "lattice_beam"]
    if first_pass.pipeline.first_pass.graph.spells_unknown:
        names.insert(2, "unknown_penalty")
    settings = {name: getattr(after.options, name) for name in names}
    untuned_wer = before.grid.wer()
    wer = after.grid.wer()
    if whole.pipeline.finisher.rescoring.passes:
        untuned = whole.search(start)
        untuned_wer = untuned.grid.wer()
        rescored = untuned if after is before else whole.search(after.options)
        best = best_weights(rescored.grid)
        wer = best.wer
        settings |= {"rescore_weight": best.lm_weight, "rescore_penalty": best.word_penalty}
    words = int(before.grid.words.sum())
    return TunedSettings(
        settings=settings,
        wer=wer,
        untuned_wer=untuned_wer,
        time_ratio=after.cpu_seconds / max(before.cpu_seconds, 1e-9),
        words=words,
        is_trustworthy=words >= _LEAST_WORDS and untuned_wer * words / 100 >= _LEAST_ERRORS,
    )
