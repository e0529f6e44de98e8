"""Lists of phrases or names as people write them, and the ways in which each may be said."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from itertools import chain, islice, product

from lm.grammar.files import grammar_syntax
from lm.model import Entry
from lm.text.script import read_script
from lm.text.vocabulary import Phrase
from lm.transcripts.delimited import plain_rows
from vinsa.models.lexicon_builder import LexiconBuilder
from vinsa_support.errors import FileError, StrPath, excerpt, require
from vinsa_support.files.text import clean_word, plain_suffix, read_entries, read_json_object, read_lines
from vinsa_support.parallel.threads import checkpoint

MAX_ENTRIES = 100_000
MAX_CHARACTERS = 500
OTHER_SPEECH = "[unk]"  # Vosk's entry for whatever is not listed, which gives no match here anyway
_MOST_READINGS = 16
_WITH_VALUE = re.compile(r"(?:\(([^()]+)\)(?=:|$)|([^():|]*[^\s\d():|]|\d+(?=:\D))(?=:))(?::(\S.*))?")
_SPOKEN_HEADINGS = "name", "text", "phrase", "entry", "word", "spoken", "said", "in", "city"
_VALUE_HEADINGS = "value", "code", "id", "key", "out"
_OPENING_ROWS = 6  # among which a header may stand, below any titles
_GRAMMAR_ENDINGS = ".gram", ".jsgf", ".cfg", ".pcfg"
_GRAMMAR_MARK = re.compile(r"<[^<>\s]+>|\s\|\s|->|^\\data\\")


def is_phrase_file(path: StrPath) -> bool:
    """Return whether a file lists phrases. One that is meant as a grammar does not, however faulty it is."""
    if plain_suffix(path) in _GRAMMAR_ENDINGS or not os.path.isfile(path) or grammar_syntax(path):  # noqa: PTH113
        return False
    if plain_suffix(path) == ".json":
        return True
    lines = [line for _, line in islice(read_lines(path), 1000) if line and not line.startswith("#")]
    return bool(lines) and not any(map(_GRAMMAR_MARK.search, lines))


def read_list(source: StrPath | Iterable[str], name: str) -> list[str]:
    """Return the entries of a list, of a mapping from each to its value, or of a file. `name` is for messages."""
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        source = _entries_of_file(source)
    elif isinstance(source, Mapping):
        source = [Entry(text).meaning(value) if isinstance(text, str) else text for text, value in source.items()]
    require(isinstance(source, Iterable), f"{name} must be a list of phrases, or a file of them.")
    entries = list(islice(source, MAX_ENTRIES + 1))
    require(len(entries) <= MAX_ENTRIES, f"{name} has over {MAX_ENTRIES:,} entries. Shorten it.")
    for entry in entries:
        is_usable = isinstance(entry, str) and len(entry) <= MAX_CHARACTERS
        require(is_usable, f"{name} must hold texts of up to {MAX_CHARACTERS} characters, not {excerpt(str(entry))}.")
    return list(dict.fromkeys(entry for entry in entries if entry.strip() not in ("", OTHER_SPEECH)))


def _entries_of_file(path: StrPath) -> list[str]:
    """Return a file's entries. A table's second column, or what follows a colon as Rhasspy writes it, is a value."""
    lines = [line for _, line in read_lines(path) if line and not line.startswith("# ")]
    if lines[:1] and lines[0].startswith("{"):
        return read_list(read_json_object(path), os.fspath(path))
    if plain_suffix(path) == ".csv" or any("\t" in line for line in lines):
        return _entries_of_table(path)
    return [entry for line in read_entries(path) if not line.startswith("# ") for entry in _synonyms(line)]


def _entries_of_table(path: StrPath) -> list[str]:
    rows = [(number, cells) for number, cells in plain_rows(path) if not cells[0].startswith(("# ", "```"))]
    spoken = 0
    for place, (_, cells) in enumerate(rows[:_OPENING_ROWS]):
        names = [cell.lower() for cell in cells]
        if len(names) == 2 and all(name in _SPOKEN_HEADINGS + _VALUE_HEADINGS for name in names):
            spoken = int(names[0] in _VALUE_HEADINGS and names[1] in _SPOKEN_HEADINGS)
            rows = rows[place + 1 :]
            break
    entries = []
    for number, cells in rows:
        padded = [*cells, ""]
        said = padded[spoken]
        value = padded[1 - spoken]
        if len(cells) > 2 or not said:
            raise FileError(path, "the row is not a name and a value", "Keep what is said, and then any value", number)
        entries.append(Entry(said).meaning(value) if value else said)
    return entries


def _synonyms(line: str) -> list[str]:
    found = _WITH_VALUE.fullmatch(line)
    if not found:
        return [line]
    texts = [text.strip() for text in (found[1] or found[2]).split("|")]
    return [Entry(text).meaning(found[3].strip("()")) for text in texts] if found[3] else texts


def spoken_forms(
    entries: Iterable[str], lexicon: LexiconBuilder, in_case: Callable[[list[str]], list[str]]
) -> dict[str, list[Phrase]]:
    """Return the ways to say each entry. Words that the dictionary lacks are guessed."""
    forms = {}
    for entry in entries:
        checkpoint()
        script = read_script(clean_word(entry), lexicon.is_known, by_letters=lexicon.by_letters, has_labels=False)
        choices = [piece.readings for piece in script if piece.readings]
        require(choices, f"The entry {excerpt(entry)} has no word to say. Spell it as it is spoken.")
        readings = ([word.lower() for word in chain(*pieces)] for pieces in islice(product(*choices), _MOST_READINGS))
        forms[entry] = list(dict.fromkeys(tuple(in_case(reading)) for reading in readings))
    lexicon.guess(word for readings in forms.values() for reading in readings for word in reading)
    return forms
