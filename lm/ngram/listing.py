"""N-grams listed word by word, as files hold them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from lm.ngram.trie import Level, ngram_words

_PART = 1 << 15


class Listing(NamedTuple):
    """The n-grams of one order. Of an n-gram listed twice, the first counts."""

    words: np.ndarray  # int32[n-gram, word]
    log_probabilities: np.ndarray
    log_backoffs: np.ndarray


def in_parts(levels: Sequence[Level], log_probabilities: np.ndarray, log_backoffs: np.ndarray) -> Iterator[Listing]:
    """List the last level."""
    for start in range(0, len(log_probabilities), _PART):
        part = slice(start, start + _PART)
        yield Listing(ngram_words(levels, part), log_probabilities[part], log_backoffs[part])
