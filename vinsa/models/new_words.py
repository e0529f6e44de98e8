"""Words that the user adds at decoding time, and guessed pronunciations. A file of them reads:

zyxel                   # a word, with the default boost
salt lake city  50      # a phrase, with its own
zyxel = Z AY S EH L     # a pronunciation
[city]                  # what follows goes into this class
tucumcari
"""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from decoder.dictionary import MAX_PRONUNCIATION_PHONES
from lm.boosting import boosted
from lm.classes.definitions import is_usable_phrase
from lm.classes.model import ClassModel
from lm.model import LanguageModel
from lm.text.respelling import respelling_for
from lm.text.vocabulary import Phrase
from vinsa.options import WordSource
from vinsa_support.errors import FileError, VinsaError, excerpt, require, some_of
from vinsa_support.files.text import read_lines, without_cell_marks

DEFAULT_BOOST = 10.0
_BOOST_RANGE = 1e-6, 1e6
_LONGEST_LINE = 2000
# Between two digits a comma or a colon is part of the phrase, as in `1,000` and `10:30`.
_BOOST = re.compile(
    r'"?(.*?[^\s"])"?(?:\s*[;\t]\s*|(?<!\d)\s*[,:]\s*|\s+[,:]?\s*|[,:]\s+)"?([-+]?\d*[.,]?\d+(?:e-?\d+)?)"?'
)


@dataclass
class NewWords:
    boosts: dict[str | None, dict[Phrase, float]] = field(default_factory=dict)  # by class, None for none
    pronunciations: dict[str, list[list[str]]] = field(default_factory=dict)

    def add(self, name: str | None, text: str, boost: float) -> None:
        phrase = tuple(text.split())
        require(phrase and is_usable_phrase(phrase), f"{excerpt(text)} is empty, too long or holds <s>.")
        require(_BOOST_RANGE[0] <= boost <= _BOOST_RANGE[1], f"A boost must be from 1e-6 to 1e6, not {boost}.")
        self.boosts.setdefault(name, {})[phrase] = boost


def read_new_words(source: WordSource) -> NewWords:
    found = NewWords()
    name = None
    if isinstance(source, Mapping):
        for key, value in source.items():
            for text, boost in value.items() if isinstance(value, Mapping) else [(key, value)]:
                found.add(key if isinstance(value, Mapping) else None, text, boost)
        return found
    path = source if isinstance(source, str | os.PathLike) else "words"
    for number, line in read_lines(source) if isinstance(source, str | os.PathLike) else enumerate(source, 1):
        line = re.sub(r"(^|\s)#(\s.*|$)", "", without_cell_marks(line.strip())).strip().rstrip(",;")
        word, equals, phones = line.partition("=")
        try:
            if equals:
                usable = len(word.split()) == 1 and 0 < len(phones.split()) <= MAX_PRONUNCIATION_PHONES
                require(usable, "A pronunciation needs one word, =, and its phones.")
                found.pronunciations.setdefault(word.strip(), []).append(phones.split())
            elif heading := re.fullmatch(r"\[\s*(\S+?)\s*\]", line):
                name = heading[1]
            elif match := _BOOST.fullmatch(line[:_LONGEST_LINE]):
                is_doubtful = line == f"{match[1]} {match[2]}" and match[2].isdigit()
                require(
                    not is_doubtful,
                    f"If {match[2]} is a boost, put a comma before it. If it is said, add a boost, as in `, 10`.",
                )
                require(not re.fullmatch(r"\d{1,3},\d{3}", match[2]), "Write its boost with no comma in it.")
                found.add(name, match[1], float(match[2].replace(",", ".")))
            elif line:
                require(not re.search(r"[;\t]|(?<!\d)[,:]|[,:](?!\d)", line), "Give a phrase, and perhaps a boost.")
                found.add(name, line, DEFAULT_BOOST)
        except VinsaError as error:
            raise FileError(path, f"cannot use {excerpt(line)}", str(error).rstrip("."), number) from None
    return found


def with_new_members(model: LanguageModel, new: NewWords, normalize: bool | None) -> tuple[LanguageModel, list[str]]:
    """Return the model with those that go into its classes, and their words as it spells them."""
    by_class = {name: _respelled(model, boosts, normalize) for name, boosts in new.boosts.items() if name is not None}
    if not by_class:
        return model, []
    if not isinstance(model, ClassModel):
        raise VinsaError(f"The model has no classes, so no [{some_of(by_class)}]. Remove those headings.")
    words = [word for phrases in by_class.values() for phrase in phrases for word in phrase]
    return model.with_members(by_class), words


def with_new_words(
    model: LanguageModel, boosts: Mapping[Phrase, float], normalize: bool | None
) -> tuple[LanguageModel, list[str]]:
    """Return the model with some words that go into no class, and those words as it spells them."""
    if not boosts:
        return model, []
    spelled = _respelled(model, boosts, normalize)
    return boosted(model.automaton(), spelled), [word for phrase in spelled for word in phrase]


def _respelled(model: LanguageModel, boosts: Mapping[Phrase, float], normalize: bool | None) -> dict[Phrase, float]:
    """Return the phrases in the model's words. A new word that is spoken as it is written keeps its spelling."""
    respelled = respelling_for(model.vocabulary, normalize)
    spelled = {}
    for phrase, boost in boosts.items():
        as_written = {word.casefold(): word for word in phrase}
        words = (
            word if word in model.vocabulary else as_written.get(word.casefold(), word) for word in respelled(phrase)
        )
        spelled[tuple(words)] = boost
    return spelled
