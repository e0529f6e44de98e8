"""Class files, in any of three plain layouts:

[city]                 city: boston, salt lake city         CITY boston
boston                                                      CITY 0.2 salt lake city
salt lake city

The last is SRILM's; its probabilities are ignored, since ours come from the text. `#` starts a comment.
"""

import os
import re
from collections.abc import Iterable, Mapping

from lm.text.vocabulary import BEGIN_WORD, END_WORD, Phrase, Vocabulary
from vinsa_support.errors import FileError, StrPath, excerpt, require
from vinsa_support.files.text import read_lines, without_cell_marks

Classes = dict[str, list[Phrase]]
ClassSource = StrPath | Mapping[str, Iterable[str]]  # a file, or the members of each class

MAX_MEMBER_WORDS = 100
_HEADING = re.compile(r"\[\s*([^\s\[\]]+)\s*\]")
_LIST = re.compile(r"([^\s:=]+)\s*[:=](.*)")
_PAIR = re.compile(r"(\S+)\s+(?:[01]?\.\d+(?:e-\d+)?\s+)?(.+)")
_SEPARATOR = re.compile(r"[|;\t]|,(?!\d{3})")
_REMEDY = "Write [name] on a line, then one member on each line under it"


def class_label(name: str) -> str:
    """Return the token that stands for a class in tagged text."""
    return f"[{name}]"


def read_classes(source: ClassSource) -> Classes:
    listed = _read_file(source) if isinstance(source, str | os.PathLike) else source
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


def in_case_of(vocabulary: Vocabulary, classes: Classes) -> Classes:
    """Spell the members' words as a text or model does, where they differ from it only in case."""
    folded = {word.casefold(): word for word in vocabulary}
    words = "".join(vocabulary.words[2:])
    cases = (change for change in (str.lower, str.upper) if change(words) == words)
    usual_case = next(cases, str)

    def respelled(word: str) -> str:
        return word if word in vocabulary else folded.get(word.casefold()) or usual_case(word)

    return {
        name: list(dict.fromkeys(tuple(map(respelled, member)) for member in members))
        for name, members in classes.items()
    }


def format_classes(classes: Mapping[str, Iterable[str]]) -> str:
    return "\n".join("\n".join([class_label(name), *members, ""]) for name, members in classes.items())


def is_usable_phrase(phrase: Phrase) -> bool:
    return len(phrase) <= MAX_MEMBER_WORDS and not {BEGIN_WORD, END_WORD} & set(phrase)


def _read_file(path: StrPath) -> dict[str, list[str]]:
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
            members = [match[2]]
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
