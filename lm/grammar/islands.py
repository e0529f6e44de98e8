"""The probabilities of partial sentences under a PCFG (De Mori and Kuhn, tables 1 to 3).

A theory is a string of words and gap units, perhaps open at one end. For each symbol A:

    inside(A, u)  = sum over rules A -> B C and splits u = v w of  P inside(B, v) inside(C, w)
    prefix(A, u)  = the same with prefix(C, w), then summed over chains of left corners above A

A gap unit is any word. Every substring's vector is remembered, so a theory that grows by a word or a gap
unit, on either side or within, costs only its new substrings: O(rules x length^2), not length^3.
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np
from scipy import sparse

from lm.grammar.normal_form import NormalForm, solver
from lm.model import log_of
from vinsa_support.errors import VinsaError, require

MAX_LENGTH = 100
GAP = None
Units = tuple[str | None, ...]
_MEMORY_BYTES = 200_000_000
_MAX_GAP_CHOICES = 10_000
_GAP_SYNTAX = re.compile(r"_(?:(\d{1,9})(?:-(\d{1,9}))?)?")
OPEN = "..."


class Probabilities:
    def __init__(self, form: NormalForm) -> None:
        self._form = form
        self._size = len(form.names)
        remembered = lru_cache(max(_MEMORY_BYTES // (8 * self._size + 200), MAX_LENGTH**2))
        self._inside = remembered(self._find_inside)
        self._open = remembered(self._find_open)
        self._unit = lru_cache(10_000)(self._find_unit)

    def log_probability(self, units: Units, open_start: bool = False, open_end: bool = False) -> float:
        require(len(units) <= MAX_LENGTH, f"A PCFG scores at most {MAX_LENGTH} words at once. Split the sentence.")
        if open_start and open_end:
            raise VinsaError("A theory that is open at both ends is intractable. Give one side a length or a range.")
        if not units:
            return log_of(self._form.empty + (open_start or open_end) * self._form.mass[0])
        vector = self._open(units, open_end) if open_start or open_end else self._inside(units)
        return log_of(vector[0]) + sum(self._unit(unit)[1] for unit in units)

    def _find_unit(self, unit: str | None) -> tuple[np.ndarray, float]:
        """Return a unit's vector scaled to a peak of one, against underflow, and the log of that peak."""
        lexical = self._form.lexical
        words = self._form.words
        if unit is GAP:
            vector = lexical.sum(axis=1)
        elif unit in words:
            vector = lexical[:, [words[unit]]].toarray()[:, 0]
        else:
            vector = np.zeros(self._size)
        peak = float(vector.max()) or 1.0
        return vector / peak, math.log(peak)

    def _find_inside(self, units: Units) -> np.ndarray:
        return self._combine(units, self._inside, self._inside)

    def _find_open(self, units: Units, at_end: bool) -> np.ndarray:
        def opened(part: Units) -> np.ndarray:
            return self._open(part, at_end)

        direct = self._combine(units, self._inside, opened) if at_end else self._combine(units, opened, self._inside)
        return np.asarray(np.maximum(self._corners[at_end].solve(direct), 0)) if direct.any() else direct

    def _combine(self, units: Units, of_left: Any, of_right: Any) -> np.ndarray:
        if len(units) == 1:
            return self._unit(units[0])[0]
        form = self._form
        joint = np.zeros(len(self._form.head))
        for split in range(1, len(units)):
            left, right = of_left(units[:split]), of_right(units[split:])
            if left.any() and right.any():
                joint += left[form.left] * right[form.right]
        return np.bincount(form.head, form.probability * joint, self._size).astype(float, copy=False)

    @cached_property
    def _corners(self) -> list[Any]:
        """Return the chains of rules whose other side derives anything, for an open start and then for an open end."""
        form = self._form
        shape = (self._size, self._size)
        return [
            solver(sparse.csr_array((form.probability * form.mass[other], (form.head, corner)), shape=shape))
            for corner, other in ((form.right, form.left), (form.left, form.right))
        ]


@dataclass(frozen=True)
class Theory:
    """Words and gaps, from `Grammar.theory`. Growing one reuses all that was computed for it."""

    _probabilities: Probabilities
    units: Units  # None for each word of a gap
    open_start: bool = False
    open_end: bool = False

    @property
    def log_probability(self) -> float:
        """The log of the total probability of the sentences that match."""
        return self._probabilities.log_probability(self.units, self.open_start, self.open_end)

    def inserted(self, place: int, word: str | None = GAP) -> "Theory":
        """Return the theory with a word, or by default one gap unit, before the unit at `place`.

        Args:
            place: The number of the unit, from 0.
            word: None for a gap unit.
        """
        return replace(self, units=(*self.units[:place], word, *self.units[place:]))

    def extended(self, word: str | None = GAP) -> "Theory":
        """Return the theory with one more unit at its end.

        Args:
            word: None for a gap unit.
        """
        return self.inserted(len(self.units), word)

    def filled(self, place: int, word: str) -> "Theory":
        """Return the theory with a word in place of the gap unit at `place`.

        Args:
            place: The number of the unit, from 0.
            word: The word.
        """
        require(0 <= place < len(self.units) and self.units[place] is GAP, f"There is no gap at place {place}.")
        return replace(self, units=(*self.units[:place], word, *self.units[place + 1 :]))


def theories(probabilities: Probabilities, pattern: Sequence[str]) -> list[Theory]:
    """Yield a theory for each choice of gap lengths.

    `_` is a word of gap, `_3` three, `_2-4` a range, `...` an open end.
    """
    open_start = list(pattern[:1]) == [OPEN] and len(pattern) > 1
    open_end = list(pattern[-1:]) == [OPEN]
    choices: list[list[Units]] = []
    for token in pattern[open_start : len(pattern) - open_end]:
        if token == OPEN:
            raise VinsaError("A gap of unknown length inside a theory is intractable. Give it a range, such as _1-5.")
        if match := _GAP_SYNTAX.fullmatch(token):
            least = int(match[1] or 1)
            most = int(match[2] or match[1] or 1)
            require(least <= most <= MAX_LENGTH, f"The gap {token} must run from low to high, up to {MAX_LENGTH}.")
            choices.append([(GAP,) * length for length in range(least, most + 1)])
        else:
            choices.append([(token,)])
    require(math.prod(map(len, choices)) <= _MAX_GAP_CHOICES, "The gaps allow too many lengths. Narrow their ranges.")
    return [Theory(probabilities, sum(parts, ()), open_start, open_end) for parts in product(*choices)]
