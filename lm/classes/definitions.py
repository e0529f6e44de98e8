"""Class files, in any of three plain layouts:

[city]                 city: boston, salt lake city         CITY boston
boston                                                      CITY 0.2 salt lake city
salt lake city

The last is SRILM's; its probabilities, where it gives them, take the place of counts from the text.
`#` starts a comment.
"""

import os
import re
from collections.abc import Iterable, Mapping

from lm.text.respelling import respelling_for
from lm.text.vocabulary import BEGIN_WORD, END_WORD, Phrase, Vocabulary
from vinsa_support.errors import FileError, StrPath, excerpt, require
from vinsa_support.files.text import read_lines, without_cell_marks

Classes = dict[str, list[Phrase]]
ClassSource = StrPath | Mapping[str, Iterable[str]]  # a file, or the members of each class

MAX_MEMBER_WORDS = 100
_HEADING = re.compile(r"\[\s*([^\s\[\]]+)\s*\]")
_LIST = re.compile(r"([^\s:=]+)\s*[:=](.*)")
_PAIR = re.compile(r"(\S+)\s+(?:([01]?\.\d+(?:e-\d+)?|\de-\d+)\s+)?(.+)")
_SEPARATOR = re.compile(r"[|;\t]|,(?!\d{3})")
_REMEDY = "Write [name] on a line, then one member on each line under it"


def class_label(name: str) -> str:
    """Return the token that stands for a class in tagged text."""
    return f"[{name}]"


def names_in_text(name: str) -> list[str]:
    """Return the forms in which a text may hold a class itself. A bare name must be unlike an ordinary word."""
    return [class_label(name), f"<{name}>", *([] if name.isalpha() and not name.isupper() else [name])]


def read_probabilities(source: ClassSource | None) -> dict[str, dict[Phrase, float]]:
    """Return the members' probabilities, for the classes to which a file in SRILM's layout gives them."""
    given: dict[str, dict[Phrase, float]] = {}
    if isinstance(source, str | os.PathLike):
        _read_file(source, given)
    return given


def read_classes(source: ClassSource) -> Classes:
    listed = _read_file(source, {}) if isinstance(source, str | os.PathLike) else source
    classes = {}
    for name, members in listed.items():
        require(len(name.split()) == 1, f"The class name {excerpt(name)} must be one word.")
        require(not isinstance(members, str), f"The class {name} needs a list of members.")
        classes[name] = list(dict.fromkeys(phrase for member in members if (phrase := tuple(member.split()))))
        require(classes[name], f"The class {name} has no members. Add some, or remove it.")
        require(
            all(map(is_usable_phrase, classes[name])), f"The class {name} has a member that is too long or holds <s>."
        )
    return classes


def in_words_of(vocabulary: Vocabulary, classes: Classes, normalize: bool | None = None) -> Classes:
    respelled = respelling_for(vocabulary, normalize)
    return {name: list(dict.fromkeys(map(respelled, members))) for name, members in classes.items()}


def format_classes(classes: Mapping[str, Iterable[str]]) -> str:
    return "\n".join("\n".join([class_label(name), *members, ""]) for name, members in classes.items())


def is_usable_phrase(phrase: Phrase) -> bool:
    return len(phrase) <= MAX_MEMBER_WORDS and not {BEGIN_WORD, END_WORD} & set(phrase)


def _read_file(path: StrPath, probabilities: dict[str, dict[Phrase, float]]) -> dict[str, list[str]]:
    listed: dict[str, list[str]] = {}
    heading = None
    for number, line in read_lines(path):
        if not (line := re.sub(r"(^|\s)#(\s.*|$)", "", without_cell_marks(line)).strip(",;\t ")):
            continue
        if match := _HEADING.fullmatch(line):
            heading = match[1]
            name = match[1]
            members = []
        elif line.startswith("["):
            raise FileError(path, f"cannot read the heading {excerpt(line)}", "Write one word in [ ]", number)
        elif heading:
            name = heading
            members = _SEPARATOR.split(line)
        elif match := _LIST.fullmatch(line):
            name = match[1]
            members = _SEPARATOR.split(match[2])
        elif match := _PAIR.fullmatch(line):
            name = match[1]
            members = [match[3]]
            if match[2]:
                probabilities.setdefault(name, {})[tuple(match[3].split())] = float(match[2])
        else:
            raise FileError(path, f"{excerpt(line)} belongs to no class", _REMEDY, number)
        if not all(is_usable_phrase(tuple(member.split())) for member in members):
            problem = f"a member has over {MAX_MEMBER_WORDS} words, or holds <s> or </s>"
            raise FileError(path, problem, _REMEDY, number)
        listed.setdefault(name, []).extend(without_cell_marks(member.strip()) for member in members)
    if empty := [name for name, members in listed.items() if not "".join(members).strip()]:
        raise FileError(path, f"the class {empty[0]} has no members", _REMEDY)
    if not listed:
        raise FileError(path, "it defines no classes", _REMEDY)
    return listed
