"""Finding phrases by mutual information: join the pair of neighbours that shares most, again and again."""

from collections.abc import Iterable

import numpy as np

from lm.ngram.trie import ngram_keys
from lm.text.corpus import Corpus
from lm.text.vocabulary import END, MISSING, UNKNOWN_WORD

_MIN_COUNT = 3
_LONGEST = 6


def phrases_by_information(corpus: Corpus, count: int, excluded: Iterable[str] = ()) -> list[str]:
    """Return up to `count` phrases, commonest first, with none of the excluded words. A sort of the text per join."""
    units: list[tuple[str, ...]] = [(word,) for word in corpus.vocabulary]
    barred = corpus.vocabulary.numbers([*excluded, UNKNOWN_WORD])
    tokens = np.where((corpus.tokens <= END) | np.isin(corpus.tokens, barred), MISSING, corpus.tokens)
    while True:
        seen = np.bincount(tokens[tokens != MISSING], minlength=len(units))
        # A phrase that a longer one has absorbed no longer counts.
        found = [unit for unit in range(len(corpus.vocabulary), len(units)) if seen[unit] >= _MIN_COUNT]
        if len(found) >= count or not (pair := _best_pair(tokens, seen, np.array(list(map(len, units))))):
            return [" ".join(units[unit]) for unit in sorted(found, key=lambda unit: -seen[unit])]
        places = np.flatnonzero((tokens[:-1] == pair[0]) & (tokens[1:] == pair[1]))
        tokens[places] = len(units)
        tokens = np.delete(tokens, places + 1)
        units.append(units[pair[0]] + units[pair[1]])


def _best_pair(tokens: np.ndarray, seen: np.ndarray, lengths: np.ndarray) -> tuple[int, int] | None:
    """Return the pair with the highest P(a, b) log(P(a, b) / (P(a) P(b))), if any is positive."""
    left, right = tokens[:-1], tokens[1:]
    usable = (left != MISSING) & (right != MISSING) & (left != right) & (lengths[left] + lengths[right] <= _LONGEST)
    keys, together = np.unique(ngram_keys(left[usable], right[usable]), return_counts=True)
    left, right = keys >> 32, keys.astype(np.int32)
    information = (together >= _MIN_COUNT) * together * np.log(together * len(tokens) / (seen[left] * seen[right]))
    if information.max(initial=0) <= 0:
        return None
    return int(left[information.argmax()]), int(right[information.argmax()])
