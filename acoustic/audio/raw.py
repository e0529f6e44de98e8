"""Samples with no header: their encodings, rates and scales, and whether bytes look like 16-bit PCM."""

import io
from numbers import Real
from pathlib import Path
from typing import NamedTuple

import numpy as np
import soundfile

from vinsa_support.errors import FileError, StrPath, option, require


class Encoding(NamedTuple):
    subtype: str  # as libsndfile names it
    sample_bytes: int


MIN_RATE = 4_000
MAX_RATE = 768_000
FULL_SCALE = 32768.0  # of the int16 scale
BLOCK_SAMPLES = 1 << 16
ENCODINGS = {
    "pcm16": Encoding("PCM_16", 2),
    "pcm24": Encoding("PCM_24", 3),
    "pcm32": Encoding("PCM_32", 4),
    "pcm8": Encoding("PCM_U8", 1),
    "float32": Encoding("FLOAT", 4),
    "mu-law": Encoding("ULAW", 1),
    "a-law": Encoding("ALAW", 1),
}
_BY_ENDING: dict[str, tuple[str | None, int | None]] = {  # the encoding and the rate, as Asterisk names its files
    ".raw": (None, None),
    ".pcm": (None, None),
    ".ulaw": ("mu-law", 8000),
    ".alaw": ("a-law", 8000),
    ".gsm": ("gsm", 8000),
    ".g722": ("g722", 16000),
    ".sln": ("pcm16", 8000),
    ".sln44": ("pcm16", 44100),
    **{f".sln{kilohertz}": ("pcm16", 1000 * kilohertz) for kilohertz in (12, 16, 24, 32, 48)},
}
CHECKED_BYTES = 1 << 16
_LEAST_SAMPLES = 800
_WILD_LEVEL = 9000  # of the steps between samples. Speech stays far below it, even when it is clipped.


def raw_format_of(path: StrPath) -> tuple[str | None, int | None] | None:
    """Return the encoding and the rate, as far as the ending tells them, of a file that is named as bare samples."""
    return _BY_ENDING.get(Path(path).suffix.lower())


def check_rate(rate: float, name: str) -> None:
    require(isinstance(rate, Real), f"A sample rate is a number of Hz, not {rate!r}.")
    if not MIN_RATE <= rate <= MAX_RATE:
        problem = f"a sample rate of {rate} Hz is outside {MIN_RATE:,} to {MAX_RATE:,}"
        raise FileError(name, problem, "Check the rate, or resample to 16 kHz")


def decoded_samples(data: bytes, encoding: str) -> np.ndarray:
    """Return the samples of some bytes, which must make whole ones."""
    if encoding == "pcm16":
        return np.frombuffer(data, "<i2")
    coding, _ = ENCODINGS[encoding]
    layout = {"format": "RAW", "subtype": coding, "endian": "LITTLE", "samplerate": 8000, "channels": 1}
    return np.asarray(soundfile.read(io.BytesIO(data), dtype="float32", **layout)[0])


def check_pcm16(name: StrPath, head: bytes) -> None:
    """Refuse headerless audio whose first bytes jump about as another encoding does when it is read as 16 bits."""
    samples = np.frombuffer(head, "<i2", len(head) // 2).astype(np.float64)
    if len(samples) >= _LEAST_SAMPLES and np.diff(samples).std() > _WILD_LEVEL:
        remedy = f"Name its encoding with {option('encoding')}, such as mu-law, or pcm16 to insist"
        raise FileError(name, "this does not look like 16-bit PCM", remedy)
