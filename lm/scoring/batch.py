"""Scoring many sentences at once, with words split and looked up in compiled code."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from lm.automaton import Automaton
from lm.model import LanguageModel
from lm.paths import score_tokens
from lm.text.vocabulary import BEGIN, END, MISSING, Vocabulary
from vinsa_support.errors import require
from vinsa_support.files.store import read_only
from vinsa_support.kernels.jit import int64, kernel, subkernel
from vinsa_support.type_checks import checks_types

_NEWLINE = ord("\n")
_SPACE = ord(" ")
_SENTENCES_AT_ONCE = 4096


class _WordTable(NamedTuple):
    spellings: np.ndarray  # uint8: the words, each followed by a newline
    starts: np.ndarray  # int64[word + 1]
    slots: np.ndarray  # int32: a hash table of words, MISSING where empty


_tables: WeakKeyDictionary[Vocabulary, _WordTable] = WeakKeyDictionary()


@checks_types
def score_sentences(model: LanguageModel, sentences: Sequence[str]) -> np.ndarray:
    """Return what `model.log_probability` gives for each sentence. For an automaton this is many times faster.

    Args:
        model: The language model.
        sentences: Each as a string.
    """
    require(not isinstance(sentences, str), "Give a list of sentences.")
    if not isinstance(model, Automaton):
        return np.array([model.log_probability(sentence) for sentence in sentences], np.float64)
    if model.vocabulary not in _tables:
        _tables[model.vocabulary] = _word_table(model.vocabulary)
    totals = [np.zeros(0)]
    for start in range(0, len(sentences), _SENTENCES_AT_ONCE):
        batch = sentences[start : start + _SENTENCES_AT_ONCE]
        text = "\n".join([*batch, ""])
        if not text.isascii() or text.count("\n") != len(batch):
            text = "".join(" ".join(sentence.split()) + "\n" for sentence in batch)
        data = np.frombuffer(text.encode(errors="replace"), np.uint8)
        tokens = np.empty(len(data) + len(batch), np.int32)
        firsts = np.empty(len(batch), np.int64)
        count = _tokenize(_tables[model.vocabulary], data, model.vocabulary.unknown, tokens, firsts)
        scores = score_tokens(model.arcs, model.start_state, tokens[:count], one_path=model.is_ngram)
        totals.append(np.add.reduceat(scores, firsts))
    return np.concatenate(totals)


def _word_table(vocabulary: Vocabulary) -> _WordTable:
    spellings = read_only(np.append(vocabulary.packed(), _NEWLINE), np.uint8)
    starts = np.append(0, np.flatnonzero(spellings == _NEWLINE) + 1)
    table = _WordTable(spellings, starts, np.full(2 << len(vocabulary).bit_length(), MISSING, np.int32))
    _fill(table)
    return table


@subkernel
def _find_slot(table: _WordTable, text: np.ndarray, start: int, stop: int) -> int:
    """Return the slot that holds this word, or the empty one where it would go."""
    code = np.uint64(0)
    for place in range(start, stop):
        code = (code + text[np.uint64(place)]) * np.uint64(0x9E3779B97F4A7C15)
    slot = int64(code >> np.uint64(33)) & (len(table.slots) - 1)
    while table.slots[slot] != MISSING:
        word = table.slots[slot]
        if table.starts[word + 1] - table.starts[word] - 1 == stop - start:
            shift = table.starts[word] - start
            differences = 0
            for place in range(start, stop):
                differences += table.spellings[np.uint64(place + shift)] != text[np.uint64(place)]
            if not differences:
                break
        slot = (slot + 1) & (len(table.slots) - 1)
    return slot


@kernel
def _fill(table: _WordTable) -> None:
    for word in range(len(table.starts) - 1):
        table.slots[_find_slot(table, table.spellings, table.starts[word], table.starts[word + 1] - 1)] = word


@kernel
def _tokenize(table: _WordTable, text: np.ndarray, unknown: int, tokens: np.ndarray, firsts: np.ndarray) -> int:
    """Write each line as `<s> words </s>` and note where it starts. Returns the number of tokens."""
    count = place = 0
    for line in range(len(firsts)):
        firsts[line] = count
        tokens[count] = BEGIN
        count += 1
        while text[place] != _NEWLINE:
            start = place
            while text[place] > _SPACE:
                place += 1
            if place == start:
                place += 1
                continue
            word = table.slots[_find_slot(table, text, start, place)]
            if word != BEGIN and word != END:
                tokens[count] = unknown if word == MISSING else word
                count += 1
        tokens[count] = END
        count = count + 1
        place = place + 1
    return count
