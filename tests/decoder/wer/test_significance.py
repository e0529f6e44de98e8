"""Intervals and p-values, by simulation with speakers who really differ."""

import json

import numpy as np
import pytest
from scipy import stats

from decoder.wer.estimates import Estimate
from vinsa import VinsaWarning, compare_errors, wer_interval, word_errors

UTTERANCES = 4
WORDS = 25
SPREAD = 0.5


def scored(wrong):
    said = {f"s{speaker}-{number}": "a " * WORDS for speaker, number in np.ndindex(wrong.shape)}
    return word_errors(said, {key: "a " * (WORDS - count) for key, count in zip(said, wrong.flat, strict=True)})


def simulated(random, speakers, rate):
    rates = rate * np.exp(random.normal(-(SPREAD**2) / 2, SPREAD, (speakers, 1)))
    return scored(random.binomial(WORDS, np.minimum(rates, 1), (speakers, UTTERANCES)))


def speakers_of(errors):
    return {key: key.partition("-")[0] for key in errors.alignments}


@pytest.mark.parametrize("blocks", [2, 3, 6, 11, 40, 2000])
def test_the_distribution_is_student_s(blocks):
    estimate = Estimate(2.1, 1.0, blocks)
    assert estimate.p_value() == pytest.approx(2 * stats.t.sf(2.1, blocks - 1), rel=0.01)
    assert estimate.interval(3)[1] - 2.1 == pytest.approx(stats.t.isf(0.025 / 3, blocks - 1), rel=0.01)


@pytest.mark.parametrize("speakers", [6, 10, 40])
def test_intervals_cover_the_truth_and_agree_with_their_p_values(speakers):
    random = np.random.default_rng(0)
    rates = []
    differences = []
    for _ in range(300):
        first = simulated(random, speakers, 0.15)
        low, high = wer_interval(first, speakers=speakers_of(first))
        rates.append(low <= 15 <= high)
        found = compare_errors(first, simulated(random, speakers, 0.2), speakers=speakers_of(first))
        differences.append(found.interval[0] <= 5 <= found.interval[1])
        assert (found.p_value < 0.05) == (not found.interval[0] <= 0 <= found.interval[1])
    assert 0.92 <= np.mean(rates) < 1
    assert 0.92 <= np.mean(differences) < 1


def test_equal_systems_seldom_differ_when_one_speaker_has_most_of_the_words():
    random = np.random.default_rng(0)
    lengths = np.array([600, *[25] * 9])
    said = {f"s{speaker}-1": "a " * length for speaker, length in enumerate(lengths)}

    def system():
        wrong = random.binomial(lengths, 0.15 * np.exp(random.normal(0, 0.2, len(lengths))))
        return word_errors(said, {key: "a " * count for key, count in zip(said, lengths - wrong, strict=True)})

    speakers = {key: key for key in said}
    assert np.mean([compare_errors(system(), system(), speakers=speakers).p_value < 0.05 for _ in range(200)]) <= 0.08


@pytest.mark.parametrize("speakers", [2, 5])
def test_too_few_speakers_are_reported(speakers, vinsa, write):
    errors = simulated(np.random.default_rng(0), speakers, 0.2)
    with pytest.warns(VinsaWarning, match="too few speakers"):
        wer_interval(errors, speakers=speakers_of(errors))
    text = write("text", "".join(f"{key} a b\n" for key in errors.alignments))
    assert "hold for these speakers only" in vinsa("wer", text, text)[1]
    assert f"too few speakers ({speakers})" in json.loads(vinsa("wer", text, text, "--json")[1])["caveat"]


@pytest.mark.parametrize("utterances", [1, 3])
def test_alike_utterances_give_no_false_certainty(utterances):
    right = word_errors(["a b c"] * utterances, ["a b c"] * utterances)
    wrong = word_errors(["a b c"] * utterances, ["a b x"] * utterances)
    found = compare_errors(right, wrong)
    assert found.interval[0] < 0 < found.difference < found.interval[1]
    assert found.p_value > 0.05
    assert wer_interval(right)[1] > 10
