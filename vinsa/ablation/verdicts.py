"""Comparing tuned systems, by a bootstrap that repeats the tuning too.

Each round draws blocks of the dev set, picks each system's weights from them, and counts its errors at those weights
on drawn blocks of the test set. Systems get the same draws, so their differences are paired. The spread over the rounds
is the standard error of an `Estimate`, which gives the interval and the p-value just as it does for `vinsa wer`.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from decoder.wer.estimates import Estimate, effective_blocks, least_standard_error
from decoder.wer.significance import blocks_of
from vinsa.tuning.grid import CENTRE, ErrorGrid, best_point

_ROUNDS = 2000
TEST_SEED = 0
DEV_SEED = 1


class Resampled(NamedTuple):
    wer: float
    rounds: np.ndarray  # the WER in each round
    block_errors: np.ndarray
    block_words: np.ndarray

    @property
    def blocks(self) -> int:
        return len(self.block_errors)

    def interval(self) -> tuple[float, float]:
        return _estimate(self.wer, self.rounds, self.block_errors, self.block_words).rate_interval()


def resampled(test: ErrorGrid, dev: ErrorGrid | None, speakers: Mapping[str, str]) -> Resampled:
    """Return a system's WER in each round. The test grid is centred on the weights that all of `dev` chose."""
    errors, words = _by_block(test, speakers)
    counts = _draws(len(words), TEST_SEED)
    points = np.tile(CENTRE, (_ROUNDS, 1))
    if dev is not None:
        dev_errors, _ = _by_block(dev, speakers)
        drawn = np.tensordot(_draws(len(dev_errors), DEV_SEED), dev_errors, 1)
        moves = np.array(list(map(best_point, drawn))) - dev.best_point()
        points = np.clip(points + moves, 0, np.array(errors.shape[1:]) - 1)
    wrong = (counts * errors[:, points[:, 0], points[:, 1]].T).sum(axis=1)
    rounds = 100 * wrong / np.maximum(counts @ words, 1)
    return Resampled(test.wer(), rounds, errors[:, CENTRE[0], CENTRE[1]], words)


def difference(baseline: Resampled, system: Resampled) -> Estimate:
    changes = system.block_errors - baseline.block_errors
    return _estimate(system.wer - baseline.wer, system.rounds - baseline.rounds, changes, system.block_words)


def _by_block(grid: ErrorGrid, speakers: Mapping[str, str]) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(grid.ids)  # so that systems number their blocks alike
    numbers = np.array(blocks_of([grid.ids[index] for index in order], speakers))
    errors = np.zeros((numbers.max() + 1, *grid.errors.shape[1:]))
    np.add.at(errors, numbers, grid.errors[order])
    return errors, np.bincount(numbers, grid.words[order])


def _draws(blocks: int, seed: int) -> np.ndarray:
    """Return how often each round draws each block."""
    return np.random.default_rng(seed).multinomial(blocks, np.full(blocks, 1 / blocks), _ROUNDS).astype(np.float32)


def _estimate(value: float, rounds: np.ndarray, block_errors: np.ndarray, words: np.ndarray) -> Estimate:
    blocks = effective_blocks(words.tolist())
    spread = float(rounds.std()) * math.sqrt(blocks / max(blocks - 1, 1))
    return Estimate(value, max(spread, least_standard_error(int(np.abs(block_errors).sum()), int(words.sum()))), blocks)
