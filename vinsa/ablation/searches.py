"""The steps of an ablation that listen to audio. Each reads files and writes one; see `steps.Step`."""

from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from decoder.wer.options import ScoringOptions
from vinsa.ablation.lattice_sets import load_tuning, respelled, save_results, save_tuning
from vinsa.corpora.finding import find_utterances
from vinsa.corpora.utterance import Item, Utterance
from vinsa.families import Family, family_of
from vinsa.models.loading import acoustic_model
from vinsa.options import AcousticOptions, InputOptions
from vinsa.recognition.assembly import assemble
from vinsa.recognition.pipeline import Pipeline, Request
from vinsa.recognition.settings import resolve_settings
from vinsa.tuning.searches import DevSet, tuned_weights, widened
from vinsa_support.files.text import read_lines, write_lines
from vinsa_support.parallel.threads import job_count, one_blas_thread, sharing_cores

Table = dict[str, Any]
BULKY_SCORES = "scratch"  # the part of a folder of scores that goes once the set has been searched
_BEAMS = "beam", "max_active", "lattice_beam"


def score(output: Path, audio: str, reading: Table, part: list[int], acoustic: Table, store: str) -> None:
    """Run the acoustic model on a part of a set, ahead of the searches. The output names the folder of scores."""
    family = family_of(acoustic_model(AcousticOptions(**acoustic)))
    _keep_scores(family, output.with_name(store))
    with sharing_cores(None, job_count(None)), one_blas_thread():  # other steps have the other cores
        for item in _part(audio, reading, part):
            if isinstance(item, Utterance):
                for segment in family.source.segments(item):
                    list(segment.scores())
    write_lines(output, [store])


def _keep_scores(family: Family, folder: Path) -> None:
    family.source.scorer.keep_scores(folder / BULKY_SCORES if family.source.is_bulky else folder)


def tune(
    output: Path,
    audio: str,
    reading: Table,
    scores: list[Path],
    options: Table,
    references: dict[str, str],
    spellings: dict[str, str],
    scoring: ScoringOptions,
) -> None:
    """Tune the first pass by real searches. Beams that the recipe sets stay as they are, and others are widened."""
    pipeline = _pipeline(options, scores)
    fixed = {name: options[name] for name in _BEAMS if name in options}
    if "preset" in options:
        fixed = {name: getattr(pipeline.first_pass.options, name) for name in _BEAMS}
    items = _part(audio, reading, [0, 1])
    dev = DevSet(pipeline, items, references, jobs=1, scoring=scoring, respell=partial(respelled, spellings=spellings))
    best, trial = tuned_weights(dev.without_rescoring(), replace(widened(pipeline.first_pass.options, 1), **fixed))
    settings = {
        name: value for name, value in asdict(best).items() if name not in pipeline.family.inapplicable_settings
    }
    save_tuning(output, settings | fixed, trial.grid)


def decode(
    output: Path,
    audio: str,
    reading: Table,
    scores: list[Path],
    options: Table,
    tuned: Path | None,
    widening: int,
    part: list[int],
) -> None:
    """Decode one of several equal runs of a set's utterances, keeping their lattices."""
    pipeline = _pipeline(options, scores)
    search = replace(pipeline.first_pass.options, **(load_tuning(tuned)[0] if tuned else {}))
    pipeline = pipeline.with_options(widened(search, widening))
    items = _part(audio, reading, part)
    if items and isinstance(items[0], Utterance):  # compiling and loading are not to be timed
        list(pipeline.run([replace(items[0], span=(0, 0.1))], Request(), 1))
    save_results(output, pipeline.run(items, Request(keep_lattice=True), 1), 0.0)


def _pipeline(options: Table, scores: list[Path]) -> Pipeline:
    pipeline = assemble(resolve_settings(options)).pipeline
    _, store = next(read_lines(scores[0]))
    _keep_scores(pipeline.family, scores[0].with_name(store))
    return pipeline


def _part(audio: str, reading: Table, part: list[int]) -> list[Item]:
    """Return one of several runs of a set, cut only between speakers, since they may be adapted to."""
    found = find_utterances(audio, InputOptions(**reading))
    speakers = [getattr(item, "speaker", None) or item.id for item in found]
    turns = [place for place in range(len(found)) if not place or speakers[place] != speakers[place - 1]]
    cuts = [*turns, len(found)]
    return found[cuts[len(turns) * part[0] // part[1]] : cuts[len(turns) * (part[0] + 1) // part[1]]]
