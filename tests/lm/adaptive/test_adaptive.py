import json
import math
from functools import cache

import numpy as np
import pytest

import lm
from lm.adaptive.cache import named_caches
from lm.model import LanguageModel
from lm.text.corpus import read_corpus
from tests.support import DATA, random_sentences, state_after, total_probability
from vinsa import VinsaError, VinsaWarning


def documents(seed, count=24):
    """Each is about one of two topics, and favours some of that topic's words."""
    random = np.random.default_rng(seed)
    topics = [["cat", "cats", "dog", "bird", "fish"], ["car", "cars", "bus", "tram", "ship"]]
    lines = []
    for index in range(count):
        words = ["the", "a", *random.permutation(topics[index % 2])[:3]]
        lines += [*random_sentences(random.integers(10**6), 6, words), ""]
    return lines


TRAIN, DEV, TEST = documents(0), documents(1, 8), documents(2, 8)
TAGGED = [" ".join(f"{word}/{'det' if word in ['the', 'a'] else 'noun'}" for word in line.split()) for line in TRAIN]
LABELLED = [f"{'pets' if index // 7 % 2 == 0 else 'roads'}\t{line}" if line else "" for index, line in enumerate(TRAIN)]


@cache
def static():
    return lm.train(TRAIN)


BUILDERS = {
    "default cache": lambda: lm.mix([static()], caches=named_caches(["unigram", "bigram", "trigram"], 30, 10)),
    "selective": lambda: lm.mix([static()], caches=[lm.Cache(rare_below=0.09)]),
    "buckets": lambda: lm.mix([static(), lm.train(DEV[:7], order=1)], caches=[lm.Cache(), lm.Cache(order=2)], dev=DEV),
    "rosenfeld": lambda: lm.mix(
        [static(), built("maxent")], caches=[lm.Cache(), lm.Cache(order=2)], schedule="rosenfeld"
    ),
    "pos": lambda: lm.train(TAGGED, method="pos-cache", cache_size=20),
    "maxent": lambda: lm.train(TRAIN, method="maxent", order=2, triggers=["self", "word", "stem"], trigger_window=25),
    "gis": lambda: lm.train(TRAIN, method="maxent", order=2, trainer="gis", distances=[], min_counts=[3]),
    "mdi": lambda: lm.train(TRAIN, method="maxent", order=1, prior=lm.train(DEV)),
    "topics": lambda: lm.train(TRAIN, method="topics", topics=2),
    "retrieval": lambda: lm.train(TRAIN, method="retrieval", documents=3),
    "dialogue": lambda: lm.train(LABELLED, method="dialogue"),
}


@cache
def built(name):
    return BUILDERS[name]()


@pytest.mark.parametrize("name", BUILDERS)
def test_sums_to_one_after_any_history(name):
    model = built(name)
    state = model.condition(model.start(), "pets")
    for word in ["the", "cat", "cat", "zzz", "</s>", "the", "cat", "bus", "</s>", "the", "cat", "cat"]:
        assert total_probability(model, state) == pytest.approx(1, abs=1e-5)
        _, state = model.step(state, word)


@pytest.mark.parametrize("name", BUILDERS)
def test_bulk_scores_see_neither_the_predicted_word_nor_other_documents(name, tmp_path):
    """A step is given only its history, so bulk scores that equal the steps' can have seen nothing more."""
    model, text = built(name), read_corpus([*TEST[:14], "the zzz cat"])
    expected = LanguageModel.token_scores(model, text)
    np.testing.assert_allclose(model.token_scores(text), expected, atol=1e-6)
    lm.save(model, tmp_path / "m")
    np.testing.assert_allclose(lm.load(tmp_path / "m").token_scores(text), expected, atol=1e-6)
    assert lm.load(tmp_path / "m").facts() == model.facts()


@pytest.mark.parametrize("name", [name for name in BUILDERS if name != "dialogue"])
def test_adapting_lowers_perplexity(name):
    assert lm.perplexity(built(name), TEST).perplexity < lm.perplexity(static(), TEST).perplexity


def probability(model, history, word):
    return math.exp(model.step(state_after(model, history.split()), word)[0])


def test_caches_by_hand_with_rosenfelds_weights():
    model = lm.mix([static()], caches=[lm.Cache(half_life=1), lm.Cache(order=2)], schedule="rosenfeld")
    base = probability(static(), "cat dog cat bird cat", "dog")
    expected = (base + 0.005 * (1 / 16) / (31 / 32) + 0.09 * 1 / 2) / (1 + 0.005 + 0.09)
    assert probability(model, "cat dog cat bird cat", "dog") == pytest.approx(expected)
    assert probability(model, "", "dog") == pytest.approx(probability(static(), "", "dog"))


def test_rosenfelds_schedule_shifts_to_the_second_model():
    models = lm.train(["a"], order=1), lm.train(["b"], order=1)
    mixed = lm.mix(models, schedule="rosenfeld")
    shares = [probability(mixed, "a " * length, "b") / probability(models[1], "", "b") for length in (0, 30, 90)]
    assert shares == pytest.approx([0.3, 0.5, 0.7])


def test_a_window_forgets():
    model = lm.mix([static()], caches=[lm.Cache(window=2)])
    assert probability(model, "bus the a", "bus") < probability(static(), "bus the a", "bus")
    assert probability(model, "the bus a", "bus") > probability(static(), "the bus a", "bus")


def test_the_noun_cache_earns_more_weight_than_the_determiners():
    model = built("pos")
    noun, determiner = model.weights[model.tags.vocabulary.numbers(["noun", "det"])]
    assert noun > 0.5 > determiner
    assert lm.perplexity(model, TAGGED) == lm.perplexity(model, TRAIN)
    with pytest.raises(VinsaError, match="word/tag"):
        lm.train(TRAIN, method="pos-cache")


def test_dialogue_states_choose_the_model():
    model = built("dialogue")
    scores = [lm.perplexity(model, [f"{state}cat the dog"]).perplexity for state in ("pets\t", "", "roads\t")]
    assert scores == sorted(set(scores))
    assert model.given("pets").log_probability("the cat") > model.given("roads").log_probability("the cat")
    with pytest.warns(VinsaWarning, match="not seen"):
        model.condition(model.start(), "other")


def test_trigger_information_equals_its_definition():
    found, window, events = lm.find_triggers(TRAIN, 2, window=12), 12, []
    text = read_corpus(TRAIN)
    for tokens in np.split(text.tokens, text.document_starts[1:]):
        words = [text.vocabulary.words[token] for token in tokens]
        events += [(words[max(i - window, 0) : max(i - 2, 0)], word) for i, word in enumerate(words) if word != "<s>"]
    for pair in found[:5]:
        table = np.zeros((2, 2))
        for history, word in events:
            table[int(pair.trigger in history), int(word == pair.word)] += 1 / len(events)
        ratio = table / np.outer(table.sum(axis=1), table.sum(axis=0))
        assert pair.bits == pytest.approx((table * np.log2(ratio + (table == 0))).sum())


def test_adaptive_models_are_refused_for_the_first_pass():
    with pytest.raises(VinsaError, match="--rescore"):
        built("maxent").automaton()


def test_the_commands(vinsa, tmp_path, travel_arpa):
    def perplexity(*arguments):
        return json.loads(vinsa("lm", "ppl", arguments[0], DATA / "test.txt", "--json", *arguments[1:])[1])[
            "perplexity"
        ]

    assert vinsa("lm", "train", DATA / "train.txt", "--method", "maxent", "-o", tmp_path / "me")[0] == 0
    assert (
        vinsa("lm", "mix", travel_arpa, tmp_path / "me", "--cache", "--dev", DATA / "dev.txt", "-o", tmp_path / "m")[0]
        == 0
    )
    assert perplexity(tmp_path / "m") < perplexity(travel_arpa) != perplexity(travel_arpa, "--cache")
    assert " <= " in vinsa("lm", "triggers", DATA / "train.txt", "-n", 3)[1]
