"""Letting a grammar's sentences share their openings, so that thousands that begin alike cost the search one path.

This is weighted determinisation (Mohri, 1997), from the start outward. It stops at a budget, which leaves the far
parts as they were, so it always ends.
"""

from collections import defaultdict, deque

import numpy as np

from vinsa_support.parallel.threads import checkpoint

Arc = tuple[int, int, float]  # its word, its target and its weight
_GROWTH = 4  # how many times its arcs a grammar may gain
_SPARE_ARCS = 20_000


def with_shared_openings(
    start: int, source: np.ndarray, word: np.ndarray, weight: np.ndarray, target: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Return arcs, in the same four columns, that give each sentence the same probability."""
    order = np.argsort(source, kind="stable")
    listed: list[Arc] = list(zip(*(column[order].tolist() for column in (word, target, weight)), strict=True))
    first = np.searchsorted(source[order], np.arange(max(source.max(), target.max()) + 2)).tolist()
    budget = _GROWTH * len(listed) + _SPARE_ARCS
    numbers: dict[tuple[tuple[int, float], ...], int] = {((start, 1.0),): start}
    waiting = deque(numbers)
    rows = []
    while waiting:
        checkpoint()
        shares = waiting.popleft()
        by_word = defaultdict[int, dict[int, float]](lambda: defaultdict(float))
        for state, share in shares:
            for label, onward, probability in listed[first[state] : first[state + 1]]:
                by_word[label][onward] += share * probability
        for label, targets in by_word.items():
            cost = sum(first[state + 1] - first[state] for state in targets) if len(targets) > 1 else 0
            for group in [targets] if cost <= budget else [dict([pair]) for pair in targets.items()]:
                total = sum(group.values())
                key = tuple(sorted((state, float(f"{part / total:.9g}")) for state, part in group.items() if total))
                if key and key not in numbers:
                    numbers[key] = key[0][0] if len(key) == 1 else len(first) + len(numbers)
                    budget -= cost if len(key) > 1 else 0
                    waiting.append(key)
                if key:
                    rows.append((numbers[shares], label, total, numbers[key]))
    sources, words, weights, targets_of = map(np.array, zip(*rows, strict=True))
    return sources, words, weights, targets_of
