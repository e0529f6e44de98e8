"""`vinsa decode`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import vinsa
from decoder.search.options import SearchOptions
from vinsa.cli import batch
from vinsa.cli.console import quick_loading, say
from vinsa.cli.destination import Destination, fingerprint
from vinsa.cli.language_models.shared import EditedClasses, open_model
from vinsa.cli.live import live_source, print_live
from vinsa.output import FORMATS
from vinsa.results import Failure
from vinsa_support.errors import require

if TYPE_CHECKING:
    from vinsa.groups import Item

_DEFAULT = SearchOptions()
_NOT_SETTINGS = {"inputs", "output", "lattices", "jobs", "scheduler"}  # outside the fingerprint of a run
# Left out of it too, so that a run from a release without these options still resumes.
_ADDED_DEFAULTS = [("silence_penalty", _DEFAULT.silence_penalty), ("noise_penalty", _DEFAULT.noise_penalty)]


def decode(
    inputs: Annotated[
        list[str] | None, Argument(metavar="INPUT", help="Audio files, folders of them, Kaldi data folders, or -.")
    ] = None,
    lm: Annotated[Path | None, Option(help="Language model. Default: the general English trigram.")] = None,
    classes: EditedClasses = None,
    grammar: Annotated[Path | None, Option(help="Or a JSGF grammar. Speech outside it gives no match.")] = None,
    rule: Annotated[str | None, Option(help="The grammar's rule to use. Default: any public one.")] = None,
    reject_below: Annotated[float, Option(min=0, max=1, help="The least chance of being in the grammar.")] = 0.5,
    model: batch.AcousticFolder = None,
    dictionary: batch.DictionaryFile = None,
    words: Annotated[Path | None, Option(help="Words and phrases to add, with boosts and pronunciations.")] = None,
    guess_pronunciations: Annotated[
        bool, Option("--guess-pronunciations", help="For every word of the LM that the dictionary lacks.")
    ] = False,
    adapt: Annotated[bool, Option("--adapt", help="Fit the features to each speaker, and decode again.")] = False,
    output_format: batch.Format = "text",
    output: batch.Output = None,
    nbest: batch.Nbest = 0,
    lattices: batch.LatticeFolder = None,
    jobs: batch.Jobs = None,
    scheduler: batch.Scheduler = None,
    mic: Annotated[bool, Option("--mic", help="Listen to the microphone.")] = False,
    pause: Annotated[float, Option(help="Live audio: the seconds of silence that end an utterance.")] = 0.6,
    partial: Annotated[bool, Option("--partial", help="Live audio: show results before they are final.")] = False,
    channel: batch.Channel = None,
    rate: batch.RawRate = None,
    allow_commands: batch.AllowCommands = False,
    lm_weight: Annotated[float, Option(help="Multiplies the LM's log probabilities.")] = _DEFAULT.lm_weight,
    word_penalty: Annotated[float, Option(help="Added for each word.")] = _DEFAULT.word_penalty,
    silence_penalty: Annotated[float, Option(help="Added for each pause.")] = _DEFAULT.silence_penalty,
    noise_penalty: Annotated[float, Option(help="Added for each noise.")] = _DEFAULT.noise_penalty,
    preset: Annotated[str, Option(help="fast, default or accurate. It sets the next two.")] = "default",
    beam: Annotated[float | None, Option(help="Wider is slower and more accurate.")] = None,
    max_active: Annotated[int | None, Option(help="Cap on the HMMs active in a frame.")] = None,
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
    """Turn speech into words. With -o, running it again does only what is missing."""
    settings = _fingerprinted(locals())
    require(bool(inputs) != mic, "Name the audio to decode, or give --mic; not both.")
    require(grammar or not rule, "--rule needs --grammar.")
    require(lm or not classes, "--classes needs a class model, given with --lm.")
    require(lattice_beam or not (lattices or nbest), "--lattices and --nbest need a --lattice-beam above 0.")
    whole_recording = output or lattices or adapt or FORMATS[output_format].one_per_file
    require(
        not (mic and whole_recording), "--mic prints as it goes, so it takes no -o, --lattices, --adapt or subtitles."
    )
    pruning = {name: value for name, value in [("beam", beam), ("max_active", max_active)] if value is not None}
    options = SearchOptions.preset(
        preset,
        lm_weight=lm_weight,
        word_penalty=word_penalty,
        silence_penalty=silence_penalty,
        noise_penalty=noise_penalty,
        lattice_beam=lattice_beam,
        **pruning,
    )
    with quick_loading():
        from lm.grammar.files import read_grammar
        from vinsa.inputs import find_utterances

        utterances = find_utterances(inputs or [], allow_commands)
        plan = batch.session_plan(sessions, references, dialogue_states)
        rescorer = None
        if rescore or islands or rescore_weight is not None or rescore_penalty is not None:
            rescorer = vinsa.Rescorer(rescore, islands=islands, lm_weight=rescore_weight, word_penalty=rescore_penalty)
        recognizer = vinsa.Recognizer(
            open_model(lm, classes) if lm and classes else lm,
            model=model,
            dictionary=dictionary,
            options=options,
            rescore=rescorer,
            cache=cache,
            adapt=adapt,
            grammar=read_grammar(grammar, rule=rule) if grammar else None,
            reject_below=reject_below,
            words=words,
            guess_pronunciations=guess_pronunciations,
        )
    if mic or (inputs == ["-"] and not whole_recording):
        name, own_rate, channel, chunks = live_source(mic, recognizer._passes.sample_rate, rate, channel)
        stream = recognizer.stream(own_rate, pause=pause, channel=channel, nbest=nbest, name=name)
        print_live(stream, chunks, output_format, partial)
        return
    destination = Destination(output, output_format, len(utterances))
    missing = utterances
    if output:
        missing, plan = _still_to_do(recognizer, utterances, plan, destination, fingerprint(settings, str(lattices)))
    results = recognizer.transcribe_all(
        missing,
        jobs=jobs,
        scheduler=scheduler,
        sample_rate=rate,
        channel=channel,
        nbest=nbest,
        keep_lattice=bool(lattices),
        plan=plan,
    )
    progress = batch.Batch(results, len(utterances), "Decoding", done=len(utterances) - len(missing))
    progress.write(destination, lattices, [own.id for own in utterances])


def _fingerprinted(arguments: dict[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in arguments.items()
        if name not in _NOT_SETTINGS and (name, value) not in _ADDED_DEFAULTS
    }


def _still_to_do(
    recognizer: "vinsa.Recognizer", items: "list[Item]", plan: "vinsa.SessionPlan", destination: Destination, run: str
) -> "tuple[list[Item], vinsa.SessionPlan]":
    """Utterances that adapt to each other are redone together, so that a resumed run equals an unbroken one."""
    from vinsa.groups import with_listed_sessions

    plan, done = with_listed_sessions(items, plan), set[str]()
    for group in recognizer._groups(items, plan):
        usable = [own for own in group if not isinstance(own, Failure)]
        origin = fingerprint(run, [(own, Path(own.source)) for own in usable])
        stored = [destination.has(own.id, origin) for own in usable if own.source != "-"]
        if len(stored) == len(group) and all(stored):
            done.update(own.id for own in group)
    if done:
        say(f"{len(done):,} of {len(items):,} are already done.")
    return [own for own in items if own.id not in done], plan
