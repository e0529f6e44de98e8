"""`vinsa am` and `vinsa align`"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import vinsa
from vinsa.cli import batch
from vinsa.cli.console import command_group, progress, say
from vinsa.cli.destination import Destination

app = command_group("Train and adapt acoustic models.")

Data = Annotated[Path, Argument(metavar="DATA", help="A Kaldi data folder, or audio with a file `text` of: id words.")]
Transcripts = Annotated[Path | None, Option("--text", help="The transcripts, if not in DATA/text.")]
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
    )
    say(f"Wrote {output}. Decode with: vinsa decode --model {output} AUDIO")


def align(
    data: Data,
    text: Transcripts = None,
    model: batch.AcousticFolder = None,
    dictionary: batch.DictionaryFile = None,
    output_format: Annotated[
        Literal["ctm", "phone-ctm", "json", "textgrid", "srt", "vtt"], Option("--format", help="How to write results.")
    ] = "ctm",
    output: batch.Output = None,
    jobs: batch.Jobs = None,
    channel: batch.Channel = None,
    rate: batch.RawRate = None,
    allow_commands: batch.AllowCommands = False,
) -> None:
    """Find the times of known words and their phones."""
    from vinsa.transcribed import find_transcribed

    items = find_transcribed(data, text, allow_commands)
    results = vinsa.Aligner(model=model, dictionary=dictionary)._align_listed(items, jobs, rate, channel)
    batch.Batch(results, len(items), "Aligning").write(Destination(output, output_format, len(items)))
