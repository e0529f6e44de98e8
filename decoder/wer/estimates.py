"""A figure with its standard error. Its interval and its p-value both come from Student's t, so they always agree."""

import math
from statistics import NormalDist
from typing import NamedTuple

LEVEL = 0.05
_POWER = 0.8
_MANY_DEGREES = 500  # from here on, Student's t is the normal distribution to within a quarter of a percent


class Estimate(NamedTuple):
    """A rate or a difference of rates, in percent, from this many independent blocks."""

    value: float
    standard_error: float
    blocks: int

    def interval(self, comparisons: int = 1) -> tuple[float, float]:
        """Return the interval that holds, together with those of so many comparisons, 95 times in 100."""
        reach = self._quantile(1 - LEVEL / 2 / comparisons) * self.standard_error
        return self.value - reach, self.value + reach

    def p_value(self, comparisons: int = 1) -> float:
        """Return the two-sided p-value against a true value of 0, times the number of comparisons."""
        inside = _share_within(abs(self.value) / self.standard_error, self._degrees)
        return min(comparisons * max(1 - inside, 0.0), 1.0)

    def rate_interval(self) -> tuple[float, float]:
        """Return the interval of an error rate.

        A few poor speakers give a rate a long upper tail. So the interval is that of its logarithm, and each two blocks
        count as one degree of freedom.
        """
        _, plain_high = self._replace(blocks=self.blocks // 2 + 1).interval()
        if not self.value:
            return 0.0, min(2 * plain_high, 100.0)
        factor = math.exp((plain_high - self.value) / self.value)
        return self.value / factor, min(self.value * factor, max(100.0, 2 * self.value))

    def detectable(self, comparisons: int) -> float:
        """Return the smallest true difference that would be found four times in five, among so many comparisons."""
        return (self._quantile(1 - LEVEL / 2 / comparisons) + self._quantile(_POWER)) * self.standard_error

    @property
    def _degrees(self) -> int:
        return max(self.blocks - 1, 1)

    def _quantile(self, share: float) -> float:
        low = 0.0
        high = 1e6
        for _ in range(70):
            middle = (low + high) / 2
            if _share_within(middle, self._degrees) < 2 * share - 1:
                low = middle
            else:
                high = middle
        return high


def least_standard_error(changes: int, words: int) -> float:
    """Return the standard error that chance alone gives to so many errors, however alike the blocks happen to be."""
    return 100 * math.sqrt(max(changes, 1)) / max(words, 1)


def _share_within(reach: float, degrees: int) -> float:
    """Return P(|t| < reach), by Abramowitz and Stegun's 26.7.3 and 26.7.4. Importing scipy would outlast `wer`."""
    if degrees > _MANY_DEGREES:
        return 2 * NormalDist().cdf(reach) - 1
    angle = math.atan(reach / math.sqrt(degrees))
    cosine = math.cos(angle)
    is_odd = degrees % 2 == 1
    term = cosine if is_odd else 1.0
    total = 0.0
    for power in range(degrees % 2, degrees - 1, 2):
        total += term
        term *= cosine**2 * (power + 1) / (power + 2)
    series = math.sin(angle) * total
    return 2 / math.pi * (angle + series) if is_odd else series
