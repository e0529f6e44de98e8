"""What the commands that produce transcripts share: their options, and printing a batch of results."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Exit, Option

import vinsa
from vinsa.cli.console import progress, report_error, say
from vinsa.cli.destination import Destination
from vinsa.results import Failure, Transcript
from vinsa_support.errors import some_of
from vinsa_support.files import file_for

if TYPE_CHECKING:
    from vinsa.sessions import SessionPlan

# The second spelling of each is that of the Python argument.
DICTIONARY, RATE = ("--dict", "--dictionary"), ("--rate", "--sample-rate")

Format = Annotated[
    Literal["text", "trn", "json", "ctm", "srt", "vtt", "textgrid"], Option("--format", help="How to write results.")
]
Output = Annotated[
    Path | None, Option("-o", "--output", help="A file such as out.txt, or a folder for a file per utterance.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
AcousticFolder = Annotated[Path | None, Option("--model", help="Acoustic model folder. Default: US English.")]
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
Sessions = Annotated[Path | None, Option(help="Lines of: id session. Default: a speaker's consecutive utterances.")]
References = Annotated[Path | None, Option(help="Adapt to these transcripts of earlier utterances.")]
DialogueStates = Annotated[Path | None, Option(help="Lines of: id state, for a dialogue model.")]


def session_plan(sessions: Path | None, references: Path | None, dialogue_states: Path | None) -> "SessionPlan":
    from decoder.wer.transcripts import read_keyed
    from vinsa.sessions import SessionPlan
    from vinsa_support.tables import read_table

    return SessionPlan(
        sessions=read_table(sessions) if sessions else None,
        references=read_keyed(references) if references else {},
        dialogue_states=read_table(dialogue_states) if dialogue_states else {},
    )


class Batch:
    """Iterate for the transcripts; failures are reported as they come. `finish` sets the exit status."""

    def __init__(self, results: Iterable[Transcript | Failure], total: int, description: str, done: int = 0) -> None:
        self._results, self._total, self._description, self._done = results, total, description, done
        self._failures: list[str] = []

    def __len__(self) -> int:
        return self._total

    def __iter__(self) -> Iterator[Transcript]:
        with progress(self._description) as show_progress:
            for done, result in enumerate(self._results, self._done + 1):
                if isinstance(result, Failure):
                    self._failures.append(result.id)
                    report_error(result.error)
                else:
                    yield result
                show_progress(done, self._total)
        if len(self._failures) == self._total:
            raise Exit(2)

    def write(self, destination: Destination, lattices: Path | None = None, order: Sequence[str] = ()) -> None:
        """`order` has all the batch's ids, where an earlier run has already done some."""
        written = []
        for transcript in self:
            if transcript.matched is False:
                say(f"{transcript.id}: no match")
            if lattices:
                vinsa.write_lattice(transcript, file_for(lattices, transcript.id, ".slf"))
            destination.write(transcript)
            written.append(transcript.id)
        failed = set(self._failures)
        destination.close([key for key in order or written if key not in failed], complete=not failed)
        self.finish()

    def finish(self) -> None:
        if self._failures:
            say(
                f"{len(self._failures)} of {self._total} inputs failed ({some_of(self._failures)}); the rest were done."
            )
            raise Exit(1)
