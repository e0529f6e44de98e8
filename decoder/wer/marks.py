"""The marks of NIST's transcripts: choices, optional words, fragments and tags."""

import re
from collections.abc import Callable, Iterator
from itertools import product
from typing import NamedTuple

from vinsa_support.errors import require

Choice = tuple[tuple["str | Choice", ...], ...]  # { a b / c / @ }: any one of these sequences
Reference = list[str | Choice]

OPTIONAL = re.compile(r"(?<![^\s{/])\((?!\d+\))[^\s()]+\)(?![^\s}/])")
FRAGMENT = re.compile(r"(?<![^\s({/])(?:[^\W\d_][\w']*-|-[^\W\d_][\w']*)(?![^\s)}/])")
TAG = re.compile(r"(?<=[^\s\\]);[^\s{}/]+")
_BRACE = re.compile(r"((?<![^\s{}/])\{(?![^\s{}/]+\}(?!\S))|\}(?![^\s{}/]))")
_WORD_IN_BRACES = re.compile(r"(?<!\S)\{[^\s{}/]+$")
_MAX_NESTING = 50
_UNMATCHED = "a brace is unmatched. Write { a / b }."


class Marks(NamedTuple):
    """Which of them count, as sclite's -D and -F say."""

    optional: bool = False
    fragments: bool = False

    def is_optional(self, word: str) -> bool:
        return self.optional and word.startswith("(") and word.endswith(")")

    def match(self, said: str, heard: str) -> bool:
        said, heard = (word[1:-1] if self.is_optional(word) else word for word in (said, heard))
        if not self.fragments or said == heard:
            return said == heard
        for fragment, word in (said, heard), (heard, said):
            if len(fragment) > 1 and fragment.startswith("-"):
                return word.endswith(fragment[1:])
            if len(fragment) > 1 and fragment.endswith("-"):
                return word.startswith(fragment[:-1])
        return False


def with_choices(text: str, tokens: Callable[[str], Reference]) -> Reference:
    """Return a text's words and choices.

    Braces mark a choice only where they hold a slash. Elsewhere they are letters, as in Buckwalter's Arabic, or part of
    a word such as `{noise}`.
    """
    parts = _BRACE.split(text) if "/" in text and "{" in text else [text]
    stand_apart = {"{", "}"} & set(text.split())
    if len(parts) == 1 or not (stand_apart or parts.count("{") == parts.count("}") > 0):
        return tokens(text)
    open_choices: list[list[Reference]] = [[[]]]
    for part in _with_words_mended(parts):
        if part == "{":
            open_choices.append([[]])
        elif part == "}":
            require(len(open_choices) > 1, _UNMATCHED)
            options = open_choices.pop()
            open_choices[-1][-1].append(tuple(map(tuple, options)))
        else:
            for index, choice in enumerate(part.split("/") if len(open_choices) > 1 else [part]):
                if index:
                    open_choices[-1].append([])
                open_choices[-1][-1] += tokens(choice)
        require(len(open_choices) <= _MAX_NESTING, f"braces are nested over {_MAX_NESTING} deep. Flatten them.")
    require(len(open_choices) == 1, _UNMATCHED)
    return open_choices[0][0]


def _with_words_mended(parts: list[str]) -> list[str]:
    """Give a word such as `{noise}` its closing brace back."""
    mended: list[str] = []
    for part in parts:
        if part == "}" and _WORD_IN_BRACES.search(mended[-1]):
            mended[-1] += part
        else:
            mended.append(part)
    return mended


def first_reading(items: Reference | tuple[str | Choice, ...]) -> list[str]:
    return [word for item in items for word in ([item] if isinstance(item, str) else first_reading(item[0]))]


def all_readings(items: Reference | tuple[str | Choice, ...]) -> Iterator[list[str]]:
    options = (
        [[item]] if isinstance(item, str) else [each for way in item for each in all_readings(way)] for item in items
    )
    return ([word for part in parts for word in part] for parts in product(*options))


def reading_count(items: Reference | tuple[str | Choice, ...]) -> int:
    count = 1
    for item in items:
        if not isinstance(item, str):
            count = min(count * sum(map(reading_count, item)), 10**9)
    return count
