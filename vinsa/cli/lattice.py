"""`vinsa lattice`"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import vinsa
from vinsa.cli import batch
from vinsa.cli.console import AsJson, command_group, print_json
from vinsa.cli.destination import Destination
from vinsa_support.files import file_for

app = command_group("Rescore, tune, measure and prune lattices. `vinsa decode --lattices` writes them.")

Lattices = Annotated[list[Path], Argument(metavar="LATTICE", help="HTK SLF files, or folders of them.")]
Reference = Annotated[Path, Option("--ref", help="What was said: a transcript file or data folder.")]


def _rescored(
    paths: list[Path], rescorer: "vinsa.Rescorer | None" = None, plan: "vinsa.SessionPlan | None" = None, nbest: int = 0
) -> batch.Batch:
    from vinsa.lattices import find_lattices

    files = find_lattices(paths)
    return batch.Batch(vinsa.rescore_lattices(files, rescorer, plan=plan, nbest=nbest), len(files), "Lattices")


@app.command("rescore")
def rescore_command(
    paths: Lattices,
    rescore: batch.RescoreModel = None,
    cache: batch.UseCache = False,
    islands: batch.Islands = False,
    rescore_weight: batch.RescoreWeight = None,
    rescore_penalty: batch.RescorePenalty = None,
    sessions: batch.Sessions = None,
    references: batch.References = None,
    dialogue_states: batch.DialogueStates = None,
    output_format: batch.Format = "text",
    output: batch.Output = None,
    nbest: batch.Nbest = 0,
    lattices: batch.LatticeFolder = None,
) -> None:
    """Print the best words under a new model or new weights."""
    rescorer = vinsa.Rescorer(
        rescore, cache=cache, islands=islands, lm_weight=rescore_weight, word_penalty=rescore_penalty
    )
    plan = batch.session_plan(sessions, references, dialogue_states)
    results = _rescored(paths, rescorer, plan, nbest)
    results.write(Destination(output, output_format, len(results)), lattices)


@app.command()
def tune(
    paths: Lattices,
    reference: Reference,
    rescore: batch.RescoreModel = None,
    cache: batch.UseCache = False,
    sessions: batch.Sessions = None,
    references: batch.References = None,
    dialogue_states: batch.DialogueStates = None,
    as_json: AsJson = False,
) -> None:
    """Fit the LM weight and word penalty to a dev set."""
    from decoder.wer.transcripts import read_keyed

    said, plan = read_keyed(reference), batch.session_plan(sessions, references, dialogue_states)
    results = _rescored(paths, vinsa.Rescorer(rescore, cache=cache), plan)
    best = vinsa.tune_weights({own.id: own.lattice for own in results if own.lattice}, said)
    if as_json:
        print_json(vars(best))
    else:
        print(f"--rescore-weight {best.lm_weight:g} --rescore-penalty {best.word_penalty:g}")
        print(f"WER {best.wer:.2f}% on this set, from {best.untuned_wer:.2f}%")
    results.finish()


@app.command()
def oracle(paths: Lattices, reference: Reference, as_json: AsJson = False) -> None:
    """Measure the WER of the paths closest to the references. No rescoring can do better."""
    from decoder.wer.transcripts import read_keyed

    said, results = read_keyed(reference), _rescored(paths)
    heard = {own.id: own for own in results if own.id in said}
    lattices = {key: own.lattice for key, own in heard.items() if own.lattice}
    oracle_wer = vinsa.oracle_wer(lattices, said)
    best = vinsa.word_errors({key: said[key] for key in heard}, {key: own.text for key, own in heard.items()})
    density = sum(len(lattice.edges.label) for lattice in lattices.values()) / max(best.words, 1)
    if as_json:
        print_json({"oracle_wer": oracle_wer, "wer": best.wer, "links_per_word": density, "lattices": len(lattices)})
    else:
        print(f"Oracle WER {oracle_wer:.2f}%, best path {best.wer:.2f}%, {density:.0f} links per word")
    results.finish()


@app.command()
def prune(
    paths: Lattices,
    beam: Annotated[float, Option("--beam", "--lattice-beam", min=0, help="Keep paths within this of the best.")],
    output: Annotated[Path, Option("-o", "--output", metavar="DIR", help="The folder to write them to.")],
) -> None:
    """Make lattices smaller."""
    results = _rescored(paths)
    for own in results:
        vinsa.write_lattice(
            replace(own, lattice=own.lattice and own.lattice.pruned(beam)), file_for(output, own.id, ".slf")
        )
    results.finish()
