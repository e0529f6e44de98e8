"""`vinsa decode`"""

import functools
import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import vinsa
from decoder.search.options import SearchOptions
from vinsa.cli import batch
from vinsa.cli.console import quick_loading
from vinsa.cli.language_models.shared import EditedClasses, open_model
from vinsa.cli.live import print_live
from vinsa.output.formats import FORMATS, format_for
from vinsa_support.errors import require
from vinsa_support.writing import is_standard_output

OPTION_GROUPS = {
    "What may be said": "lm classes grammar rule reject_below dictionary words guess_pronunciations",
    "The acoustic model": "model adapt profile save_profile",
    "CTC models": "tokens blank separator frame_seconds unknown_penalty",
    "Input": "channel rate allow_commands",
    "Live audio": "mic pause partial",
    "Output": "output_format output overwrite nbest lattices",
    "Speed and accuracy": "preset beam max_active lattice_beam jobs scheduler",
    "Weights": "lm_weight word_penalty silence_penalty noise_penalty",
    "A second pass": "rescore cache cache_scale sum_paths islands rescore_weight rescore_penalty",
    "Sessions": "sessions references learn_words dialogue_states",
}


def decode(
    inputs: Annotated[
        list[str] | None, Argument(metavar="INPUT", help="Audio files, folders of them, corpora, CTC scores, or -.")
    ] = None,
    lm: Annotated[Path | None, Option(help="Language model. Default: the general English trigram.")] = None,
    classes: EditedClasses = None,
    grammar: Annotated[Path | None, Option(help="Or a JSGF grammar. Speech outside it gives no match.")] = None,
    rule: Annotated[str | None, Option(help="The grammar's rule to use. Default: any public one.")] = None,
    reject_below: Annotated[
        float | None, Option(min=0, max=1, help="The least chance of a match. Default: 0.5 for a grammar, 0 for an LM.")
    ] = None,
    model: batch.AcousticFolder = None,
    tokens: batch.TokenFile = None,
    blank: batch.Blank = None,
    separator: batch.Separator = None,
    frame_seconds: batch.FrameSeconds = None,
    dictionary: batch.DictionaryFile = None,
    words: Annotated[Path | None, Option(help="Words and phrases to add, with boosts and pronunciations.")] = None,
    guess_pronunciations: Annotated[
        bool, Option("--guess-pronunciations", help="For every word of the LM that the dictionary lacks.")
    ] = False,
    adapt: Annotated[bool, Option("--adapt", help="Fit the model to each speaker.")] = False,
    profile: Annotated[Path | None, Option(help="Start from this speaker's saved adaptation.")] = None,
    save_profile: Annotated[
        Path | None, Option(help="Adapt to all the audio as one speaker's, and save that for --profile.")
    ] = None,
    output_format: batch.Format = None,
    output: batch.Output = None,
    overwrite: batch.Overwrite = False,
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
    lm_weight: Annotated[
        float | None, Option(help="Multiplies the LM's log probabilities. Default: 7.5; CTC 0.55.")
    ] = None,
    word_penalty: Annotated[float | None, Option(help="Added for each word. Default: -9; CTC -1.25.")] = None,
    silence_penalty: Annotated[float | None, Option(help="Added for each pause. Default: -5.")] = None,
    noise_penalty: Annotated[float | None, Option(help="Added for each noise. Default: -60.")] = None,
    unknown_penalty: Annotated[
        float | None, Option(help="CTC: added for spelling out a word that the LM lacks. Default: -9.")
    ] = None,
    preset: Annotated[
        str, Option(help="fast, default or accurate. It sets the beams; accurate also adapts to each speaker.")
    ] = "default",
    beam: Annotated[float | None, Option(help="Wider is slower and more accurate.")] = None,
    max_active: Annotated[int | None, Option(help="Cap on the HMMs active in a frame.")] = None,
    lattice_beam: Annotated[float | None, Option(help="Wider keeps more rivals; 0 makes no lattice.")] = None,
    rescore: batch.RescoreModel = None,
    cache: batch.UseCache = False,
    islands: batch.Islands = False,
    rescore_weight: batch.RescoreWeight = None,
    rescore_penalty: batch.RescorePenalty = None,
    cache_scale: batch.CacheScale = None,
    sum_paths: batch.SumPaths = False,
    sessions: batch.Sessions = None,
    references: batch.References = None,
    learn_words: Annotated[
        bool, Option("--learn-words", help="Add the new words of those transcripts to the first pass.")
    ] = False,
    dialogue_states: batch.DialogueStates = None,
) -> None:
    """Turn speech into words. With -o, running it again does only what is missing."""
    given = {name: value for name, value in locals().items() if name in vars(SearchOptions()) and value is not None}
    require(bool(inputs) != mic, "Name the audio to decode, or give --mic; not both.")
    require(grammar or not rule, "--rule needs --grammar.")
    require(references or not learn_words, "--learn-words needs --references.")
    require(cache or rescore or cache_scale is None, "--cache-scale needs --cache, or a --rescore model with caches.")
    require(lm or not classes, "--classes needs a class model, given with --lm.")
    require(lattice_beam != 0 or not (lattices or nbest), "--lattices and --nbest need a --lattice-beam above 0.")
    format_name = format_for(target := output or "-", output_format)
    whole_recording = not is_standard_output(target) or lattices or FORMATS[format_name].one_per_file
    require(not (mic and whole_recording), "--mic prints as it goes, so it takes no -o, --lattices or subtitles.")
    options = SearchOptions.preset(preset, **given)
    with quick_loading():
        from lm.grammar.files import read_grammar

        plan = vinsa.SessionPlan.from_files(sessions, references, dialogue_states)
        rescorer = None
        numbers: dict[str, Any] = {
            "lm_weight": rescore_weight,
            "word_penalty": rescore_penalty,
            "cache_scale": cache_scale,
        }
        if rescore or islands or sum_paths or any(own is not None for own in numbers.values()):
            rescorer = vinsa.Rescorer(rescore, islands=islands, sum_paths=sum_paths, **numbers)
        new_recognizer = functools.partial(
            vinsa.Recognizer,
            open_model(lm, classes) if lm and classes else lm,
            model=batch.acoustic_model(model, tokens, blank, separator, frame_seconds),
            dictionary=dictionary,
            options=options,
            rescore=rescorer,
            cache=cache,
            grammar=read_grammar(grammar, rule=rule) if grammar else None,
            reject_below=reject_below,
            words=words,
            learn_words=learn_words,
            guess_pronunciations=guess_pronunciations,
        )
        recognizer = new_recognizer(adapt=adapt or bool(save_profile), profile=profile)
    if mic or (inputs == ["-"] and not whole_recording):
        pipe = None if mic else sys.stdin.buffer
        results = recognizer.listen(
            pipe, rate, pause=pause, channel=channel, nbest=nbest, plan=plan, save_profile=save_profile
        )
        print_live(results, format_name, partial)
        return
    reading: dict[str, Any] = {"jobs": jobs, "sample_rate": rate, "channel": channel, "allow_commands": allow_commands}
    if save_profile:
        recognizer.fit_profile(inputs or [], **reading).save(save_profile)
        recognizer = new_recognizer(profile=save_profile)
    with batch.reporting("Decoding") as report:
        recognizer.transcribe_to(
            inputs or [],
            target,
            output_format=format_name,
            lattices=lattices,
            overwrite=overwrite,
            report=report,
            scheduler=scheduler,
            nbest=nbest,
            plan=plan,
            **reading,
        )
