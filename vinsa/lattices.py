"""Stored lattices: decode a set once, then rescore, tune and measure it many times."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Unpack
from urllib.parse import unquote

from decoder.lattice.drawing import format_dot
from decoder.lattice.graph import Lattice
from decoder.lattice.nbest import Alternative as Alternative
from decoder.lattice.oracle import oracle_errors
from decoder.lattice.slf import format_slf, read_slf
from decoder.wer.arguments import ScoringArguments
from decoder.wer.options import ScoringOptions
from decoder.wer.score import count_errors
from lm.transcripts.ids import counting_order
from vinsa.batch.groups import SessionPlan, check_plan
from vinsa.output.destination import Report, Summary, write_transcripts
from vinsa.output.formats import as_slf
from vinsa.recognition.pipeline import Finisher, Request
from vinsa.recognition.transcripts import Decoded, from_lattice
from vinsa.rescorer import Rescorer
from vinsa.results import Failure, Results, Transcript
from vinsa.tuning.grid import Tuning, best_text, conventions_for, tune_weights
from vinsa_support.errors import FileError, StrPath, VinsaError, option
from vinsa_support.files.text import write_text
from vinsa_support.settings import takes_options
from vinsa_support.type_checks import checks_types

_ENDINGS = (".slf", ".lat", ".slf.gz", ".lat.gz")
_CACHE_SCALES = 0.3, 1.0
LatticePaths = StrPath | Iterable[StrPath]


@checks_types
def read_lattice(path: StrPath) -> Lattice:
    """Read an HTK SLF file.

    Args:
        path: The file to read.
    """
    return read_slf(path).lattice


@checks_types
def write_lattice(result: Transcript | Lattice, path: StrPath) -> None:
    """Write an HTK SLF file, with a transcript's id and speaker. A name that ends in `.dot` or `.gv` gets a drawing.

    Args:
        result: A lattice, or a transcript that carries one.
        path: The file to write.
    """
    lattice = result if isinstance(result, Lattice) else result.lattice
    if lattice and Path(path).suffix.lower() in (".dot", ".gv"):
        text = format_dot(lattice)
    else:
        text = format_slf(result) if isinstance(result, Lattice) else as_slf(result)
    with write_text(path) as file:
        file.write(text)


def find_lattices(paths: LatticePaths) -> list[Path]:
    """Return the files as given, and those of folders in the order of their ids."""
    found = []
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        inside = (
            sorted(
                (file for file in path.iterdir() if file.name.endswith(_ENDINGS)),
                key=lambda file: counting_order(_id_of(file)),
            )
            if path.is_dir()
            else [path]
        )
        if not inside:
            raise FileError(path, "the folder holds no .slf or .lat files", f"Decode with {option('lattices')}")
        found += inside
    return found


@checks_types
def rescore_lattices(
    paths: LatticePaths, rescorer: Rescorer | None = None, *, plan: SessionPlan | None = None, nbest: int = 0
) -> Results:
    """Rescore SLF files and folders of them, in order. Each result carries its rescored lattice.

    Args:
        paths: SLF files, and folders of them.
        rescorer: What gives the new scores. By default the lattices keep theirs.
        plan: The utterances' sessions, references and dialogue states.
        nbest: How many distinct word sequences to give.
    """
    files = find_lattices(paths)
    finisher = Finisher((rescorer or Rescorer()).rescoring)
    check_plan(plan or SessionPlan(), list(map(_id_of, files)), finisher.rescoring.remembers)
    return Results(
        finisher.finish_all(map(_read, files), Request(nbest, True, plan or SessionPlan())),
        len(files),
        files,
    )


@takes_options(ScoringOptions)
@checks_types
def tune_rescoring(
    paths: LatticePaths,
    references: Mapping[str, str],
    rescorer: Rescorer | None = None,
    *,
    plan: SessionPlan | None = None,
    report: Report | None = None,
    **options: Unpack[ScoringArguments],
) -> Tuning:
    """Find the weights, and the scale of any caches, that make the fewest errors on a dev set.

    Args:
        paths: SLF files and folders of them.
        references: What was said, by id.
        rescorer: The model to tune. By default the lattices keep their scores.
        plan: The utterances' sessions, references and dialogue states.
        report: A function that is told of each lattice's result, how many are done, and how many there are.
    """
    files = find_lattices(paths)
    rescoring = (rescorer or Rescorer()).rescoring
    request = Request(0, True, plan or SessionPlan())
    check_plan(request.plan, list(map(_id_of, files)), rescoring.remembers)
    tried = list[Tuning]()
    has_scale = rescoring.model and rescoring.model.has_caches and not request.plan.references
    scales = [rescoring.cache_scale, *_CACHE_SCALES] if has_scale else [rescoring.cache_scale]
    for scale in dict.fromkeys(scales):
        lattices = {}
        results = Finisher(replace(rescoring, cache_scale=scale)).finish_all(map(_read, files), request)
        for done, result in enumerate(results, 1):
            if report and not tried:
                report(result, done, len(files))
            if isinstance(result, Transcript) and result.lattice:
                lattices[result.id] = result.lattice
        tried.append(replace(tune_weights(lattices, references, **options), cache_scale=scale if has_scale else None))
    return replace(min(tried, key=lambda tuning: tuning.wer), untuned_wer=tried[0].untuned_wer)


@checks_types
def prune_lattices(
    paths: LatticePaths, beam: float, output: StrPath, *, overwrite: bool = False, report: Report | None = None
) -> Summary:
    """Write each lattice's paths within `beam` of its best into the folder `output`, as `write_transcripts` would.

    Args:
        paths: SLF files, and folders of them.
        beam: How far below the best a path may score.
        output: The folder to write.
        overwrite: Replace files in the output folder that were edited, or are not Vinsa's.
        report: A function that is told of each result, how many are done, and how many there are.
    """
    results = rescore_lattices(paths)
    pruned = (
        result
        if isinstance(result, Failure)
        else replace(result, lattice=result.lattice and result.lattice.pruned(beam))
        for result in results
    )
    return write_transcripts(
        Results(pruned, results.total, results.sources), os.devnull, lattices=output, overwrite=overwrite, report=report
    )


@takes_options(ScoringOptions)
@checks_types
def oracle_wer(lattices: dict[str, Lattice], references: dict[str, str], **options: Unpack[ScoringArguments]) -> float:
    """Return the WER in percent of the paths closest to the references, over the ids that both have.

    Args:
        lattices: The lattices, by id.
        references: What was said, by id.
    """
    conventions = conventions_for(lattices, references, ScoringOptions.from_arguments(options))
    pairs = [(lattice, references[key]) for key, lattice in lattices.items() if key in references]
    words = count_errors(conventions.align(said, best_text(lattice)) for lattice, said in pairs).words
    return 100 * sum(oracle_errors(lattice, said, conventions) for lattice, said in pairs) / max(words, 1)


def _id_of(path: Path) -> str:
    return "_".join(unquote(Path(path.name.removesuffix(".gz")).stem).split())


def _read(path: Path) -> Decoded | Failure:
    try:
        key, speaker, lattice = read_slf(path)
    except VinsaError as error:
        return Failure(id=_id_of(path), error=error)
    return from_lattice(lattice, key if key and len(key.split()) == 1 else _id_of(path), speaker)
