"""`vinsa am` and `vinsa align`"""

from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import vinsa
from vinsa.cli import batch
from vinsa.cli.console import Layout, command_group, progress, say
from vinsa.cli.options import with_options
from vinsa.options import InputOptions, KnownTextOptions
from vinsa.output.formats import format_for
from vinsa_support.errors import collecting_warnings, require
from vinsa_support.files.outputs import InputFiles
from vinsa_support.settings import only_of

app = command_group("Train and adapt acoustic models.")

Noise = Annotated[
    Path | None, Option(help="Learn this noise too: a recording of it, a folder of them, or white, pink or brown.")
]
NoiseLevels = Annotated[
    tuple[float, float], Option(metavar="LEAST MOST", help="The range of dB by which the noise lies below the speech.")
]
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
        Option("--dict", help="Pronunciations, in any phone set. Default: CMUdict; with --no-english, letters."),
    ] = None,
    text: Transcripts = None,
    words: Pronunciations = None,
    english: English = True,
    noise: Noise = None,
    snr: NoiseLevels = (0.0, 20.0),
    rate: Annotated[
        int | None, Option("--rate", min=4000, max=768_000, help="The model's sample rate. Default: the data's.")
    ] = None,
    states: Annotated[int | None, Option(help="The most tied states. The default follows the amount of data.")] = None,
    gaussians: Annotated[int | None, Option(help="The most Gaussians. The default follows the amount of data.")] = None,
    jobs: batch.Jobs = None,
    scheduler: batch.Scheduler = None,
    allow_commands: batch.AllowCommands = False,
    overwrite: batch.Overwrite = False,
    layout: Layout = None,
) -> None:
    """Train a model from audio, transcripts and a dictionary. Run it again to resume."""
    with progress("Training") as show_progress:
        vinsa.train_model(
            data,
            dictionary,
            output,
            text=text,
            layout=layout,
            words=words,
            english=english,
            noise=noise,
            snr=snr,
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
    noise: Noise = None,
    snr: NoiseLevels = (0.0, 20.0),
    method: Annotated[
        Literal["mllr+map", "mllr", "map"] | None,
        Option(help="MLLR needs seconds of speech, and MAP minutes. The default is both, but with --noise neither."),
    ] = None,
    jobs: batch.Jobs = None,
    allow_commands: batch.AllowCommands = False,
    overwrite: batch.Overwrite = False,
    layout: Layout = None,
) -> None:
    """Adapt a model to transcribed audio of one speaker or microphone, or to a noise."""
    vinsa.adapt_model(
        data,
        output,
        model=model,
        dictionary=dictionary,
        text=text,
        layout=layout,
        words=words,
        english=english,
        noise=noise,
        snr=snr,
        method=method,
        jobs=jobs,
        allow_commands=allow_commands,
        overwrite=overwrite,
    )
    say(f"Wrote {output}. Decode with: vinsa decode --model {output} AUDIO")


@with_options(KnownTextOptions, InputOptions)
def align(
    data: Data,
    script: Annotated[Path | None, Argument(metavar="[TEXT]", help="The same as --text.")] = None,
    text: Transcripts = None,
    output_format: Annotated[
        Literal["ctm", "phone-ctm", "json", "textgrid", "srt", "vtt"] | None,
        Option("--format", help="The output's format. The default follows the ending of -o, and is otherwise ctm."),
    ] = None,
    output: batch.ResultOutput = None,
    overwrite: batch.Overwrite = False,
    layout: Layout = None,
    **options: Any,
) -> None:
    """Find the times of known words and their phones, and how well each fits."""
    require(not (text and script), "The transcripts are given twice. Give them as TEXT or as --text.")
    format_name = format_for(output or "-", output_format, default="ctm")
    if format_name == "text":  # bare words would say nothing new
        format_name = "ctm"
    InputFiles(data, text, script, options).refuse(output or "-")
    with collecting_warnings():  # which aligning repeats
        batch.listed_inputs([data], only_of(InputOptions, options))
    aligner = vinsa.Aligner(**only_of(KnownTextOptions, options))
    results = aligner.align_all(data, text=text or script, layout=layout, **only_of(InputOptions, options))
    with batch.reporting("Aligning") as report:
        vinsa.write_transcripts(results, output or "-", output_format=format_name, overwrite=overwrite, report=report)
