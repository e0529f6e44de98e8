"""How a corpus says that its speech is synthetic, and which of its utterances are takes of one sentence."""

import re
from collections.abc import Sequence
from pathlib import Path

from vinsa_support.errors import StrPath

MARKER = "synthetic"  # a file in the corpus's folder. Only its presence matters.
TAKE = "-take"  # with a number, it ends the id and the speaker of each take after the first
SYNTHETIC_NOTE = "The speech is synthetic, so real speakers will give more errors."


def marker_text(voices: Sequence[str]) -> str:
    return f"version = 1\n# This speech was made by `vinsa speak`, with the voices {', '.join(voices)}.\n"


def is_synthetic(corpus: StrPath) -> bool:
    path = Path(corpus)
    return ((path if path.is_dir() else path.parent) / MARKER).is_file()


def first_take(name: str) -> str:
    return re.sub(rf"{TAKE}[0-9]+$", "", name)
