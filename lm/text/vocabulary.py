"""Words and their numbers."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import repeat

import numpy as np

from vinsa_support.files.store import pack_words, unpack_words

BEGIN_WORD = "<s>"
END_WORD = "</s>"
UNKNOWN_WORD = "<unk>"
BEGIN, END = 0, 1  # in every vocabulary
MISSING = -1  # the number of a word that a vocabulary lacks
_SPELLINGS = {"<S>": BEGIN_WORD, "</S>": END_WORD, "<UNK>": UNKNOWN_WORD}
HTK_MARKS = dict.fromkeys(["SENT-START", "!SENT_START", "!ENTER"], BEGIN_WORD)
HTK_MARKS |= dict.fromkeys(["SENT-END", "!SENT_END", "!EXIT"], END_WORD)
Phrase = tuple[str, ...]


def standard_spelling(word: str) -> str:
    return _SPELLINGS.get(word, word)


def case_of(words: Iterable[str]) -> str:
    """Return `lower`, `upper` or `mixed`. Marks such as `<unk>` and `[city]` do not count."""
    letters = "".join(word for word in words if not word.startswith(("<", "[")))
    if letters == letters.lower():
        return "lower"
    return "upper" if letters == letters.upper() else "mixed"


class Vocabulary:
    """`<s>`, `</s>`, then the given words in order, each once.

    Args:
        words: The words, in the order of their numbers.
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
        """Return each word's number; -1 for one that it lacks.

        Args:
            words: The words to look up.
        """
        return np.fromiter(map(self.index.get, words, repeat(MISSING)), np.int32, len(words))

    def in_own_case(self, words: Iterable[str]) -> list[str]:
        """Internal: the words, with each that it has only in another case spelled as it has it."""
        return [word if word in self.index else self._by_folded.get(word.casefold(), word) for word in words]

    @cached_property
    def _by_folded(self) -> dict[str, str]:
        return {word.casefold(): word for word in reversed(self.words)}

    def numbers_in_any_case(self, words: Sequence[str]) -> np.ndarray:
        """Return what `numbers` does, but try a missing word in lower and upper case too.

        Args:
            words: The words to look up.
        """
        numbers = self.numbers(words)
        for change_case in str.lower, str.upper:
            missing = np.flatnonzero(numbers == MISSING)
            numbers[missing] = self.numbers([change_case(words[index]) for index in missing.tolist()])
        return numbers


def is_mark(word: str) -> bool:
    """Return whether a token stands for something other than a word, as `<unk>`, `[noise]` and `++um++` do."""
    return word[:1] + word[-1:] in ("<>", "[]", "{}", "++")
