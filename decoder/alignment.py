"""Forced alignment in terms of words: their pronunciations in, their times and their phones' out."""

from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from acoustic.alignment.aligned import Aligned
from acoustic.alignment.graph import NO_WORD, Variants
from decoder.dictionary import Dictionary
from decoder.lexicon import model_phones
from vinsa_support.errors import VinsaError, some_of


class Pronouncer:
    """Spells words in an acoustic model's phones."""

    def __init__(
        self, dictionary: Dictionary, phones: Sequence[str], noises: Mapping[str, Sequence[int]] | None = None
    ) -> None:
        numbers = model_phones(dictionary.phone_names, phones).tolist()
        self._dictionary, self._numbers = dictionary, dict(zip(dictionary.phone_names, numbers, strict=True))
        self._noises = {word.casefold(): [own] for word, own in (noises or {}).items()}
        self._known: dict[str, Variants] = {}

    def _variants(self, word: str) -> Variants:
        if word not in self._known:
            listed = self._dictionary.pronunciations(word)
            spelled = dict.fromkeys(tuple(self._numbers[phone] for phone in own) for own in listed)
            self._known[word] = [own for own in spelled if min(own) >= 0] or self._noises.get(word.casefold(), [])
        return self._known[word]

    def missing(self, words: Iterable[str]) -> list[str]:
        return [word for word in dict.fromkeys(words) if not self._variants(word)]

    def __call__(self, words: Sequence[str]) -> list[Variants]:
        if missing := self.missing(words):
            raise VinsaError(f"there is no usable pronunciation of {some_of(missing)}. Add it to the dictionary.")
        return [self._variants(word) for word in words]


def word_spans(aligned: Aligned) -> Iterator[tuple[int, int, int]]:
    """(place in the transcript, first frame, frame after the last)"""
    return (span for span in _runs(aligned.words) if span[0] != NO_WORD)


def phone_spans(aligned: Aligned) -> Iterator[tuple[int, int, int]]:
    """(phone, first frame, frame after the last), silences included."""
    return ((int(aligned.graph.contexts[node, 1]), start, stop) for node, start, stop in _runs(aligned.path.node))


def _runs(values: np.ndarray) -> Iterator[tuple[int, int, int]]:
    starts = np.flatnonzero(np.diff(values, prepend=values[0] - 1)).tolist()
    return zip(values[starts].tolist(), starts, [*starts[1:], len(values)], strict=True)
