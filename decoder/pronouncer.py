"""Known words in a model's units: for alignment, training and keywords."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice, product

import numpy as np

from acoustic.alignment.aligned import TranscriptGraph, hmm_transcript_graph
from acoustic.alignment.graph import Variants
from acoustic.hmm import HmmSet
from acoustic.neural.graph import spelling_table, token_graph
from acoustic.neural.tokens import BOUNDARY
from decoder.ctc_lexicon import Speller
from decoder.dictionary import Dictionary
from decoder.lexicon import model_phones
from lm.text.script import Reading
from vinsa_support.errors import VinsaError, some_of
from vinsa_support.writing_systems import plain_letters

_MOST_OF_A_READING = 4  # pronunciations, where it has several words
Readings = Sequence[Reading]  # the ways to say one piece of a transcript; none for a noise


class Pronouncer(ABC):
    unit_names: Sequence[str]
    width: int  # of the scores
    letters: Sequence[tuple[int, bytes] | None] | None = None  # what each column spells, for a model that writes
    _between: Sequence[int]  # the words of a reading
    _noises: Variants

    def __init__(self) -> None:
        self._known: dict[str, Variants] = {}

    @abstractmethod
    def _look_up(self, word: str) -> Variants: ...

    @abstractmethod
    def graph(self, spoken: Sequence[Variants]) -> TranscriptGraph: ...

    @cached_property
    def filler_columns(self) -> np.ndarray:
        """The columns of the scores that stand for silence and noise."""
        return np.zeros(0, np.int64)

    def prepared(self, blocks: Iterable[np.ndarray]) -> Iterable[np.ndarray]:
        """Return the scores as its graphs need them."""
        return blocks

    def variants(self, word: str) -> Variants:
        if word not in self._known:
            self._known[word] = self._look_up(word)
        return self._known[word]

    def missing(self, pieces: Iterable[Readings]) -> list[str]:
        """Return the words that leave a piece with no way to be said."""
        unsayable = (
            readings
            for readings in pieces
            if readings and not any(all(map(self.variants, reading)) for reading in readings)
        )
        return list(dict.fromkeys(word for readings in unsayable for word in readings[0] if not self.variants(word)))

    def __call__(self, pieces: Sequence[Readings]) -> list[Variants]:
        if missing := self.missing(pieces):
            raise VinsaError(f"there is no usable pronunciation of {some_of(missing)}. Add it to the dictionary.")
        return [
            list(dict.fromkeys(variant for reading in readings for variant in self._joined(reading))) or self._noises
            for readings in pieces
        ]

    def _joined(self, reading: Reading) -> Iterable[Sequence[int]]:
        if len(reading) == 1:
            return self.variants(reading[0])
        choices = islice(product(*map(self.variants, reading)), _MOST_OF_A_READING)
        return (
            tuple(unit for word in words for unit in (*self._between, *word))[len(self._between) :] for words in choices
        )


class PhonePronouncer(Pronouncer):
    def __init__(self, dictionary: Dictionary, hmms: HmmSet, noises: Mapping[str, Sequence[int]] | None = None) -> None:
        super().__init__()
        numbers = model_phones(dictionary.phone_names, hmms.phones).tolist()
        self._dictionary = dictionary
        self._numbers = dict(zip(dictionary.phone_names, numbers, strict=True))
        self._hmms = hmms
        self.unit_names = hmms.phones
        self.width = hmms.columns
        self._between = ()
        self._noises = [(hmms.silence,), *map(tuple, (noises or {}).values())]

    @cached_property
    def filler_columns(self) -> np.ndarray:
        fillers = np.isin(self._hmms.base_phone, [phone for noise in self._noises for phone in noise])
        return np.unique(self._hmms.states[fillers])

    def _look_up(self, word: str) -> Variants:
        listed = self._dictionary.pronunciations(word)
        return [
            variant
            for variant in dict.fromkeys(tuple(map(self._numbers.__getitem__, variant)) for variant in listed)
            if min(variant) >= 0
        ]

    def graph(self, spoken: Sequence[Variants]) -> TranscriptGraph:
        return hmm_transcript_graph(spoken, self._hmms)


class TokenPronouncer(Pronouncer):
    """Its units are bytes, which the graph cuts into tokens. A noise takes no frames."""

    def __init__(self, speller: Speller) -> None:
        super().__init__()
        self._speller = speller
        self.unit_names = speller.tokens.names
        self.width = len(speller.tokens.names)
        self._table = spelling_table(speller.meanings)
        self._between = BOUNDARY
        self._noises = [()]
        self.blank = speller.tokens.blank
        self.letters = speller.meanings if speller.by_letters else None
        self._like_blank = [
            *self._table.get(b"", ()),
            *(n for n, meaning in enumerate(speller.meanings) if meaning is None),
        ]

    def prepared(self, blocks: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
        """Yield the scores as the graphs need them. Marks and special tokens count as the blank."""
        for block in blocks:
            merged = block.copy()
            merged[:, self.blank] = block[:, self._like_blank].max(axis=1)
            yield merged

    def _look_up(self, word: str) -> Variants:
        return list(map(tuple, self._speller.spellings(word) or self._speller.spellings(plain_letters(word))))

    def graph(self, spoken: Sequence[Variants]) -> TranscriptGraph:
        return token_graph([list(map(bytes, variants)) for variants in spoken], self._table, self.blank)
