"""`vinsa decode`"""

import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import vinsa
from decoder.search.options import SearchSettings
from vinsa.cli import batch
from vinsa.cli.console import quick_loading, say
from vinsa.cli.options import with_options
from vinsa.options import EndpointOptions, InputOptions, RecognizerOptions, SessionOptions
from vinsa.output.formats import FORMATS, format_for, format_transcript
from vinsa.results import Transcript
from vinsa_support.errors import require
from vinsa_support.files.outputs import InputFiles, Output, is_standard_output
from vinsa_support.settings import only_of

_live_option = partial(Option, rich_help_panel="Live audio")


@with_options(RecognizerOptions, SearchSettings, InputOptions, SessionOptions, EndpointOptions)
def decode(
    inputs: Annotated[
        list[str] | None, Argument(metavar="INPUT", help="Audio files, folders of them, corpora, CTC scores, or -.")
    ] = None,
    output_format: batch.Format = None,
    output: batch.ResultOutput = None,
    overwrite: batch.Overwrite = False,
    nbest: batch.Nbest = 0,
    lattices: batch.LatticeFolder = None,
    save_profile: Annotated[
        Path | None,
        Option(
            help="Adapt to all the audio as one speaker's, and save that for --profile.",
            rich_help_panel="The acoustic model",
        ),
    ] = None,
    scheduler: batch.Scheduler = None,
    mic: Annotated[bool, _live_option("--mic", help="Listen to the microphone.")] = False,
    partial: Annotated[bool, _live_option("--partial", help="Show results before they are final.")] = False,
    **options: Any,
) -> None:
    """Turn speech into words. With -o, running it again does only what is missing."""
    require(bool(inputs) != mic, "Name the audio to decode, or give --mic; not both.")
    require("references" in options or not options.get("learn_words"), "--learn-words needs --references.")
    makes_lattices = options.get("lattice_beam") != 0
    require(makes_lattices or not (lattices or nbest), "--lattices and --nbest need a --lattice-beam above 0.")
    target = output or "-"
    format_name = format_for(target, output_format)
    whole_recording = not is_standard_output(target) or lattices or FORMATS[format_name].one_per_file
    require(not (mic and whole_recording), "--mic prints as it goes, so it takes no -o, --lattices or subtitles.")
    models = only_of(RecognizerOptions, options) | only_of(SearchSettings, options)
    reading = only_of(InputOptions, options)
    sources = InputFiles(inputs, options)
    sources.refuse(target)
    profile = Output(save_profile, overwrite, sources) if save_profile else None
    if profile:
        models["adapt"] = True
    with quick_loading():
        plan = vinsa.SessionPlan.from_files(**only_of(SessionOptions, options))
        items = batch.listed_inputs(inputs or [], reading)
        recognizer = vinsa.Recognizer(**models)
    if mic or (inputs == ["-"] and not whole_recording):
        pipe = None if mic else sys.stdin.buffer
        live = {name: value for name, value in reading.items() if name not in ("jobs", "allow_commands")}
        live |= only_of(EndpointOptions, options)
        results = recognizer.listen(pipe, nbest=nbest, plan=plan, save_profile=profile, **live)
        _print_live(results, format_name, partial)
        return
    if profile:
        recognizer.fit_profile(items, **reading).save(profile)
        models.update(adapt=False, profile=save_profile)
        recognizer = vinsa.Recognizer(**models)
    with batch.reporting("Decoding") as report:
        recognizer.transcribe_to(
            items,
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


def _print_live(results: Iterable[Transcript], output_format: str, partial: bool) -> None:
    for result in results:
        if result.final or (partial and output_format == "json"):
            print(format_transcript(result, output_format), end="", flush=True)
            if result.matched is False:
                say(batch.no_match(result))
        elif partial:
            say(f"... {result.text}")
