"""Guessing pronunciations with a joint-sequence model (Bisani and Ney, 2008).

Each letter of the dictionary is paired with 0 to 2 phones by EM. A Kneser-Ney n-gram over those pairs
then scores a lattice of every pair that each letter of a new word could be.
"""

import unicodedata
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from decoder.dictionary import Dictionary
from decoder.lattice.compose import compose
from decoder.lattice.graph import SENTENCE_END, Lattice, make_edges
from lm.automaton import Automaton
from lm.ngram.smoothing import train_ngram
from lm.text.corpus import Corpus
from lm.text.vocabulary import BEGIN, END, Vocabulary
from vinsa_support.arrays import spread
from vinsa_support.errors import collecting_warnings, require
from vinsa_support.kernels.jit import kernel, subkernel

ORDER = 7
_ITERATIONS = 10
_BEAM = 12.0
_LONGEST = 60  # letters
_MAX_PAIRS = 1 << 26
_JOIN = "|"  # between a pair's letter and each of its phones


class _Entries(NamedTuple):
    letters: np.ndarray
    first_letter: np.ndarray
    phones: np.ndarray  # from 1
    first_phone: np.ndarray
    base: int  # a pair's sound is 0, phone, or first phone x base + second


class LetterToSound:
    def __init__(self, model: Automaton) -> None:
        self.model = model
        self._pairs = defaultdict[str, list[str]](list)
        for pair in model.vocabulary.words[END + 1 :]:
            self._pairs[pair[0]].append(pair)

    def guess(self, word: str) -> tuple[str, ...]:
        """Return the most probable phones; none if the word has a character that the dictionary never uses."""
        letters = [known for letter in word.lower() for known in self._known_form(letter)]
        if not 0 < len(letters) <= _LONGEST or not all(letter in self._pairs for letter in letters):
            return ()
        pairs = [pair for letter in letters for pair in self._pairs[letter]]
        source = np.repeat(np.arange(len(letters) + 1), [*(len(self._pairs[letter]) for letter in letters), 1])
        edges = make_edges(source, source + 1, np.append(np.arange(len(pairs)), SENTENCE_END), 0 * source, 0 * source)
        scored = compose(Lattice(pairs, np.zeros(len(letters) + 2), edges, 1.0, 0.0), self.model, _BEAM)
        chosen = scored.edges.label[scored.best_edges()][:-1].tolist() if scored else []
        return tuple(phone for label in chosen for phone in pairs[label][2:].split(_JOIN) if phone)

    def _known_form(self, letter: str) -> str:
        if letter in self._pairs:
            return letter
        return "".join(part for part in unicodedata.normalize("NFKD", letter) if not unicodedata.combining(part))


def train_letter_to_sound(dictionary: Dictionary) -> Automaton:
    spellings = np.repeat(
        np.array([word.lower() for word in dictionary.words], object), np.diff(dictionary.first_variant)
    )
    codes = np.frombuffer("".join(spellings).encode("utf-32-le"), np.uint32)
    alphabet, letters = np.unique(codes, return_inverse=True)
    lengths = np.array([len(spelling) for spelling in spellings])
    base = len(dictionary.phone_names) + 1
    require(len(alphabet) * base**2 <= _MAX_PAIRS, "The dictionary has too many letters and phones to guess from.")
    phones = dictionary.phones.astype(np.int64) + 1
    first_phone = dictionary.first_phone.astype(np.int64)
    entries = _Entries(letters, np.append(0, np.cumsum(lengths)), phones, first_phone, base)

    # One phone a letter is the likeliest start.
    shares = np.tile(
        np.concatenate([[0.1], np.ones(base - 1) / base, np.full(base**2 - base, 0.1 / base**2)]), (len(alphabet), 1)
    )
    scratch = np.zeros((2, _LONGEST + 1, 2 * _LONGEST + 3))
    sounds = np.full(len(letters), -1)
    for _ in range(_ITERATIONS):
        counts = np.zeros_like(shares)
        _align(entries, shares, counts, scratch, sounds)
        shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1e-300)
    aligned = np.flatnonzero(sounds[entries.first_letter[:-1]] >= 0)
    require(len(aligned), "No entry of the dictionary pairs letters with phones, so nothing can be guessed.")
    places, entry = spread(entries.first_letter[aligned], lengths[aligned])
    pairs, pair_of = np.unique(letters[places] * base**2 + sounds[places], return_inverse=True)
    names = [
        _JOIN.join(
            [
                chr(alphabet[pair // base**2]),
                *(dictionary.phone_names[part - 1] for part in divmod(pair % base**2, base) if part),
            ]
        )
        for pair in pairs.tolist()
    ]
    tokens = np.full(len(places) + 2 * len(aligned), END, np.int32)
    tokens[np.cumsum(lengths[aligned] + 2) - lengths[aligned] - 2] = BEGIN
    tokens[np.arange(len(places)) + 2 * entry + 1] = END + 1 + pair_of
    with collecting_warnings():  # that letters are too few for discounts is no news
        return train_ngram(Corpus(Vocabulary(names), tokens, np.zeros(1, np.int64)), ORDER)


@subkernel
def _sound(entries: _Entries, stop: int, count: int) -> int:
    """Return the sound of the `count` phones before `stop`."""
    sound = 0
    for place in range(stop - count, stop):
        sound = sound * entries.base + entries.phones[place]
    return sound


@kernel
def _align(entries: _Entries, shares: np.ndarray, counts: np.ndarray, scratch: np.ndarray, sounds: np.ndarray) -> None:
    """Add each pair's expected count, and give each letter its sound along the likeliest steps; -1 if none."""
    forward, backward = scratch[0], scratch[1]
    for entry in range(len(entries.first_letter) - 1):
        letters = entries.letters[entries.first_letter[entry] : entries.first_letter[entry + 1]]
        first = entries.first_phone[entry]
        phones = entries.first_phone[entry + 1] - first
        if len(letters) > _LONGEST or phones > 2 * len(letters):
            continue
        for row in range(len(letters) + 1):
            for column in range(phones + 1):
                forward[row, column] = row == 0 and column == 0
                backward[row, column] = 0
                for count in range(min(column, 2) + 1 if row else 0):
                    share = shares[letters[row - 1], _sound(entries, first + column, count)]
                    forward[row, column] += forward[row - 1, column - count] * share
        if not forward[len(letters), phones] > 1e-280:
            continue
        backward[len(letters), phones] = 1 / forward[len(letters), phones]
        on_path = phones
        for row in range(len(letters), 0, -1):
            best = -1.0
            taken = 0
            for column in range(phones + 1):
                for count in range(min(column, 2) + 1):
                    sound = _sound(entries, first + column, count)
                    onward = backward[row, column] * shares[letters[row - 1], sound]
                    backward[row - 1, column - count] += onward
                    counts[letters[row - 1], sound] += forward[row - 1, column - count] * onward
                    if column == on_path and forward[row - 1, column - count] * onward > best:
                        best = forward[row - 1, column - count] * onward
                        taken = count
            sounds[entries.first_letter[entry] + row - 1] = _sound(entries, first + on_path, taken)
            on_path -= taken
