"""What the commands that produce transcripts share: their options, and printing a batch of results."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Exit, Option

import vinsa
from vinsa.cli.console import progress, report_error, say
from vinsa.output import FORMATS
from vinsa.results import Failure, Transcript
from vinsa_support.errors import VinsaError
from vinsa_support.files import file_for
from vinsa_support.text import write_text

if TYPE_CHECKING:
    from vinsa.rescoring import SessionPlan

Format = Annotated[Literal["text", "trn", "json", "ctm", "srt", "vtt", "textgrid"], Option("--format")]
OutputFolder = Annotated[
    Path | None, Option("-o", "--output", metavar="DIR", help="Write a file for each utterance here.")
]
AcousticFolder = Annotated[Path | None, Option("--model", help="Acoustic model folder. Default: US English.")]
DictionaryFile = Annotated[Path | None, Option("--dict", help="Pronunciations. Default: the model's own, or CMUdict.")]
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
    from vinsa.rescoring import SessionPlan
    from vinsa_support.tables import read_table

    return SessionPlan(
        sessions=read_table(sessions) if sessions else None,
        references=read_keyed(references) if references else {},
        dialogue_states=read_table(dialogue_states) if dialogue_states else {},
    )


class Batch:
    """Iterate for the transcripts; failures are reported as they come. `finish` sets the exit status."""

    def __init__(self, results: Iterable[Transcript | Failure], total: int, description: str) -> None:
        self._results, self._total, self._description, self._failures = results, total, description, 0

    def __iter__(self) -> Iterator[Transcript]:
        with progress(self._description) as show_progress:
            for done, result in enumerate(self._results, 1):
                if isinstance(result, Failure):
                    self._failures += 1
                    report_error(result.error)
                else:
                    yield result
                show_progress(done, self._total)
        if self._failures == self._total:
            raise Exit(2)

    def print(self, output_format: str, output: Path | None, lattices: Path | None = None) -> None:
        chosen = FORMATS[output_format]
        if chosen.one_per_file and self._total > 1 and output is None:
            raise VinsaError(f"A {output_format} file holds one recording. For several, name a folder with -o.")
        for transcript in self:
            if transcript.matched is False:
                say(f"{transcript.id}: no match")
            if lattices:
                vinsa.write_lattice(transcript, file_for(lattices, transcript.id, ".slf"))
            with write_text(file_for(output, transcript.id, chosen.suffix) if output else "-") as file:
                print(chosen.write(transcript), end="", file=file, flush=True)
        self.finish()

    def finish(self) -> None:
        if self._failures:
            say(f"{self._failures} of {self._total} inputs failed; the rest were done.")
            raise Exit(1)
