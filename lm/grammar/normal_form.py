"""Chomsky normal form, keeping every sentence's probability: rules A -> B C and A -> word, as arrays."""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from lm.grammar.rules import Rule, RuleSet, Symbol
from lm.grammar.series import closure_times

_NEWTON_STEPS = 100
_DAMPING = 1 - 1e-12  # keeps the system solvable for a grammar on the very edge of not ending


@dataclass(frozen=True, eq=False)
class NormalForm:
    """Symbol 0 is the start."""

    names: list[str]
    words: dict[str, int]
    head: np.ndarray  # the binary rules
    left: np.ndarray
    right: np.ndarray
    probability: np.ndarray
    lexical: sparse.csc_array  # [symbol, word]
    empty: float  # the probability of the sentence with no words

    @cached_property
    def mass(self) -> np.ndarray:
        """Return the total probability of each symbol's finite derivations."""
        return _least_solution(self.lexical.sum(axis=1), None, self.head, self.left, self.right, self.probability)

    def as_rules(self, source: str) -> RuleSet:
        """Each symbol is scaled to sum to one, which moves no sentence's probability if the start already did."""
        names = self.names
        words = list(self.words)
        mass = self.mass
        lexical = self.lexical.tocoo()
        weighted: list[tuple[int, tuple[Symbol, ...], float]] = [
            (head, (Symbol(names[left]), Symbol(names[right])), share * mass[left] * mass[right])
            for head, left, right, share in zip(self.head, self.left, self.right, self.probability, strict=True)
        ]
        weighted += [
            (head, (Symbol(words[word], True),), share)
            for head, word, share in zip(*lexical.coords, lexical.data, strict=True)
        ]
        weighted.append((0, (), self.empty))
        totals = mass + self.empty * (np.arange(len(mass)) == 0)
        rules = [Rule(names[head], body, float(share / totals[head])) for head, body, share in weighted if share > 0]
        return RuleSet(names[0], rules, source=source).useful()


def normal_form(rules: RuleSet) -> NormalForm:
    is_recursive = any(Symbol(rules.start) in rule.body for rule in rules.rules)
    start = f"{rules.start} 0" if is_recursive else rules.start  # so that only the start can be empty
    numbers: dict[object, int] = {Symbol(start): 0}
    names = [start]
    words = {word: number for number, word in enumerate(rules.words)}
    by_length: dict[int, list[tuple[float, ...]]] = defaultdict(list)
    lexical = []

    def number(body: tuple[Symbol, ...]) -> int:
        """Return the symbol that derives just this sequence, made if need be. Long bodies share their beginnings."""
        known = -1
        for length, symbol in enumerate(body, 1):
            if symbol not in numbers:
                numbers[symbol] = len(names)
                names.append(f"word {len(names)}" if symbol.is_word else symbol.name)
                lexical.extend([(numbers[symbol], words[symbol.name], 1.0)] if symbol.is_word else [])
            key = symbol if length == 1 else (known, numbers[symbol])
            if key not in numbers:
                numbers[key] = len(names)
                names.append(f"part {len(names)}")
                by_length[2].append((numbers[key], known, numbers[symbol], 1.0))
            known = numbers[key]
        return known

    listed = list(rules.rules)
    if is_recursive:
        listed.append(Rule(start, (Symbol(rules.start),), 1.0))
    for head, body, probability in listed:
        if len(body) == 1 and body[0].is_word:
            lexical.append((number((Symbol(head),)), words[body[0].name], probability))
        else:
            parts = [number(part) for part in (body[:-1], body[-1:]) if part]
            by_length[len(parts)].append((number((Symbol(head),)), *parts, probability))
    empties, units, pairs, lexicals = (
        np.array(rows, float).reshape(-1, width).T
        for rows, width in ((by_length[0], 2), (by_length[1], 3), (by_length[2], 4), (lexical, 3))
    )
    size = len(names)
    (head_of, left, right) = pairs[:3].astype(int)
    share = pairs[3]
    unit = _matrix(units[0], units[1], units[2], (size, size))
    empty = _least_solution(np.bincount(empties[0].astype(int), empties[1], size), unit, head_of, left, right, share)
    # Where one side of a pair is empty it acts as a unit rule. Chains of those are then summed away.
    unit = (
        unit
        + _matrix(head_of, left, share * empty[right], unit.shape)
        + _matrix(head_of, right, share * empty[left], unit.shape)
    )
    word_rules = _matrix(lexicals[0], lexicals[1], lexicals[2], (size, len(words)))
    closed = closure_times(
        unit,
        sparse.hstack([_matrix(head_of, np.arange(len(share)), share, (size, len(share))), word_rules]),
        rules.source,
    )
    binary = closed[:, : len(share)].tocoo()
    rule = binary.coords[1]
    return NormalForm(
        names,
        words,
        binary.coords[0],
        left[rule],
        right[rule],
        binary.data,
        closed[:, len(share) :].tocsc(),
        float(empty[0]),
    )


def _matrix(rows: np.ndarray, columns: np.ndarray, values: np.ndarray, shape: tuple[int, int]) -> sparse.csr_array:
    return sparse.csr_array(
        (values[values > 0], (rows[values > 0].astype(int), columns[values > 0].astype(int))), shape=shape
    )


def solver(matrix: sparse.csr_array) -> Any:
    """Factorise I - matrix, so that `.solve(x)` sums the series x + matrix x + matrix^2 x + ..."""
    return splu(sparse.csc_array(sparse.eye_array(matrix.shape[0]) - _DAMPING * matrix))


def _least_solution(
    constant: np.ndarray,
    unit: sparse.csr_array | None,
    head: np.ndarray,
    left: np.ndarray,
    right: np.ndarray,
    share: np.ndarray,
) -> np.ndarray:
    """Solve x = constant + unit x + sum of share x[left] x[right] by Newton's method, rising from 0."""
    size = len(constant)
    shape = (len(constant), len(constant))
    unit = sparse.csr_array(shape) if unit is None else unit
    solution = np.zeros(size)
    for _ in range(_NEWTON_STEPS):
        residual = (
            constant + unit @ solution + np.bincount(head, share * solution[left] * solution[right], size) - solution
        )
        if residual.max() < 1e-15:
            break
        slope = (
            unit
            + _matrix(head, left, share * solution[right], shape)
            + _matrix(head, right, share * solution[left], shape)
        )
        solution = np.clip(solution + solver(slope).solve(np.maximum(residual, 0)), 0, 1)
    return solution
