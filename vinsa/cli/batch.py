"""What the commands that produce transcripts share: their options, and printing a batch of results."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Exit, Option

import vinsa
from vinsa.cli.console import progress, report_error, say
from vinsa.results import Failure, Result, Results, Transcript
from vinsa_support.errors import some_of

if TYPE_CHECKING:
    from acoustic.model import ScoreModel
    from vinsa.output.destination import Report

# The second spelling of each is that of the Python argument.
DICTIONARY, RATE = ("--dict", "--dictionary"), ("--rate", "--sample-rate")

Format = Annotated[
    Literal["text", "trn", "json", "ctm", "srt", "vtt", "textgrid"] | None,
    Option("--format", help="Default: by the ending of -o, else text."),
]
Output = Annotated[
    Path | None, Option("-o", "--output", help="A file such as out.txt, or a folder for a file per utterance.")
]
Overwrite = Annotated[
    bool, Option("--overwrite", help="Replace files in the output folder that were edited, or are not Vinsa's.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
AcousticFolder = Annotated[
    Path | None, Option("--model", help="A model's folder, an ONNX file, or `neural`. Default: US English Gaussians.")
]
TokenFile = Annotated[
    Path | None, Option("--tokens", help="CTC: the tokens of .npy or .npz scores, or of an ONNX model.")
]
Blank = Annotated[str | None, Option(help="CTC: the blank's name or column. Default: by its usual names.")]
Separator = Annotated[str | None, Option(help="CTC: likewise for the token between words, or `none`.")]
FrameSeconds = Annotated[float | None, Option(help="CTC: the length of a frame of stored scores. Default: 0.02.")]
DictionaryFile = Annotated[
    Path | None, Option(*DICTIONARY, help="Pronunciations. Default: the model's own, or CMUdict.")
]
Channel = Annotated[int | None, Option(min=1, help="Use one channel, from 1. Default: their mean.")]
RawRate = Annotated[int | None, Option(*RATE, help="Sample rate of headerless 16-bit PCM.")]
AllowCommands = Annotated[bool, Option("--allow-commands", help="Run `command |` entries of wav.scp.")]
Islands = Annotated[bool, Option("--islands", help="Rescore with a grammar outward from the surest word.")]
Jobs = Annotated[int | None, Option("--jobs", "-j", min=1, help="Cores to use. Default: all.")]
Nbest = Annotated[int, Option(min=0, metavar="N", help="Print the N best distinct word sequences.")]
LatticeFolder = Annotated[Path | None, Option("--lattices", metavar="DIR", help="Write HTK lattices here.")]
RescoreModel = Annotated[Path | None, Option("--rescore", help="Rescore the lattices with this model.")]
UseCache = Annotated[bool, Option("--cache", help="Rescore with caches of the session's recent words.")]
RescoreWeight = Annotated[float | None, Option(help="The LM weight in rescoring. Default: the first pass's.")]
RescorePenalty = Annotated[float | None, Option(help="The word penalty in rescoring. Default: the first pass's.")]
CacheScale = Annotated[float | None, Option(help="Scales caches that hold recognised words. Default: 0.3.")]
SumPaths = Annotated[bool, Option("--sum-paths", help="Rescore by all of a VNSA's paths, not its best.")]
Sessions = Annotated[Path | None, Option(help="Lines of: id session. Default: a speaker's consecutive utterances.")]
References = Annotated[Path | None, Option(help="Adapt to these transcripts of earlier utterances.")]
DialogueStates = Annotated[Path | None, Option(help="Lines of: id state, for a dialogue model.")]


def acoustic_model(
    model: Path | None, tokens: Path | None, blank: str | None, separator: str | None, frame_seconds: float | None
) -> "Path | ScoreModel | None":
    """A path stays one, so that a cluster's workers load it themselves."""
    if (tokens, blank, separator, frame_seconds) == (None,) * 4:
        return model
    return vinsa.open_acoustic(model, tokens, blank=blank, separator=separator, frame_seconds=frame_seconds)


@contextmanager
def reporting(description: str) -> Iterator["Report"]:
    """Shows progress, and each failure as it comes. At the end, any failures set the exit status."""
    failures, total = list[str](), 0
    with progress(description) as show_progress:

        def report(result: Result, done: int, count: int) -> None:
            nonlocal total
            if isinstance(result, Failure):
                failures.append(result.id)
                report_error(result.error)
            elif result.matched is False:
                say(no_match(result))
            show_progress(done, total := count)

        yield report
    exit_for(failures, total)


def exit_for(failures: list[str], total: int) -> None:
    if 0 < len(failures) < total:
        say(f"{len(failures)} of {total} inputs failed ({some_of(failures)}); the rest were done.")
    if failures:
        raise Exit(1 if len(failures) < total else 2)


def no_match(result: Transcript) -> str:
    if not result.guess:
        return f"{result.id}: no match"
    guess = f"The best guess, {result.guess.text!r}, has a chance of {result.chance:.2f}"
    return f"{result.id}: no match. {guess}; see --reject-below."


def successes(results: Results, report: "Report") -> Iterator[Transcript]:
    found = False
    for done, result in enumerate(results, 1):
        report(result, done, results.total)
        if isinstance(result, Transcript):
            found = True
            yield result
    if not found:
        raise Exit(2)
