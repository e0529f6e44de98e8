"""How a corpus says that its speech is synthetic."""

from collections.abc import Sequence
from pathlib import Path

from vinsa_support.errors import StrPath

MARKER = "synthetic"  # a file in the corpus's folder. Only its presence matters.
SYNTHETIC_NOTE = "The speech is synthetic, so real speakers will give more errors."


def marker_text(voices: Sequence[str]) -> str:
    return f"version = 1\n# This speech was made by `vinsa speak`, with the voices {', '.join(voices)}.\n"


def is_synthetic(corpus: StrPath) -> bool:
    path = Path(corpus)
    return ((path if path.is_dir() else path.parent) / MARKER).is_file()
