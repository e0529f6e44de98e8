"""How many words a stretch of speech may hold (De Mori and Kuhn, equation 5).

    P(evidence | m words) = sum over s of P(evidence | s syllables) P(s syllables | m words)

The evidence is how long the speech lasts. Syllables are counted from the spelling of the lattice's words.
"""

import re

import numpy as np

from decoder.lattice.graph import Lattice

_SYLLABLE = re.compile(r"[aeiouy]+")
_SILENT_ENDING = re.compile(r"(?<=[^aeiouyl])e[sd]?$")
_SPREAD = 0.6  # of the log length of one syllable; that of several is less
_LEAST_SPREAD = 0.2  # since the speaker's pace varies
_NEGLIGIBLE = 0.01  # of the likeliest number's probability


class GapLengths:
    def __init__(self, lattice: Lattice, most_words: int) -> None:
        edges = lattice.edges
        posteriors = lattice.posteriors() * (lattice.edges.label >= 0)
        counted = [max(len(_SYLLABLE.findall(_SILENT_ENDING.sub("", word.lower()))), 1) for word in lattice.words]
        syllables = np.array([*counted, 0, 0])[edges.label]
        seconds = (lattice.times[edges.target] - lattice.times[edges.source]) * (edges.label >= 0)
        self._pace = max(posteriors @ seconds, 1e-3) / max(posteriors @ syllables, 1e-3)
        self._seconds_before = lattice.totals(seconds, best_path=True)[0]
        one_word = np.bincount(syllables, posteriors + 1e-3 * (edges.label >= 0)) + 1e-12
        self._syllables = np.zeros((most_words + 1, most_words * (len(one_word) - 1) + 1))  # [words, syllables]
        self._syllables[0, 0] = 1
        for words in range(most_words):
            self._syllables[words + 1] = np.convolve(self._syllables[words], one_word / one_word.sum())[
                : self._syllables.shape[1]
            ]

    def before(self, node: int) -> range:
        """Return the practical numbers of words before a node."""
        if (seconds := self._seconds_before[node]) <= 0:
            return range(1)
        syllables = np.arange(1, self._syllables.shape[1])
        spread = np.maximum(_SPREAD / np.sqrt(syllables), _LEAST_SPREAD)
        fit = self._syllables[:, 1:] @ (
            np.exp(-0.5 * (np.log(seconds / self._pace / syllables) / spread) ** 2) / spread
        )
        likely = np.flatnonzero(fit >= _NEGLIGIBLE * fit.max())
        return range(likely[0], likely[-1] + 1)
