"""`vinsa am` and `vinsa align`"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import vinsa
from vinsa.cli import batch
from vinsa.cli.console import command_group, progress, say
from vinsa.output.formats import format_for

app = command_group("Train and adapt acoustic models.")

Data = Annotated[Path, Argument(metavar="DATA", help="A corpus in any layout, or one recording.")]
Transcripts = Annotated[Path | None, Option("--text", help="The transcripts, if DATA does not hold them.")]
Pronunciations = Annotated[Path | None, Option("--words", help="Pronunciations to add: word = PH ON ES.")]
English = Annotated[bool, Option(help="Read numbers, signs and abbreviations as English.")]
ModelOutput = Annotated[Path, Option("-o", "--output", metavar="DIR", help="The model folder to write.")]


@app.command()
def train(
    data: Data,
    output: ModelOutput,
    dictionary: Annotated[
        Path | None,
        Option(
            *batch.DICTIONARY, help="Pronunciations, in any phone set. Default: CMUdict; with --no-english, letters."
        ),
    ] = None,
    text: Transcripts = None,
    words: Pronunciations = None,
    english: English = True,
    rate: Annotated[
        int | None, Option(*batch.RATE, min=4000, max=768_000, help="The model's sample rate. Default: the data's.")
    ] = None,
    states: Annotated[int | None, Option(help="The most tied states. Default: by the amount of data.")] = None,
    gaussians: Annotated[int | None, Option(help="The most Gaussians. Default: likewise.")] = None,
    jobs: batch.Jobs = None,
    scheduler: batch.Scheduler = None,
    allow_commands: batch.AllowCommands = False,
    overwrite: batch.Overwrite = False,
) -> None:
    """Train a model from audio, transcripts and a dictionary. Run it again to resume."""
    with progress("Training") as show_progress:
        vinsa.train_model(
            data,
            dictionary,
            output,
            text=text,
            words=words,
            english=english,
            sample_rate=rate,
            states=states,
            gaussians=gaussians,
            jobs=jobs,
            scheduler=scheduler,
            allow_commands=allow_commands,
            overwrite=overwrite,
            progress=show_progress,
        )
    say(f"Wrote {output}. Decode with: vinsa decode --model {output} --lm LM AUDIO")


@app.command()
def adapt(
    data: Data,
    output: ModelOutput,
    model: batch.AcousticFolder = None,
    dictionary: batch.DictionaryFile = None,
    text: Transcripts = None,
    words: Pronunciations = None,
    english: English = True,
    method: Annotated[
        Literal["mllr+map", "mllr", "map"], Option(help="MLLR needs seconds of speech; MAP, minutes.")
    ] = "mllr+map",
    jobs: batch.Jobs = None,
    allow_commands: batch.AllowCommands = False,
    overwrite: batch.Overwrite = False,
) -> None:
    """Adapt a model to transcribed audio of one speaker or microphone."""
    vinsa.adapt_model(
        data,
        output,
        model=model,
        dictionary=dictionary,
        text=text,
        words=words,
        english=english,
        method=method,
        jobs=jobs,
        allow_commands=allow_commands,
        overwrite=overwrite,
    )
    say(f"Wrote {output}. Decode with: vinsa decode --model {output} AUDIO")


def align(
    data: Data,
    script: Annotated[Path | None, Argument(metavar="[TEXT]", help="As --text.")] = None,
    text: Transcripts = None,
    words: Pronunciations = None,
    english: English = True,
    model: batch.AcousticFolder = None,
    tokens: batch.TokenFile = None,
    blank: batch.Blank = None,
    separator: batch.Separator = None,
    frame_seconds: batch.FrameSeconds = None,
    dictionary: batch.DictionaryFile = None,
    output_format: Annotated[
        Literal["ctm", "phone-ctm", "json", "textgrid", "srt", "vtt"] | None,
        Option("--format", help="Default: by the ending of -o, else ctm."),
    ] = None,
    output: batch.Output = None,
    jobs: batch.Jobs = None,
    channel: batch.Channel = None,
    rate: batch.RawRate = None,
    allow_commands: batch.AllowCommands = False,
    overwrite: batch.Overwrite = False,
) -> None:
    """Find the times of known words and their phones, and how well each fits."""
    format_name = format_for(output or "-", output_format, default="ctm")
    format_name = output_format or {"text": "ctm"}.get(format_name, format_name)  # bare words would say nothing new
    acoustic = batch.acoustic_model(model, tokens, blank, separator, frame_seconds)
    results = vinsa.Aligner(model=acoustic, dictionary=dictionary, words=words, english=english).align_all(
        data, text=text or script, jobs=jobs, sample_rate=rate, channel=channel, allow_commands=allow_commands
    )
    with batch.reporting("Aligning") as report:
        vinsa.write_transcripts(results, output or "-", output_format=format_name, overwrite=overwrite, report=report)
