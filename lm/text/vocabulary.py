"""Words and their numbers."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import repeat

import numpy as np

from vinsa_support.store import pack_words, unpack_words

BEGIN_WORD, END_WORD, UNKNOWN_WORD = "<s>", "</s>", "<unk>"
BEGIN, END = 0, 1  # in every vocabulary
MISSING = -1  # the number of a word that a vocabulary lacks
_SPELLINGS = {"<S>": BEGIN_WORD, "</S>": END_WORD, "<UNK>": UNKNOWN_WORD}


def standard_spelling(word: str) -> str:
    return _SPELLINGS.get(word, word)


class Vocabulary:
    """`<s>`, `</s>`, then the given words in order, each once.

    Args:
        words: In the order of their numbers.
    """

    def __init__(self, words: Iterable[str]) -> None:
        self.words: list[str] = list(dict.fromkeys([BEGIN_WORD, END_WORD, *words]))

    def packed(self) -> np.ndarray:
        """Internal: the words as one array."""
        return pack_words(self.words)

    @classmethod
    def unpacked(cls, packed: np.ndarray) -> "Vocabulary":
        """Internal: from such an array."""
        return cls(unpack_words(packed))

    def __len__(self) -> int:
        return len(self.words)

    def __iter__(self) -> Iterator[str]:
        return iter(self.words)

    def __contains__(self, word: object) -> bool:
        return word in self.index

    @cached_property
    def index(self) -> dict[str, int]:
        return dict(zip(self.words, range(len(self.words)), strict=True))

    @property
    def unknown(self) -> int:
        """The number of `<unk>`, or MISSING if the vocabulary is closed."""
        return self.index.get(UNKNOWN_WORD, MISSING)

    def numbers(self, words: Sequence[str]) -> np.ndarray:
        """Each word's number; -1 for one that it lacks.

        Args:
            words: To look up.
        """
        return np.fromiter(map(self.index.get, words, repeat(MISSING)), np.int32, len(words))

    def numbers_in_any_case(self, words: Sequence[str]) -> np.ndarray:
        """Like `numbers`, but a word that is missing is also tried in lower and upper case.

        Args:
            words: To look up.
        """
        numbers = self.numbers(words)
        for change_case in str.lower, str.upper:
            missing = np.flatnonzero(numbers == MISSING)
            numbers[missing] = self.numbers([change_case(words[index]) for index in missing.tolist()])
        return numbers
