"""Calibration by simulation: how often systems that are equal, or not, are called different."""

import numpy as np
import pytest

from vinsa import compare_errors, word_errors
from vinsa.ablation import verdicts
from vinsa.tuning.grid import CENTRE, ErrorGrid, best_point

UTTERANCES = 15
WORDS = 10


def simulated(random, speakers, rate=0.2):
    """Return a system's errors for each utterance. It suits some speakers better than others."""
    rates = rate * np.exp(random.normal(0, 0.3, speakers)).repeat(UTTERANCES)
    return random.binomial(WORDS, np.minimum(rates, 1))


def speaker_of(speakers):
    return {f"u{number}": f"s{number // UTTERANCES}" for number in range(speakers * UTTERANCES)}


def as_grid(errors):
    cube = errors[:, None, None] * np.ones((15, 15), np.int32) if errors.ndim == 1 else errors
    ids = [f"u{number}" for number in range(len(errors))]
    return ErrorGrid(ids, cube, np.full(len(errors), WORDS), np.ones(15), np.zeros(15))


def share_called_different(speakers, blocks, rate=0.2, trials=300):
    random = np.random.default_rng(0)
    found = 0
    for _ in range(trials):
        pair = (verdicts.resampled(as_grid(simulated(random, speakers, each)), None, blocks) for each in (0.2, rate))
        found += verdicts.difference(*pair).p_value() < 0.05
    return found / trials


@pytest.mark.parametrize("speakers", [6, 20])
def test_equal_systems_differ_one_time_in_twenty(speakers):
    assert 0.02 <= share_called_different(speakers, speaker_of(speakers)) <= 0.08


def test_resampling_utterances_would_overstate():
    assert share_called_different(6, {}, trials=60) > 0.15


def test_a_real_difference_is_found():
    assert share_called_different(20, speaker_of(20), rate=0.3, trials=30) > 0.8


def test_wer_compare_resamples_speakers_too():
    random = np.random.default_rng(0)
    said = dict.fromkeys(speaker_of(8), "a " * WORDS)

    def scored():
        return word_errors(said, {key: "a " * (WORDS - n) for key, n in zip(said, simulated(random, 8), strict=True)})

    found = [compare_errors(scored(), scored(), speakers=speaker_of(8)).p_value < 0.05 for _ in range(150)]
    assert 0.01 <= np.mean(found) <= 0.09


def test_unsteady_tuning_widens_the_interval():
    sloped = as_grid(np.broadcast_to(np.arange(15)[:, None] // 3, (90, 15, 15)))
    best_weights = np.repeat([1, 2, 3, 11, 12, 13], UTTERANCES)  # on which the speakers disagree
    at_odds = as_grid(np.broadcast_to(np.abs(np.arange(15)[:, None] - best_weights[:, None, None]), (90, 15, 15)))
    steady = np.ptp(verdicts.resampled(sloped, None, speaker_of(6)).interval())
    assert np.ptp(verdicts.resampled(sloped, at_odds, speaker_of(6)).interval()) > 2 * steady


def test_tuning_finds_the_middle_of_a_noisy_valley():
    random = np.random.default_rng(0)
    rows, columns = np.indices((15, 15))
    valley = 500 + 1.0 * (rows - 9) ** 2 + 1.0 * (columns - 5) ** 2
    found = np.array([best_point(valley + random.normal(0, 8, valley.shape)) for _ in range(50)])
    assert np.abs(found - (9, 5)).max() <= 1


def test_tuning_stays_put_where_nothing_is_better():
    plain = np.zeros((15, 15))
    plain[:2] = 40
    assert best_point(plain) == CENTRE
