"""Comparing tuned systems, by a bootstrap that repeats the tuning too.

Each round draws blocks of the dev set, picks each system's weights from them, and counts its errors at those weights
on drawn blocks of the test set. Systems get the same draws, so their differences are paired. The spread over the rounds
is a standard error, and Student's t turns it into intervals, which stay true with as few as six blocks.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import stdtr, stdtrit

from decoder.wer.significance import LEAST_BLOCKS, blocks_of
from vinsa.tuning.grid import CENTRE, ErrorGrid, best_point

_ROUNDS = 2000
_POWER = 0.8


class Resampled(NamedTuple):
    wer: float
    rounds: np.ndarray  # the WER in each round
    block_errors: np.ndarray

    @property
    def blocks(self) -> int:
        return len(self.block_errors)

    def interval(self) -> tuple[float, float]:
        reach = _quantile(0.975, self.blocks) * _standard_error(self.rounds, self.blocks)
        return max(self.wer - reach, 0.0), self.wer + reach


class Difference(NamedTuple):
    points: float
    interval: tuple[float, float]
    p_value: float
    standard_error: float
    blocks: int

    def detectable(self, comparisons: int) -> float:
        """Return the smallest true difference that would be found four times in five, among so many comparisons."""
        quantiles = _quantile(1 - 0.025 / comparisons, self.blocks) + _quantile(_POWER, self.blocks)
        return quantiles * self.standard_error


def resampled(test: ErrorGrid, dev: ErrorGrid | None, speakers: Mapping[str, str]) -> Resampled:
    """Return a system's WER in each round. The test grid is centred on the weights that all of `dev` chose."""
    errors, words = _by_block(test, speakers)
    counts = _draws(len(words), seed=0)
    points = np.tile(CENTRE, (_ROUNDS, 1))
    if dev is not None:
        dev_errors, _ = _by_block(dev, speakers)
        drawn = np.tensordot(_draws(len(dev_errors), seed=1), dev_errors, 1)
        moves = np.array(list(map(best_point, drawn))) - dev.best_point()
        points = np.clip(points + moves, 0, np.array(errors.shape[1:]) - 1)
    wrong = (counts * errors[:, points[:, 0], points[:, 1]].T).sum(axis=1)
    return Resampled(test.wer(), 100 * wrong / np.maximum(counts @ words, 1), errors[:, CENTRE[0], CENTRE[1]])


def difference(baseline: Resampled, system: Resampled) -> Difference:
    blocks = system.blocks
    points = system.wer - baseline.wer
    error = _standard_error(system.rounds - baseline.rounds, blocks)
    reach = _quantile(0.975, blocks) * error
    p_value = 2 * float(stdtr(max(blocks - 1, 1), -abs(points) / max(error, 1e-12)))
    # However alike their changes, so few blocks could all lean one way by chance.
    changed = int(np.count_nonzero(system.block_errors != baseline.block_errors))
    if changed < LEAST_BLOCKS:
        p_value = max(p_value, 2.0 ** (1 - changed))
    return Difference(points, (points - reach, points + reach), min(p_value, 1.0), error, blocks)


def _by_block(grid: ErrorGrid, speakers: Mapping[str, str]) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(grid.ids)  # so that systems number their blocks alike
    numbers = np.array(blocks_of([grid.ids[index] for index in order], speakers))
    errors = np.zeros((numbers.max() + 1, *grid.errors.shape[1:]))
    np.add.at(errors, numbers, grid.errors[order])
    return errors, np.bincount(numbers, grid.words[order])


def _draws(blocks: int, seed: int) -> np.ndarray:
    """Return how often each round draws each block."""
    return np.random.default_rng(seed).multinomial(blocks, np.full(blocks, 1 / blocks), _ROUNDS).astype(np.float32)


def _standard_error(rounds: np.ndarray, blocks: int) -> float:
    return float(rounds.std()) * math.sqrt(blocks / max(blocks - 1, 1))


def _quantile(share: float, blocks: int) -> float:
    return float(stdtrit(max(blocks - 1, 1), share))
