"""A figure with its standard error. Its interval and its p-value both come from Student's t, so they always agree."""

import math
from collections.abc import Collection
from typing import NamedTuple

LEVEL = 0.05
_POWER = 0.8
_WIDEST = 50.0  # a logarithm, past which an interval is all the range anyway


class Estimate(NamedTuple):
    """A rate or a difference of rates, in percent, from this many independent blocks."""

    value: float
    standard_error: float
    blocks: float  # see `effective_blocks`

    def interval(self, comparisons: int = 1) -> tuple[float, float]:
        """Return the interval that holds, together with those of so many comparisons, 95 times in 100."""
        reach = self._quantile(1 - LEVEL / 2 / comparisons) * self.standard_error
        return self.value - reach, self.value + reach

    def p_value(self, comparisons: int = 1) -> float:
        """Return the two-sided p-value against a true value of 0, times the number of comparisons."""
        from scipy.special import stdtr

        tail = float(stdtr(self._degrees, -abs(self.value) / self.standard_error))
        return min(comparisons * 2 * tail, 1.0)

    def rate_interval(self) -> tuple[float, float]:
        """Return the interval of an error rate.

        A few poor speakers give a rate a long upper tail. So the interval is that of its logarithm, and each two blocks
        count as one degree of freedom.
        """
        _, plain_high = self._replace(blocks=self.blocks / 2 + 1).interval()
        if not self.value:
            return 0.0, min(2 * plain_high, 100.0)
        factor = math.exp(min((plain_high - self.value) / self.value, _WIDEST))
        return self.value / factor, min(self.value * factor, max(100.0, 2 * self.value))

    def detectable(self, comparisons: int) -> float:
        """Return the smallest true difference that would be found four times in five, among so many comparisons."""
        return (self._quantile(1 - LEVEL / 2 / comparisons) + self._quantile(_POWER)) * self.standard_error

    @property
    def _degrees(self) -> float:
        return max(self.blocks - 1, 1)

    def _quantile(self, share: float) -> float:
        from scipy.special import stdtrit

        return float(stdtrit(self._degrees, share))


def least_standard_error(changes: int, words: int) -> float:
    """Return the standard error that chance alone gives to so many errors, however alike the blocks happen to be."""
    return 100 * math.sqrt(max(changes, 1)) / max(words, 1)


def effective_blocks(words: Collection[float]) -> float:
    """Return how many blocks of equal size would tell as much as blocks with these numbers of words (Kish, 1965)."""
    return sum(words) ** 2 / max(sum(count**2 for count in words), 1)
