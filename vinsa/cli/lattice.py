"""`vinsa lattice`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import vinsa
from vinsa.cli import batch
from vinsa.cli.console import AsJson, command_group, print_json

app = command_group("Rescore, tune, measure and prune lattices. `vinsa decode --lattices` writes them.")

Lattices = Annotated[list[Path], Argument(metavar="LATTICE", help="HTK SLF files, or folders of them.")]
Reference = Annotated[Path, Option("--ref", help="What was said: a transcript file or data folder.")]


@app.command("rescore")
def rescore_command(
    paths: Lattices,
    rescore: batch.RescoreModel = None,
    cache: batch.UseCache = False,
    islands: batch.Islands = False,
    rescore_weight: batch.RescoreWeight = None,
    rescore_penalty: batch.RescorePenalty = None,
    cache_scale: batch.CacheScale = None,
    sum_paths: batch.SumPaths = False,
    sessions: batch.Sessions = None,
    references: batch.References = None,
    dialogue_states: batch.DialogueStates = None,
    output_format: batch.Format = None,
    output: batch.Output = None,
    nbest: batch.Nbest = 0,
    lattices: batch.LatticeFolder = None,
    overwrite: batch.Overwrite = False,
) -> None:
    """Print the best words under a new model or new weights."""
    rescorer = vinsa.Rescorer(
        rescore,
        cache=cache,
        islands=islands,
        lm_weight=rescore_weight,
        word_penalty=rescore_penalty,
        cache_scale=cache_scale,
        sum_paths=sum_paths,
    )
    plan = vinsa.SessionPlan.from_files(sessions, references, dialogue_states)
    results = vinsa.rescore_lattices(paths, rescorer, plan=plan, nbest=nbest)
    with batch.reporting("Lattices") as report:
        vinsa.write_transcripts(
            results, output or "-", output_format=output_format, lattices=lattices, overwrite=overwrite, report=report
        )


@app.command()
def tune(
    paths: Lattices,
    reference: Reference,
    rescore: batch.RescoreModel = None,
    cache: batch.UseCache = False,
    sum_paths: batch.SumPaths = False,
    sessions: batch.Sessions = None,
    references: batch.References = None,
    dialogue_states: batch.DialogueStates = None,
    as_json: AsJson = False,
) -> None:
    """Fit the LM weight, the word penalty and the scale of any caches to a dev set."""
    from vinsa.corpora.transcripts import read_said

    said, plan = read_said(reference), vinsa.SessionPlan.from_files(sessions, references, dialogue_states)
    rescorer = vinsa.Rescorer(rescore, cache=cache, sum_paths=sum_paths)
    with batch.reporting("Lattices") as report:
        best = vinsa.tune_rescoring(paths, said, rescorer, plan=plan, report=report)
        if as_json:
            print_json(vars(best))
        else:
            scale = "" if best.cache_scale is None else f" --cache-scale {best.cache_scale:g}"
            print(f"--rescore-weight {best.lm_weight:g} --rescore-penalty {best.word_penalty:g}{scale}")
            print(f"WER {best.wer:.2f}% on this set, from {best.untuned_wer:.2f}%")


@app.command()
def oracle(paths: Lattices, reference: Reference, as_json: AsJson = False) -> None:
    """Measure the WER of the paths closest to the references. No rescoring can do better."""
    from vinsa.corpora.transcripts import read_said

    said = read_said(reference)
    with batch.reporting("Lattices") as report:
        heard = {own.id: own for own in batch.successes(vinsa.rescore_lattices(paths), report) if own.id in said}
        lattices = {key: own.lattice for key, own in heard.items() if own.lattice}
        oracle_wer = vinsa.oracle_wer(lattices, said)
        best = vinsa.word_errors({key: said[key] for key in heard}, {key: own.text for key, own in heard.items()})
        density = sum(len(lattice.edges.label) for lattice in lattices.values()) / max(best.words, 1)
        if as_json:
            print_json(
                {"oracle_wer": oracle_wer, "wer": best.wer, "links_per_word": density, "lattices": len(lattices)}
            )
        else:
            print(f"Oracle WER {oracle_wer:.2f}%, best path {best.wer:.2f}%, {density:.0f} links per word")


@app.command()
def prune(
    paths: Lattices,
    beam: Annotated[float, Option("--beam", "--lattice-beam", min=0, help="Keep paths within this of the best.")],
    output: Annotated[Path, Option("-o", "--output", metavar="DIR", help="The folder to write them to.")],
    overwrite: batch.Overwrite = False,
) -> None:
    """Make lattices smaller."""
    with batch.reporting("Lattices") as report:
        vinsa.prune_lattices(paths, beam, output, overwrite=overwrite, report=report)
