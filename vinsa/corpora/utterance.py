"""An utterance: where its audio is, how to read it, and whose it is."""

import math
import os
import subprocess
import tempfile
import threading
import weakref
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any, TypeAlias, TypeVar

from lm.transcripts.ids import as_id
from vinsa.corpora.paths import SCORE_SUFFIXES
from vinsa.results import Failure, Transcript
from vinsa_support.errors import FileError, StrPath, VinsaError, collecting_warnings, excerpt, require

if TYPE_CHECKING:  # scoring lists corpora too, and does without numpy and libsndfile
    import numpy as np

Audio: TypeAlias = "StrPath | np.ndarray | bytes | bytearray | memoryview | IO[bytes] | tuple[np.ndarray, int]"
_COMMAND_OUTPUT = "output of the command"
_SCAN_RATE = 16000
Outcome = TypeVar("Outcome")
_latest_outputs = deque[Any](maxlen=8)


class CommandOutput:
    """The output of a `command |` entry, which all its segments share. Only the latest few stay on the disk."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._folder: Callable[[], Any] = lambda: None

    def __reduce__(self) -> tuple[Any, ...]:
        return CommandOutput, ()

    @contextmanager
    def as_file(self, command: str, key: str) -> Iterator[Path]:
        with self._lock:
            if not (folder := self._folder()):
                folder = tempfile.TemporaryDirectory()
                with Path(folder.name, _COMMAND_OUTPUT).open("wb") as file:
                    status = subprocess.call(command, shell=True, stdin=subprocess.DEVNULL, stdout=file)
                if status:
                    raise VinsaError(f"{key}: {excerpt(command)} failed with status {status}. Run it by hand.")
                _latest_outputs.append(folder)
                self._folder = weakref.ref(folder)
        yield Path(folder.name, _COMMAND_OUTPUT)


@dataclass(frozen=True, kw_only=True)
class Utterance:
    id: str
    source: str  # a path, `-`, a shell command, or a name for `data`
    output: CommandOutput | None = field(default=None, repr=False, compare=False)  # if the source is a command
    data: Any = field(default=None, repr=False, compare=False)  # an array, or the bytes of a file
    member: tuple[str | None, int | None] | None = None  # in a file of CTC scores: the array, and the place in a batch
    raw_rate: int | None = None  # of an array or of headerless PCM
    encoding: str | None = None  # of headerless samples
    channel: int | None = None
    span: tuple[float, float] = (0.0, math.inf)  # seconds of the recording
    speaker: str | None = None
    session: str | None = None  # if the corpus names one
    recording: str | None = None  # as scoring names it, if that is not the id
    channel_name: str | None = None
    splits: bool = field(default=False, repr=False, compare=False)  # see `by_speaker`
    echoes: Any = field(default=None, repr=False, compare=False)  # the steps at which its channel is to be silenced

    @property
    def is_command(self) -> bool:
        return self.output is not None

    @property
    def is_file(self) -> bool:
        return not self.is_command and self.source != "-" and self.data is None

    def absolute(self) -> "Utterance":
        """Return the utterance with its path made absolute, for a process with another working folder."""
        return replace(self, source=str(Path(self.source).absolute())) if self.is_file else self

    def header(self, duration: float) -> Transcript:
        channel = self.channel_name or (str(self.channel) if self.channel else None)
        return Transcript(
            id=self.id, words=(), duration=duration, speaker=self.speaker, recording=self.recording, channel=channel
        )

    def audio(self, rate: int) -> "Iterator[np.ndarray]":
        """Yield blocks of mono samples on the int16 scale."""
        from acoustic.audio.channels import muted

        return self._blocks(rate) if self.echoes is None else muted(self._blocks(rate), rate, self.echoes)

    def _blocks(self, rate: int) -> "Iterator[np.ndarray]":
        from acoustic.audio.reading import array_audio, read_audio

        if self.data is not None and not isinstance(self.data, bytes):
            yield from array_audio(self.data, self.raw_rate, rate, channel=self.channel, splits=self.splits)
            return
        with self.as_file() as path:
            yield from read_audio(
                path,
                rate,
                channel=self.channel,
                raw_rate=self.raw_rate,
                span=self.span,
                content=self.data,
                encoding=self.encoding,
                splits=self.splits,
            )

    def by_speaker(self, work: "Callable[[Utterance], Outcome]") -> "dict[str | None, Outcome]":
        """Return the outcome of some work on its audio; or where channels hold different speakers, on each of those."""
        import numpy as np

        from acoustic.audio.channels import SeveralSpeakersError, echoes_by_channel, step_energies
        from acoustic.audio.raw import FULL_SCALE

        try:
            return {None: work(replace(self, splits=self.source != "-"))}  # a pipe cannot be read again
        except SeveralSpeakersError as found:
            channels = [replace(self, channel=number + 1) for number in range(found.channels)]
        with collecting_warnings():
            energies = np.column_stack([step_energies(each.audio(_SCAN_RATE), _SCAN_RATE) for each in channels])
        return {
            str(channel): work(replace(self, channel=channel, echoes=echoes))
            for channel, echoes in echoes_by_channel(energies / FULL_SCALE**2).items()
        }

    def most_seconds(self) -> float:
        """Return its length. Scores have no clock of their own, so each frame counts as a tenth of a second."""
        from acoustic.neural.scores import read_scores

        shape = read_scores(self.source, self.member).shape if self.member else getattr(self.data, "shape", ())
        if len(shape) > 2 or (len(shape) == 2 and shape[1] > 2):
            return math.prod(shape[:-1]) / 10
        with collecting_warnings():
            return sum(map(len, self.audio(16000))) / 16000

    def as_file(self) -> AbstractContextManager[StrPath]:
        return self.output.as_file(self.source, self.id) if self.output else nullcontext(self.source)


Item = Utterance | Failure


def file_utterance(path: StrPath) -> Utterance:
    return Utterance(id=as_id("stdin" if os.fspath(path) == "-" else Path(path).stem), source=os.fspath(path))


def with_members(utterance: Utterance, keep_id: bool = False) -> list[Utterance]:
    """Return the utterances in a file of CTC scores; or for audio, just itself."""
    if utterance.is_command or not utterance.source.lower().endswith(tuple(SCORE_SUFFIXES)):
        return [utterance]
    from acoustic.neural.scores import list_scores

    members = list_scores(utterance.source)
    if keep_id and len(members) > 1:
        raise FileError(utterance.source, f"it holds {len(members)} utterances", "Decode it as a batch")
    return [
        replace(utterance, id=utterance.id if keep_id else as_id(key), member=member) for key, member in members.items()
    ]


def given_utterance(audio: Any, sample_rate: int | None, channel: int | None) -> Utterance:
    """Return the utterance for any of the forms in which a Python program holds one recording."""
    if isinstance(audio, str | os.PathLike):
        return with_members(replace(file_utterance(audio), raw_rate=sample_rate, channel=channel), keep_id=True)[0]
    if isinstance(audio, tuple) and len(audio) == 2 and sum(isinstance(part, Real) for part in audio) == 1:
        samples, rate = audio[::-1] if isinstance(audio[0], Real) else audio  # scipy puts the rate first
        require(sample_rate in (None, rate), f"The audio comes with the rate {rate}, but sample_rate is {sample_rate}.")
        return given_utterance(samples, rate, channel)
    name = getattr(audio, "name", None)
    if hasattr(audio, "read"):
        audio = _content_of(audio)
    if isinstance(audio, bytearray) or (isinstance(audio, memoryview) and audio.itemsize == 1):
        audio = bytes(audio)
    require(audio is not None, "Audio must be a path, bytes, a file object or an array, not None.")
    named = file_utterance(name if isinstance(name, str) and not name.startswith("<") else "audio")
    return replace(named, data=audio, raw_rate=sample_rate, channel=channel)


def _content_of(file: Any) -> bytes:
    """An upload has often been written or inspected already, so one that is at its end is read from its start."""
    try:
        content = file.read()
        if content == b"" and getattr(file, "seekable", bool)():
            file.seek(0)
            content = file.read()
    except UnicodeDecodeError:
        content = None
    except (OSError, ValueError, TypeError) as error:
        raise VinsaError(f"The file object cannot be read ({error}). Give one that is open, in binary mode.") from None
    require(isinstance(content, bytes | bytearray), "The file object does not give bytes. Open it with the mode 'rb'.")
    return bytes(content)
