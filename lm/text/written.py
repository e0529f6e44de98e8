"""Telling text as people write it from text that is spoken or tokenised already, and English from other languages."""

import re
from collections.abc import Iterable, Sequence

from vinsa_support.writing_systems import bare_words

_MARK_ON_A_WORD = re.compile(
    r"""(?:[^\W_]{2}|\b[AIa\d])["')]?[,;:!?]+["').]?(?!\S)|\w[\u2019“”«»…—]|\S[。、،؟।\uff0c\uff01\uff1f]|[“«¿¡]\w"""
    r"""|(?<!\S)"\w[^"]*\w[.]?"(?!\S)|[$£€]\d|\d%|\b\d\d?:\d\d\b"""
)
_FINAL_STOP = re.compile(r"""(?<!\S)([^\W_][\w'-]*\w)\.+["')]?\s*$""")
_STOP_BEFORE_A_SENTENCE = re.compile(r"[a-z]{4}\. [A-Z]")
_LOOSE_MARK = re.compile(r"(?<!\S)(?:[,.;:]|@[-,.]@|<unk>|[,.]/[,.])(?!\S)")
_SHORT_FORMS = re.compile(r"(?i)inc|corp|co|ltd|bros|jr|sr|mrs?|ms|dr|st|etc|calif|mass|conn|fla|ill|mich|pa|va")
_ENGLISH = frozenset(
    """the and of to is that it for you with was on be at this have are from or by not but what my i we he she they his
    her your will would can there it's i'm me please show""".split()  # noqa: SIM905
)
_FOREIGN = frozenset(
    """le les et est une des du je il pas que qui dans der das und ist nicht ich ein eine mit zu el los las y es un una
    por con para del che di non per sono não uma os het een niet ik van och att är på nie się bir ve yang""".split()  # noqa: SIM905
)


def is_written(line: str) -> bool:
    """Return whether a line has punctuation on its words."""
    if _MARK_ON_A_WORD.search(line) or _STOP_BEFORE_A_SENTENCE.search(line):
        return True
    last = _FINAL_STOP.search(line[-100:])
    return bool(last and not _SHORT_FORMS.fullmatch(last[1]))


def is_tokenised(lines: Sequence[str]) -> bool:
    """Return whether a text's punctuation stands apart from its words as a rule, as in the Penn Treebank."""
    loose = [line for line in lines if _LOOSE_MARK.search(line)]
    return len(loose) > sum(map(is_written, lines)) or any(" @-@ " in line for line in loose) or _is_tagged(lines)


def _is_tagged(lines: Sequence[str]) -> bool:
    words = " ".join(lines[:100]).split()
    return 10 * sum("/" in word for word in words) > 9 * len(words)


def written_share(lines: Sequence[str]) -> float:
    """Return the share of a text's lines that are written, which is none if it is tokenised."""
    filled = [line for line in lines if line]
    return 0.0 if not filled or is_tokenised(filled) else sum(map(is_written, filled)) / len(filled)


def is_english(lines: Iterable[str]) -> bool:
    """Return whether a text may be English: it is in Latin letters, and lacks the small words of other languages."""
    words = [word for word in bare_words(" ".join(lines)[:20_000]) if not word.isdigit()]
    if 2 * sum(word[0] >= "\u0250" for word in words) > len(words):
        return False
    foreign = sum(word in _FOREIGN or not word.isascii() for word in words)
    return foreign < 2 or foreign <= sum(word in _ENGLISH for word in words)


def has_written_words(words: Sequence[str]) -> bool:
    """Return whether a model's words keep their punctuation, so that it was trained on text taken literally."""
    marked = sum(bool(re.search(r"\w\w[,;!?.]$", word)) for word in words[:50_000])
    return (
        50 * marked > min(len(words), 50_000) + 50
        or "," in words
        or any(re.search(r"\w[,!?]$", word) for word in words[:50_000])
    )
