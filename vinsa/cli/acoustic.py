"""`vinsa am` and `vinsa align`"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import vinsa
from vinsa.cli import batch
from vinsa.cli.console import command_group, progress, say
from vinsa.output.formats import format_for

app = command_group("Train and adapt acoustic models.")

Data = Annotated[Path, Argument(metavar="DATA", help="A corpus: audio with its transcripts, in any layout.")]
Transcripts = Annotated[Path | None, Option("--text", help="The transcripts, if DATA does not hold them.")]
ModelOutput = Annotated[Path, Option("-o", "--output", metavar="DIR", help="The model folder to write.")]


@app.command()
def train(
    data: Data,
    dictionary: Annotated[Path, Option(*batch.DICTIONARY, help="Pronunciations, in any phone set.")],
    output: ModelOutput,
    text: Transcripts = None,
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
        method=method,
        jobs=jobs,
        allow_commands=allow_commands,
        overwrite=overwrite,
    )
    say(f"Wrote {output}. Decode with: vinsa decode --model {output} AUDIO")


def align(
    data: Data,
    text: Transcripts = None,
    model: batch.AcousticFolder = None,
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
    """Find the times of known words and their phones."""
    format_name = format_for(output or "-", output_format, default="ctm")
    format_name = output_format or {"text": "ctm"}.get(format_name, format_name)  # bare words would say nothing new
    results = vinsa.Aligner(model=model, dictionary=dictionary).align_all(
        data, text=text, jobs=jobs, sample_rate=rate, channel=channel, allow_commands=allow_commands
    )
    with batch.reporting("Aligning") as report:
        vinsa.write_transcripts(results, output or "-", output_format=format_name, overwrite=overwrite, report=report)
