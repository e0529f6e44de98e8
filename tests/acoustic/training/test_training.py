from dataclasses import replace
from functools import partial

import numpy as np
import pytest

from acoustic import load_model, save_model
from acoustic.adaptation.fmllr import Evidence, estimate_transform
from acoustic.adaptation.means import maximum_a_posteriori, mllr
from acoustic.alignment.graph import phone_graph, state_graph
from acoustic.alignment.viterbi import align
from acoustic.features.mfcc import MfccFrontEnd
from acoustic.gmm.statistics import Statistics
from acoustic.hmm import INSIDE
from acoustic.training.projection import LdaTally, MlltTally
from acoustic.training.schedule import Iteration, flat_model, iterate, plan_iterations
from acoustic.training.speakers import SpeakerTally
from acoustic.training.tally import ContextTally, Example, FlatTally, Tally
from lm.arcs import sorted_arcs
from lm.automaton import Automaton
from tests.acoustic.gmm.test_scoring import random_mixtures
from tests.decoder.tasks import WIDE_OPEN, exhaustive_search, random_task
from tests.support import FORMATS
from vinsa import FileError, VinsaError
from vinsa_support.parallel.executors import Local

PHONES = ["A", "B", "C", "SIL"]
MEANS = np.random.default_rng(0).normal(0, 4, (4, 3, 6))
STAY = 0.75


def sampled(count, seed=0, coloured=False):
    """Each state is two unit Gaussians, 2 apart in each dimension. If coloured, B starts differently after A."""
    random, examples = np.random.default_rng(seed), []
    for index in range(count):
        words = [[tuple(random.integers(0, 3, 3).tolist())] for _ in range(3)]
        phones, frames = [3, *(phone for (word,) in words for phone in word), 3], []
        for before, phone in zip([3, *phones], phones, strict=False):
            for state in range(3):
                drawn = MEANS[phone, state] + random.normal(size=(random.geometric(1 - STAY), 6))
                drawn += random.choice([-1, 1], (len(drawn), 1))
                drawn[:, 1] += 5 * (coloured and (before, phone, state) == (0, 1, 0))
                frames.append(drawn)
        examples.append(Example(str(index), np.concatenate(frames).astype(np.float32), words))
    return examples


class AsGiven(MfccFrontEnd):
    def with_deltas(self, cepstra):
        return cepstra


def trained(examples, plan, shards=1, model=None):
    model, likelihoods = model or flat_model(AsGiven(16000), PHONES, 6), []
    parts = [lambda all_speeds, part=part: examples[part::shards] for part in range(shards)]
    for iteration in [Iteration("", passes=[FlatTally]), *plan]:
        model, tally = iterate(model, iteration, parts, Local(shards))
        likelihoods.append(tally.likelihood)
    return model, likelihoods[1:]


def test_training_recovers_a_known_model_and_likelihood_never_falls():
    plan = [*[Iteration("")] * 8, Iteration("", gaussians=24), *[Iteration("")] * 25]
    model, likelihoods = trained(sampled(150), plan)
    rounding = 3e-7 * abs(likelihoods[-1])  # scores are of single precision
    assert np.diff(likelihoods[:9]).min() > -rounding
    assert np.diff(likelihoods[9:]).min() > -rounding
    means, weights = model.mixtures.means[0], model.mixtures.weights[0]
    np.testing.assert_allclose((weights[..., None] * means).sum(axis=1), MEANS.reshape(12, 6), atol=0.25)
    assert np.median(np.abs(means[:, 0, 0] - means[:, 1, 0])) == pytest.approx(2, abs=0.3)
    assert np.median(model.mixtures.variances[0]) == pytest.approx(1, abs=0.1)
    np.testing.assert_allclose(np.exp(np.diagonal(model.hmms.transitions, axis1=1, axis2=2)), STAY, atol=0.06)


def test_passes_over_one_alignment_grow_and_fit_the_mixtures(monkeypatch):
    aligned = []
    align_one = Tally.aligned
    monkeypatch.setattr(Tally, "aligned", lambda *given: aligned.append(1) or align_one(*given))
    too_short = Example("too short", np.zeros((2, 6), np.float32), [[(0, 1, 2)]])
    plan = [*[Iteration("")] * 8, Iteration("", 24, [Tally] * 3), Iteration("", passes=[Tally] * 25)]
    model, _ = trained([too_short, *sampled(150)], plan)
    assert len(aligned) == 151 * len(plan)
    assert np.count_nonzero(model.mixtures.weights) == 24
    means = model.mixtures.means[0]
    assert np.median(np.abs(means[:, 0, 0] - means[:, 1, 0])) == pytest.approx(2, abs=0.3)


def test_trees_find_the_context_that_matters_and_shards_change_nothing():
    examples, plan = (
        sampled(80, coloured=True),
        [*[Iteration("")] * 8, Iteration("", passes=[partial(ContextTally, tied_states=13)]), Iteration("", 26)],
    )
    (one, _), (many, _) = trained(examples, plan), trained(examples, plan, shards=5)
    first_state_of_b = one.hmms.states[one.hmms.lookup[INSIDE, 1, :, 0], 0]
    assert first_state_of_b[0] != first_state_of_b[1] == first_state_of_b[2]
    assert np.array_equal(one.hmms.lookup, many.hmms.lookup)
    np.testing.assert_allclose(one.mixtures.means[0], many.mixtures.means[0], atol=1e-4)
    np.testing.assert_allclose(one.hmms.transitions, many.hmms.transitions, atol=1e-5)


def as_cepstra(examples, random):
    """The six dimensions that matter are hidden among louder noise."""
    mixing = np.linalg.qr(random.normal(size=(13, 13)))[0]
    noisy = (
        np.hstack([example.cepstra, random.normal(0, 3, (len(example.cepstra), 7))]) @ mixing for example in examples
    )
    return [
        example._replace(cepstra=new.astype(np.float32)) for example, new in zip(examples, noisy, strict=True)
    ], mixing


def test_learnt_features_find_what_tells_states_apart_and_are_stored(tmp_path):
    examples, mixing = as_cepstra(sampled(60), np.random.default_rng(1))
    plan = [*[Iteration("")] * 5, Iteration("", passes=[LdaTally]), *[Iteration("", passes=[MlltTally])] * 2]
    model = trained(examples, plan, 2, flat_model(MfccFrontEnd(16000), PHONES, 39))[0]
    best = np.array(model.front_end.projection)[0].reshape(9, 13) @ mixing.T
    assert np.square(best[:, :6]).sum() > 20 * np.square(best[:, 6:]).sum()
    np.testing.assert_allclose(model.front_end.on_features(np.eye(13)), np.eye(39), atol=1e-3)
    save_model(model, tmp_path)
    assert load_model(tmp_path).front_end == model.front_end
    save_model(replace(model, front_end=replace(model.front_end, restoration=[[1.0]])), tmp_path)
    with pytest.raises(FileError, match="do not fit together"):
        load_model(tmp_path)


def test_speaker_adaptive_mixtures_lose_the_spread_between_speakers():
    shifts = np.random.default_rng(2).normal(0, 1.5, (6, 6)).astype(np.float32)
    examples = [
        example._replace(cepstra=example.cepstra + shifts[n // 15], voice=n // 15)
        for n, example in enumerate(sampled(90))
    ]
    model = trained(examples, [*[Iteration("")] * 8, *[Iteration("", passes=[SpeakerTally])] * 3])[0]
    assert np.median(model.normalized.variances[0]) < 0.8 * np.median(model.mixtures.variances[0])


def test_the_plan_suits_the_amount_of_data():
    seconds, minutes, days = (plan_iterations(frames, 40) for frames in (3000, 250_000, 20_000_000))
    assert [any(LdaTally in step.passes for step in plan) for plan in (seconds, minutes, days)] == [False, True, True]
    assert [plan[-1].all_speeds for plan in (seconds, minutes, days)] == [True, True, False]
    assert max(step.gaussians for step in plan_iterations(250_000, 40, gaussians=900)) == 900


@pytest.mark.parametrize("seed", range(5))
def test_alignment_equals_an_exhaustive_search_of_the_transcript(seed, monkeypatch):
    monkeypatch.setattr("acoustic.alignment.graph._SILENCE_PENALTY", 0.0)
    task, said = random_task(seed, 1, frames=40), ["a", "c", "a"]
    task.scores[:, task.hmms.states[1]] = -1e4  # no noise, and
    task.scores[:2, task.hmms.states[2:]] = -1e4  # an opening silence, as the search has
    vocabulary, spoken = task.model.vocabulary, task.lexicon.pronunciations
    chain = (
        np.arange(4),
        vocabulary.numbers([*said, "</s>"]),
        np.zeros(4),
        np.array([1, 2, 3, 0]),
        np.full(4, -1),
        np.zeros(4),
    )
    options = replace(WIDE_OPEN, word_penalty=0, silence_penalty=-1e-9)
    phones = np.split(spoken.phones, spoken.first_phone[1:-1])
    words = [
        [phones[number].tolist() for number in np.flatnonzero(task.lexicon.word_of == vocabulary.index[word])]
        for word in said
    ]
    graph = state_graph(phone_graph(words, 0), task.hmms)
    found = align(graph, 3, lambda: np.split(task.scores, [7, 30])).score
    # The search may also repeat a silence, which can only add to its score.
    best = exhaustive_search(task._replace(model=Automaton(vocabulary, sorted_arcs(*chain), 0)), options)[0]
    assert best - 8 < found <= best + 1e-3


def test_a_wider_beam_is_tried_before_giving_up():
    hmms = flat_model(MfccFrontEnd(16000), PHONES, 6).hmms
    graph, scores = state_graph(phone_graph([[[0]]], 3), hmms), np.zeros((20, 12), np.float32)
    scores[:, :3] = -100
    assert align(graph, 3, lambda: [scores]).score < -300
    with pytest.raises(VinsaError, match="does not fit"):
        align(graph, 3, lambda: [scores * 100])


def distorted(frames, seed=0):
    random = np.random.default_rng(seed)
    mixtures = random_mixtures(random, range(30), 1, [6])
    states = random.integers(0, 30, frames)
    clean = random.normal(mixtures.means[0][states, 0], np.sqrt(mixtures.variances[0][states, 0]))
    matrix, shift = np.eye(6) + random.normal(0, 0.1, (6, 6)), random.normal(0, 1, 6)
    return mixtures, states, clean, (clean @ matrix.T + shift).astype(np.float32)


def test_fmllr_undoes_a_distortion_and_needs_enough_speech():
    mixtures, states, clean, vectors = distorted(20_000)
    transform = estimate_transform(mixtures, Evidence(vectors, states, np.ones(len(states))))
    assert np.abs(vectors @ transform[:, :-1].T + transform[:, -1] - clean).mean() < 0.06
    assert estimate_transform(mixtures, Evidence(vectors[:50], states[:50], np.ones(50))) is None
    small = estimate_transform(mixtures, Evidence(vectors[:200], states[:200], np.ones(200)))
    assert np.count_nonzero(small[:, :-1]) == 6


def test_mllr_moves_unseen_states_too_and_map_only_seen_ones():
    mixtures, states, _, vectors = distorted(20_000)
    statistics, seen = Statistics(mixtures), states < 25
    statistics.gather(vectors[seen], states[seen])
    wanted = np.array([vectors[states == state].mean(axis=0) for state in range(30)])
    np.testing.assert_allclose(mllr(statistics, np.zeros(30)).means[0][:, 0], wanted, atol=0.3)
    adapted = maximum_a_posteriori(statistics).means[0][:, 0]
    np.testing.assert_allclose(adapted, np.concatenate([wanted[:25], mixtures.means[0][25:, 0]]), atol=0.08)


@pytest.mark.parametrize("version", [1, 2, 3])
def test_every_version_opens_with_the_mean_that_it_was_trained_on(version):
    model = load_model(FORMATS / f"acoustic-v{version}")
    assert model.front_end.speech_only == (version > 1)
    assert model.for_adapting.mixtures.means[0][5, 0, 1] == (197 if version > 2 else 196)
    assert model.hmms.phones == ("A", "SIL")
    assert model.front_end.sample_rate == 8000
    assert model.mixtures.means[0][5, 0, 1] == 196


@pytest.mark.parametrize("name", ["lookup", "base_phone", "states", "matrix"])
def test_stored_indices_are_checked(tmp_path, name):
    model = load_model(FORMATS / "acoustic-v1")
    save_model(replace(model, hmms=replace(model.hmms, **{name: getattr(model.hmms, name) + 5})), tmp_path)
    with pytest.raises(FileError, match="do not fit together"):
        load_model(tmp_path)
