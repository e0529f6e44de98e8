"""An automaton as Kaldi's grammar G, which must be deterministic so that its composition with a lexicon is.

A state may have several arcs for one word, and several null transitions. Each is made the only one of its kind by
spreading them along a chain of new states, which `#0` joins. No path is lost or gained, and none changes its weight.
"""

import codecs
from collections.abc import Iterator, Mapping
from itertools import count

import numpy as np

from lm.arcs import NULL_WORD
from lm.automaton import Automaton
from lm.text.vocabulary import END, UNKNOWN_WORD
from vinsa_support.errors import FileError, StrPath, require, some_of, warn
from vinsa_support.files.opening import read_bytes
from vinsa_support.files.text import clean_word

EPSILON = "<eps>"
BACKOFF = "#0"
_Frontier = tuple[tuple[int, float], ...]  # the states that null transitions have reached, with their weights


def read_symbols(path: StrPath) -> dict[str, int]:
    """Return the numbers of the words in Kaldi's `words.txt`."""
    numbers = {}
    for line_number, line in enumerate(read_bytes(path).removeprefix(codecs.BOM_UTF8).splitlines(), 1):
        fields = [field.decode(errors="surrogateescape") for field in line.split()]  # Kaldi compares bytes
        if not fields:
            continue
        if len(fields) != 2 or not (fields[1].isascii() and fields[1].isdigit() and len(fields[1]) < 11):
            raise FileError(path, "this is not a word and its number", "Give Kaldi's words.txt", line_number)
        numbers[fields[0]] = int(fields[1])
    if BACKOFF not in numbers or numbers.get(EPSILON) != 0:
        raise FileError(path, f"it lacks {BACKOFF}, or {EPSILON} as number 0", "Give the words.txt of a lang folder")
    return numbers


def kaldi_lines(automaton: Automaton, symbols: Mapping[str, int]) -> Iterator[str]:
    """Yield the lines of the graph in OpenFst's text format, with the start state first."""
    spellings = _spellings(automaton, symbols)
    new_states = count(automaton.state_count)
    numbers: dict[_Frontier, int] = {}
    waiting: list[tuple[int, _Frontier]] = []

    def state_for(frontier: _Frontier) -> int:
        if frontier not in numbers:
            numbers[frontier] = frontier[0][0] if len(frontier) == 1 else next(new_states)
            waiting.append((numbers[frontier], frontier))
        return numbers[frontier]

    state_for(((automaton.start_state, 0.0),))
    while waiting:
        source, ((state, _), *others) = waiting.pop()
        reached = dict(others)
        layers: list[dict[int, tuple[float, int]]] = []
        for word, weight, target in automaton.arcs.leaving(state):
            if word == NULL_WORD:
                reached[target] = float(np.logaddexp(reached.get(target, -np.inf), weight))
            elif word == END or spellings[word]:
                _free_layer(layers, word)[word] = weight, target
        for depth, layer in enumerate(layers):
            if depth:
                deeper = next(new_states)
                yield _arc(source, deeper, BACKOFF, 0.0)
                source = deeper
            for word, (weight, target) in layer.items():
                if word == END:
                    yield f"{source}\t{0 - weight:.7g}"
                else:
                    yield _arc(source, state_for(((target, 0.0),)), spellings[word], weight)
        if reached:
            top = max(reached)  # null transitions lead to lower numbers, so nothing later leads to this one
            frontier = tuple((each, round(reached[each] - reached[top], 6)) for each in sorted(reached, reverse=True))
            yield _arc(source, state_for(frontier), BACKOFF, reached[top])


def _free_layer(layers: list[dict[int, tuple[float, int]]], word: int) -> dict[int, tuple[float, int]]:
    if not layers or word in layers[-1]:
        layers.append({})
    return next(layer for layer in layers if word not in layer)


def _arc(source: int, target: int, symbol: str, weight: float) -> str:
    return f"{source}\t{target}\t{symbol}\t{EPSILON if symbol == BACKOFF else symbol}\t{0 - weight:.7g}"


def _spellings(automaton: Automaton, symbols: Mapping[str, int]) -> list[str]:
    """Return the table's spelling of each word of the model, or nothing where it lacks the word."""
    words = automaton.vocabulary.words
    others = {clean_word(word).casefold(): word for word in symbols if word not in automaton.vocabulary}
    spellings = [word if word in symbols else others.pop(word.casefold(), "") for word in words]
    spoken = list(zip(words, spellings, strict=True))[END + 1 :]
    require(any(spelling for _, spelling in spoken), "The symbol table has none of the model's words. Give its own.")
    lacking = [word for word, spelling in spoken if not spelling and word != UNKNOWN_WORD]
    if lacking:
        warn(f"{len(lacking):,} word(s) are not in the symbol table, and are left out: {some_of(lacking)}.")
    return spellings
