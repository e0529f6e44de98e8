"""A cache for words that were recognised, and so may be wrong.

It rescales a rare word's probability by how much more often the session has had it than the model expects (Kneser,
Peters and Klakow, 1997). Unlike an interpolated cache, it favours a word only where the model allows it anyway.
"""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple

# These were set on synthetic ATIS, clean and in noise, and checked on LibriSpeech.
_RARE_BELOW = 0.003
_SHARE = 0.3  # of the session in a word's expected frequency
_POWER = 0.7
_PRIOR_WORDS = 20.0
_HALF_LIFE = 100  # words
_FORGOTTEN_BELOW = 1e-3


class RecentWords(NamedTuple):
    counts: Mapping[str, float] = {}
    total: float = 0.0

    def with_words(self, words: Iterable[tuple[str, float]]) -> "RecentWords":
        """Return the counts after some more words, each of which counts by its posterior probability."""
        heard = list(words)
        decay = 0.5 ** (len(heard) / _HALF_LIFE)
        counts = {word: count * decay for word, count in self.counts.items() if count > _FORGOTTEN_BELOW}
        for word, posterior in heard:
            counts[word.lower()] = counts.get(word.lower(), 0.0) + posterior
        return RecentWords(counts, self.total * decay + sum(posterior for _, posterior in heard))

    def bonus(self, word: str, frequency: float) -> float:
        """Return what is added to the log probability of a word that the model expects with this frequency."""
        if frequency >= _RARE_BELOW:
            return 0.0
        surplus = self.counts.get(word.lower(), 0.0) / frequency - self.total
        return _POWER * math.log1p(_SHARE * surplus / (self.total + _PRIOR_WORDS))
