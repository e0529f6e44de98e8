"""NIST's global map files (GLM), whose rules `A => B / C __ D` respell both sides of a comparison."""

import re
from collections import defaultdict
from typing import NamedTuple

from decoder.wer.marks import OPTIONAL
from vinsa_support.errors import FileError, StrPath, excerpt
from vinsa_support.files.text import read_lines

_STRING = r"\s*(\[[^\]]*\]|'[^']*'(?=\s*(?:=>|/|__|$))|{})\s*"
_RULE = re.compile(
    _STRING.format(".+?")
    + "=>"
    + _STRING.format(r"(?:\{[^{}]*\}|[^/])*?")
    + f"(?:/{_STRING.format('.*?')}__{_STRING.format('.*?')})?"
)
_SETTING = re.compile(r"""\*\s*(\w+)\s*=?\s*["']?(\w*)""")
_SECTION = re.compile(r'INPUT_DEPENDENT_APPLICATION\s*=\s*"([^"]*)"')


class _Rule(NamedTuple):
    written: str
    replacement: str
    before: str
    after: str
    inputs: str  # a pattern for the layouts and the sides that it applies to


class GlobalMap:
    """At each character, the first rule that fits is applied. As in NIST's filter, that may be within a word."""

    def __init__(self, path: StrPath) -> None:
        self._rules = defaultdict[str, list[_Rule]](list)  # by first character
        self._copies_the_rest = True
        inputs = ""
        for number, line in read_lines(path):
            if section := _SECTION.search(line):
                inputs = section[1]
            line = line.partition(";;")[0].strip()
            if setting := _SETTING.match(line):
                if setting[1].lower() == "copy_no_hit":
                    self._copies_the_rest = setting[2][:1].upper() in "TY"
            elif rule := _RULE.fullmatch(line):
                written, replacement, before, after = map(_unquoted, rule.groups(""))
                self._rules[written[:1].lower()].append(
                    _Rule(written.lower(), replacement, before.lower(), after.lower(), inputs)
                )
            elif line:
                raise FileError(path, f"cannot read {excerpt(line)}", "Write a rule as: A => B / [ ] __ [ ]", number)
        if not self._rules:
            raise FileError(path, "it has no rules", "Give one of NIST's .glm files")

    def apply(self, text: str, side: str, layout: str) -> str:
        """Return a text of the side `ref` or `hyp`. What an optional word turns into is optional too."""
        if layout == "ctm":  # which has a word on each line
            return " ".join(self._applied(word, side, layout) for word in text.split())
        return self._applied(text, side, layout)

    def _applied(self, text: str, side: str, layout: str) -> str:
        padded = f" {' '.join(OPTIONAL.sub(lambda word: f'( {word[0][1:-1]} )', text).split())} ".lower()
        parts = []
        place = 0
        while place < len(padded):
            rule = next(
                (each for each in self._rules.get(padded[place], ()) if _fits(each, padded, place, side, layout)), None
            )
            parts.append(rule.replacement if rule else padded[place] * self._copies_the_rest)
            place += len(rule.written) if rule else 1
        return re.sub(r"\( ([^()]*)\)", lambda words: re.sub(r"[^\s{}/]+", r"(\g<0>)", words[1]), "".join(parts))


def _fits(rule: _Rule, text: str, place: int, side: str, layout: str) -> bool:
    if not (text.startswith(rule.written + rule.after, place) and text.endswith(rule.before, 0, place)):
        return False
    return any(re.search(rule.inputs, name, re.IGNORECASE) for name in (side, layout))


def _unquoted(text: str) -> str:
    return text[1:-1] if len(text) > 1 and text[0] + text[-1] in ("[]", "''") else text
