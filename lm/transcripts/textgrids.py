"""Reading the utterances that a Praat TextGrid lists, in its long or short form."""

import re
from collections.abc import Iterator
from pathlib import Path

from lm.transcripts.records import Row, Source, Turn
from vinsa_support.errors import FileError
from vinsa_support.writing_systems import bare_words

# Both forms have the same values in the same order. The long one adds labels, which hold no quotes or bare numbers.
_VALUE = re.compile(r'"((?:[^"]|"")*)"|(?<![\w\[.])(-?[0-9]+(?:\.[0-9]*)?(?:[eE][-+]?[0-9]+)?)(?![\w\]])|!.*')
_FINER_THAN_WORDS = re.compile(r"(?i)(?:^|[\W_])(?:phones?|phonemes?|phon|syllables?|segments|mau|kan)$")
_PAUSES = "sp", "sil", "<sil>", "<p:>", "<eps>"


def is_textgrid(source: Source) -> bool:
    return "ooTextFile" in source.texts[0]


def read_textgrid(source: Source) -> list[Row]:
    """Return the intervals that have text. A tier names their speaker, unless it only divides another more finely."""
    text = "\n".join(line for _, line in source.all_lines())
    values = (match[2] or match[1].replace('""', '"') for match in _VALUE.finditer(text) if match[0][0] != "!")
    try:
        tiers = list(filter(None, _tiers(values, Path(source.path).stem)))
    except (ValueError, RuntimeError):  # the second, if the values run out
        raise FileError(
            source.path, "the TextGrid is damaged or cut short", "Save it again from Praat, as text"
        ) from None
    kept: list[list[Turn]] = []
    for tier in sorted(tiers, key=len):
        if not any(_divides(tier, coarser) for coarser in kept):
            kept.append(tier)
    if not kept:
        raise FileError(source.path, "no interval has any text", "Write what is said into the intervals of a tier")
    turns = sorted((turn for tier in kept for turn in tier), key=lambda turn: turn.start)
    return [Row("", turn.text, turns=(turn,)) for turn in turns]


def _tiers(values: Iterator[str], recording: str) -> Iterator[list[Turn]]:
    *_, tiers = [next(values) for _ in range(5)]
    for _ in range(int(tiers)):
        kind, name, _, _, size = [next(values) for _ in range(5)]
        turns = []
        for _ in range(int(size)):
            *times, text = [next(values) for _ in range(3 if kind == "IntervalTier" else 2)]
            if kind == "IntervalTier" and text.strip() not in ("", *_PAUSES):
                start, end = map(float, times)
                if not 0 <= start < end < 1e9:
                    raise ValueError
                turns.append(Turn(recording, "1", start, end, " ".join(text.split()), name))
        if not _FINER_THAN_WORDS.search(name) or int(tiers) == 1:
            yield turns


def _divides(tier: list[Turn], coarser: list[Turn]) -> bool:
    """Return whether a tier holds the words of another at the same times, or is its words or phones in another form."""
    if tier[0].start >= coarser[-1].end or coarser[0].start >= tier[-1].end:
        return False
    words, others = (bare_words(" ".join(turn.text for turn in each)) for each in (tier, coarser))
    are_single_units = len(tier) > 2 * len(coarser) and all(" " not in turn.text for turn in tier)
    lies_within = all(
        any(outer.start <= (turn.start + turn.end) / 2 <= outer.end for outer in coarser) for turn in tier[:200]
    )
    return lies_within and (words == others or are_single_units)
