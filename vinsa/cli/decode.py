"""`vinsa decode`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import vinsa
from decoder.search.options import SearchOptions
from vinsa.cli import batch
from vinsa.cli.language_models.shared import EditedClasses, open_model
from vinsa_support.errors import require

_DEFAULT = SearchOptions()


def decode(
    inputs: Annotated[
        list[str], Argument(metavar="INPUT...", help="Audio files, folders of them, Kaldi data folders, or -.")
    ],
    lm: Annotated[Path | None, Option(help="Language model. Default: the general English trigram.")] = None,
    classes: EditedClasses = None,
    grammar: Annotated[Path | None, Option(help="Or a JSGF grammar. Speech outside it gives no match.")] = None,
    rule: Annotated[str | None, Option(help="The grammar's rule to use. Default: any public one.")] = None,
    reject_below: Annotated[float, Option(min=0, max=1, help="The least chance of being in the grammar.")] = 0.5,
    model: batch.AcousticFolder = None,
    dictionary: batch.DictionaryFile = None,
    adapt: Annotated[bool, Option("--adapt", help="Fit the features to each speaker, and decode again.")] = False,
    output_format: batch.Format = "text",
    output: batch.OutputFolder = None,
    nbest: batch.Nbest = 0,
    lattices: batch.LatticeFolder = None,
    jobs: batch.Jobs = None,
    channel: Annotated[int | None, Option(min=1, help="Use one channel, from 1. Default: their mean.")] = None,
    rate: Annotated[int | None, Option(help="Sample rate of headerless 16-bit PCM.")] = None,
    allow_commands: batch.AllowCommands = False,
    lm_weight: Annotated[float, Option(help="Multiplies the LM's log probabilities.")] = _DEFAULT.lm_weight,
    word_penalty: Annotated[float, Option(help="Added for each word.")] = _DEFAULT.word_penalty,
    beam: Annotated[float, Option(help="Wider is slower and more accurate.")] = _DEFAULT.beam,
    max_active: Annotated[int, Option(help="Cap on the HMMs active in a frame.")] = _DEFAULT.max_active,
    lattice_beam: Annotated[float, Option(help="Wider keeps more rivals; 0 makes no lattice.")] = _DEFAULT.lattice_beam,
    rescore: batch.RescoreModel = None,
    cache: batch.UseCache = False,
    islands: batch.Islands = False,
    rescore_weight: batch.RescoreWeight = None,
    rescore_penalty: batch.RescorePenalty = None,
    sessions: batch.Sessions = None,
    references: batch.References = None,
    dialogue_states: batch.DialogueStates = None,
) -> None:
    """Turn speech into words."""
    from lm.grammar.files import read_grammar
    from vinsa.inputs import find_utterances

    require(grammar or not rule, "--rule needs --grammar.")
    require(lm or not classes, "--classes needs a class model, given with --lm.")
    require(lattice_beam or not (lattices or nbest), "--lattices and --nbest need a --lattice-beam above 0.")
    options = SearchOptions(
        lm_weight=lm_weight, word_penalty=word_penalty, beam=beam, max_active=max_active, lattice_beam=lattice_beam
    )
    utterances = find_utterances(inputs, allow_commands)
    plan = batch.session_plan(sessions, references, dialogue_states)
    first_model, rescorer = open_model(lm, classes) if lm else None, None
    if rescore or cache or islands or rescore_weight is not None or rescore_penalty is not None:
        second_model = rescore or ((first_model or vinsa.english_lm()) if cache else None)
        rescorer = vinsa.Rescorer(
            second_model, cache=cache, islands=islands, lm_weight=rescore_weight, word_penalty=rescore_penalty
        )
    recognizer = vinsa.Recognizer(
        first_model,
        model=model,
        dictionary=dictionary,
        options=options,
        rescore=rescorer,
        adapt=adapt,
        grammar=read_grammar(grammar, rule=rule) if grammar else None,
        reject_below=reject_below,
    )
    results = recognizer.transcribe_all(
        utterances, jobs=jobs, sample_rate=rate, channel=channel, nbest=nbest, keep_lattice=bool(lattices), plan=plan
    )
    batch.Batch(results, len(utterances), "Decoding").print(output_format, output, lattices)
