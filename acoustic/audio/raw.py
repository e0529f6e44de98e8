"""Samples with no header: their encodings, and whether bytes look like 16-bit PCM."""

import io

import numpy as np
import soundfile

from vinsa_support.errors import StrPath, option, warn

# Each one's name in libsndfile, and the bytes of a sample.
ENCODINGS = {
    "pcm16": ("PCM_16", 2),
    "pcm24": ("PCM_24", 3),
    "pcm32": ("PCM_32", 4),
    "pcm8": ("PCM_U8", 1),
    "float32": ("FLOAT", 4),
    "mulaw": ("ULAW", 1),
    "alaw": ("ALAW", 1),
    "mu-law": ("ULAW", 1),
    "a-law": ("ALAW", 1),
}
CHECKED_BYTES = 1 << 16
_LEAST_SAMPLES = 800
_WILD_LEVEL = 9000  # of the steps between samples. Speech stays far below it, even when it is clipped.


def sounds_like_pcm(data: bytes | None) -> bool:
    """Return whether bytes look like samples, which follow each other closely and swing about 0. Text does not."""
    if data is None or len(data) % 2 or len(data) < 2 * _LEAST_SAMPLES:
        return False
    samples = np.frombuffer(data, "<i2")[: 1 << 22].astype(np.float64)
    return bool(np.diff(samples).var() <= samples.var() and abs(samples.mean()) < 4000)


def decoded_samples(data: bytes, encoding: str) -> np.ndarray:
    """Return the samples of some bytes, which must make whole ones."""
    if encoding == "pcm16":
        return np.frombuffer(data, "<i2")
    coding, _ = ENCODINGS[encoding]
    layout = {"format": "RAW", "subtype": coding, "endian": "LITTLE", "samplerate": 8000, "channels": 1}
    return np.asarray(soundfile.read(io.BytesIO(data), dtype="float32", **layout)[0])


def warn_unless_pcm16(name: StrPath, head: bytes) -> None:
    """Warn if the first bytes of headerless audio jump about as another encoding does when it is read as 16 bits."""
    samples = np.frombuffer(head, "<i2", len(head) // 2).astype(np.float64)
    if len(samples) >= _LEAST_SAMPLES and np.diff(samples).std() > _WILD_LEVEL:
        warn(f"{name}: this does not look like 16-bit PCM. Name its encoding with {option('encoding')}, such as mulaw.")
