"""Where a batch's results go: standard output, one file, or a folder with a file for each."""

import logging
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from vinsa.output.formats import FORMATS, as_slf, format_for, in_time_order, names_a_file
from vinsa.results import Failure, Result, Results, Transcript
from vinsa_support.errors import FileError, StrPath, VinsaError, option, require, some_of, warn
from vinsa_support.files.outputs import InputFiles, Output, is_stream
from vinsa_support.files.result_folder import ResultFolder, file_name, parts_folder
from vinsa_support.files.text import write_text
from vinsa_support.type_checks import checks_types

Report = Callable[[Result, int, int], None]  # told each result, how many are done, and of how many


@dataclass(frozen=True, kw_only=True)
class Summary:
    """What became of a batch, by id."""

    written: tuple[str, ...]
    already_done: tuple[str, ...]  # by an earlier run, and left as they are
    failures: tuple[Failure, ...]  # with the results that were not written, so as to keep a file of the user's


@checks_types
def write_transcripts(
    results: Iterable[Result],
    output: StrPath = "-",
    *,
    output_format: str | None = None,
    lattices: StrPath | None = None,
    overwrite: bool = False,
    report: Report | None = None,
) -> Summary:
    """Write results as `-o` does: to `-`, to a file with an ending such as `.ctm`, or else into a folder.

    The format is by default that of the ending. `lattices` is a folder for those that the results carry. A
    file that Vinsa did not write, or that was edited since, is replaced only with `overwrite`.

    Args:
        results: Transcripts and failures.
        output: `-` for standard output, a file with an ending such as `.ctm`, or a folder.
        output_format: One of text, trn, json, ctm, phone-ctm, srt, vtt and textgrid.
        lattices: A folder for the lattices.
        overwrite: Replace files that were edited, or that Vinsa did not write.
        report: A function that is told of each result, how many are done, and how many there are.
    """
    if not isinstance(results, Results):
        listed = list(results)
        results = Results(listed, len(listed))
    with Destination(
        output, output_format, results.total, lattices, overwrite, InputFiles(results.sources)
    ) as destination:
        return destination.write_all(results, report)


class Destination(ExitStack):
    """Each result is written whole as soon as it is ready. For one file, they wait in a folder beside it."""

    def __init__(
        self,
        output: StrPath,
        output_format: str | None,
        total: int,
        lattices: StrPath | None,
        overwrite: bool,
        inputs: InputFiles,
    ) -> None:
        super().__init__()
        self.format_name = format_for(output, output_format)
        self._format = FORMATS[self.format_name]
        self._output = output
        self._total = total
        self._is_folder = not is_stream(output) and not names_a_file(output)
        require(
            self._is_folder or total < 2 or not self._format.one_per_file,
            f"A {self.format_name} file holds one recording. For several, name a folder with {option('output')}.",
        )
        self._lattices = ResultFolder(lattices, overwrite, inputs) if lattices else None
        self._folder = ResultFolder(output, overwrite, inputs) if self._is_folder else None
        if not self._is_folder and not is_stream(output):
            self._output = Output(output, overwrite, inputs)
            self._folder = self.enter_context(parts_folder(output))
        self._origin: Callable[[str], str] = lambda key: ""
        self._order: Sequence[str] = ()
        self._done: list[str] = []

    def resume(self, order: Sequence[str], groups: Iterable[list[str]], origin: Callable[[str], str]) -> set[str]:
        """Return the ids that an earlier run has done. A group is done whole or not at all."""
        self._order = order
        if not self._folder:
            return set()
        self._origin = origin
        self._done = [key for group in groups if all(map(self._is_done, group)) for key in group]
        if self._done:
            logging.getLogger("vinsa").info(f"{len(self._done):,} of {len(order):,} are already done.")
        if edited := [str(folder.path / name) for key in self._done for folder, name in self._corrected(key)]:
            warn(f"These were edited, and are kept: {some_of(edited)}. {option('overwrite')} would replace them.")
        return set(self._done)

    def write_all(self, results: Iterable[Result], report: Report | None) -> Summary:
        written = list[str]()
        failures = list[Failure]()
        held = list[str]()
        for done, result in enumerate(results, len(self._done) + 1):
            if isinstance(result, Transcript):
                try:
                    self._write(result, held)
                    written.append(result.id)
                except FileError as error:
                    result = Failure(id=result.id, error=error)
            if isinstance(result, Failure):
                failures.append(result)
            if report:
                report(result, done, self._total)
        ready = {*written, *self._done}
        if ready and not self._is_folder:
            self._join([key for key in self._order or written if key in ready], held, complete=not failures)
        if self._folder and self._is_folder and self._folder.is_mixed():
            warn(f"{self._output} also holds results that were made with other settings. Remove them before scoring.")
        return Summary(written=tuple(written), already_done=tuple(self._done), failures=tuple(failures))

    def _files(self, key: str) -> list[tuple[ResultFolder, str]]:
        places = (self._folder, self._format.suffix), (self._lattices, ".slf")
        return [(folder, file_name(key, suffix)) for folder, suffix in places if folder]

    def _is_done(self, key: str) -> bool:
        return all(
            folder.has_written(name)
            and (folder.is_done(name, self._origin(key)) or folder.is_corrected(name, self._origin(key)))
            for folder, name in self._files(key)
        )

    def _corrected(self, key: str) -> list[tuple[ResultFolder, str]]:
        return [(folder, name) for folder, name in self._files(key) if folder.is_corrected(name, self._origin(key))]

    def _write(self, transcript: Transcript, held: list[str]) -> None:
        text = self._format.write(transcript)
        origin = self._origin(transcript.id)
        if self._lattices:
            self._lattices.write(file_name(transcript.id, ".slf"), as_slf(transcript), origin)
        if self._folder:
            self._folder.write(file_name(transcript.id, self._format.suffix), text, origin)
        elif held or (self._format.by_time and transcript.recording):
            held.append(text)
        else:
            with write_text(self._output) as file:
                print(text, end="", file=file, flush=True)

    def _join(self, keys: list[str], held: list[str], complete: bool) -> None:
        """Join the parts into one file. After failures the parts stay, for a rerun."""
        parts: Iterable[str] = held
        if folder := self._folder:
            parts = (_stored_text(folder.path / file_name(key, self._format.suffix)) for key in keys)
        if folder or held:
            with write_text(self._output) as file:
                file.writelines(in_time_order(parts) if self._format.by_time else parts)
        if folder and complete:
            folder.remove()


def _stored_text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "surrogateescape")
    except OSError as error:
        raise VinsaError(f"{path}: a finished part has gone ({error.strerror}). Run it again.") from None
