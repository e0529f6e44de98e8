"""`vinsa lattice`"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import vinsa
from decoder.wer.options import ScoringOptions
from vinsa.cli import batch
from vinsa.cli.console import AsJson, Layout, command_group, print_json
from vinsa.cli.options import with_options
from vinsa.options import RescoringOptions, SessionOptions
from vinsa_support.errors import FileError
from vinsa_support.files.outputs import InputFiles
from vinsa_support.settings import only_of

app = command_group("Rescore, tune, measure and prune lattices. `vinsa decode --lattices` writes them.")

Lattices = Annotated[list[Path], Argument(metavar="LATTICE", help="HTK SLF files, or folders of them.")]
Reference = Annotated[Path, Option("--ref", help="What was said: a transcript file or data folder.")]


@app.command("rescore")
@with_options(RescoringOptions, SessionOptions)
def rescore_command(
    paths: Lattices,
    output_format: batch.Format = None,
    output: batch.ResultOutput = None,
    nbest: batch.Nbest = 0,
    lattices: batch.LatticeFolder = None,
    overwrite: batch.Overwrite = False,
    **options: Any,
) -> None:
    """Print the best words under a new model or new weights."""
    InputFiles(options).refuse(output or "-")
    plan = vinsa.SessionPlan.from_files(**only_of(SessionOptions, options))
    results = vinsa.rescore_lattices(paths, _rescorer(paths, options), plan=plan, nbest=nbest)
    with batch.reporting("Lattices") as report:
        vinsa.write_transcripts(
            results, output or "-", output_format=output_format, lattices=lattices, overwrite=overwrite, report=report
        )


@app.command()
@with_options(
    RescoringOptions,
    SessionOptions,
    ScoringOptions,
    without=("cache_scale", "islands", "rescore_weight", "rescore_penalty"),
)
def tune(paths: Lattices, reference: Reference, as_json: AsJson = False, **options: Any) -> None:
    """Fit the LM weight, the word penalty and the scale of any caches to a dev set."""
    from vinsa.corpora.transcripts import read_references

    said = read_references(reference, options.get("layout"))
    plan = vinsa.SessionPlan.from_files(**only_of(SessionOptions, options))
    rescorer = _rescorer(paths, options)
    with batch.reporting("Lattices") as report:
        best = vinsa.tune_rescoring(paths, said, rescorer, plan=plan, report=report, **only_of(ScoringOptions, options))
        if as_json:
            print_json(vars(best))
        else:
            scale = "" if best.cache_scale is None else f" --cache-scale {best.cache_scale:g}"
            print(f"--rescore-weight {best.lm_weight:g} --rescore-penalty {best.word_penalty:g}{scale}")
            print(f"WER {best.wer:.2f}% on this set, from {best.untuned_wer:.2f}%")


@app.command()
@with_options(ScoringOptions)
def oracle(
    paths: Lattices,
    reference: Reference,
    as_json: AsJson = False,
    layout: Layout = None,
    **options: Any,
) -> None:
    """Measure the WER of the paths closest to the references. No rescoring can do better."""
    from vinsa.corpora.transcripts import read_references

    said = read_references(reference, layout)
    with batch.reporting("Lattices") as report:
        heard = {
            result.id: result for result in batch.successes(vinsa.rescore_lattices(paths), report) if result.id in said
        }
        lattices = {key: result.lattice for key, result in heard.items() if result.lattice}
        oracle_wer = vinsa.oracle_wer(lattices, said, **options)
        texts = {key: result.text for key, result in heard.items()}
        best = vinsa.word_errors({key: said[key] for key in heard}, texts, **options)
        density = sum(len(lattice.edges.label) for lattice in lattices.values()) / max(best.words, 1)
        if as_json:
            print_json(
                {"oracle_wer": oracle_wer, "wer": best.wer, "links_per_word": density, "lattices": len(lattices)}
            )
        else:
            print(
                f"Oracle WER {oracle_wer:.2f}%, best path {best.wer:.2f}%, {density:.0f} links per word",
                *best.notes,
                sep="\n",
            )


@app.command()
def prune(
    paths: Lattices,
    beam: Annotated[float, Option("--beam", min=0, help="Keep the paths that score within this much of the best.")],
    output: Annotated[Path, Option("-o", "--output", metavar="DIR", help="The folder for the pruned lattices.")],
    overwrite: batch.Overwrite = False,
) -> None:
    """Make lattices smaller."""
    with batch.reporting("Lattices") as report:
        vinsa.prune_lattices(paths, beam, output, overwrite=overwrite, report=report)


def _rescorer(paths: list[Path], options: dict[str, Any]) -> "vinsa.Rescorer":
    """Return the rescorer, whose model is loaded only if there is a lattice to rescore."""
    from vinsa.lattices import find_lattices

    files = find_lattices(paths)
    if not any(file.exists() or str(file) == "-" for file in files):
        raise FileError(files[0], "no such file", "Check the path")
    return vinsa.Rescorer(**only_of(RescoringOptions, options))
