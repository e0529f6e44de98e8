"""The sound of the files that libsndfile reads: WAV, FLAC, Ogg, MP3, SPHERE and bare samples."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import soundfile

from acoustic.audio.raw import BLOCK_SAMPLES, FULL_SCALE
from vinsa_support.errors import StrPath, warn

_ROUNDING_SECONDS = 0.1


class _ForwardFile(soundfile.SoundFile):
    """soundfile seeks after each read. That loses MP3's shared bits, and fails at the end of a FLAC of no length."""

    def seekable(self) -> bool:
        return False


class SoundFile:
    def __init__(self, stream: Any, path: StrPath, **layout: Any) -> None:
        self._file = _ForwardFile(stream, **layout)
        self._path = path
        self.samplerate = int(self._file.samplerate)
        self.position = 0

    def close(self) -> None:
        self._file.close()

    def blocks_from(self, first: int) -> Iterator[np.ndarray]:
        file = self._file
        as_stored = file.subtype == "PCM_16"  # libsndfile's own conversion calls back into Python for every 8 kB
        if first and file.subtype != "GSM610":
            self.position = file.seek(min(first, file.frames))
        while len(block := file.read(BLOCK_SAMPLES, "int16" if as_stored else "float32", always_2d=True)):
            wanted = block[max(first - self.position, 0) :]
            self.position += len(block)
            yield wanted * np.float32(1 / FULL_SCALE) if as_stored else wanted
        self._report_shortfall()

    def _report_shortfall(self) -> None:
        """Warn if the header promised more. For plain samples, libsndfile says so only in its log."""
        file = self._file
        logged = re.findall(r"(?m)^\s*(?:SSND|Data Size|data|riff)\s*: (\d+) \(should be (\d+)\)", file.extra_info)
        is_short = file.format != "WAV" and any(int(found) + 8 < int(size) < 2**31 - 2**16 for size, found in logged)
        if is_short or self.position + _ROUNDING_SECONDS * self.samplerate < file.frames < 2**40:
            seconds = self.position / self.samplerate
            warn(f"{self._path}: cut short or damaged, with less than it declares. {seconds:.1f} s is decoded.")
