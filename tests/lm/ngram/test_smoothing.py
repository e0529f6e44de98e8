import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lm
from lm.ngram.discounts import katz_discounts
from lm.options import NGRAM_METHODS
from tests.support import DATA, corpus, random_sentences, state_after, total_probability
from vinsa import VinsaError

CHAPTER = ["John read her book", "I read a different book", "John read a book by Mulan"]


def probability(model, history, word):
    return math.exp(model.step(state_after(model, history.split()), word)[0])


def test_the_textbooks_maximum_likelihood_example():
    model = lm.train(CHAPTER, order=2, method="maximum-likelihood")
    assert math.exp(model.log_probability("John read a book")) == pytest.approx(4 / 27)
    assert model.log_probability("Mulan read a book") == -math.inf


def test_the_textbooks_add_one_example():
    # The book counts <s> among its 11 words. We never predict <s>, so <unk> takes its place.
    model = lm.train(CHAPTER, order=2, method="additive", open_vocabulary=True)
    assert math.exp(model.log_probability("John read a book")) == pytest.approx(0.00035, abs=5e-6)
    assert math.exp(model.log_probability("Mulan read a book")) == pytest.approx(0.000042, abs=5e-7)


def test_additive_trigram_backs_off_to_uniform():
    model = lm.train(CHAPTER, method="additive", add=0.5)
    assert probability(model, "", "John") == pytest.approx(2.5 / 8)
    assert probability(model, "John read", "a") == pytest.approx(1.5 / 7)
    assert probability(model, "Mulan read", "a") == pytest.approx(1 / 10)


def test_witten_bell_and_absolute_discounting_by_hand():
    unigram = 2 / 18
    assert probability(lm.train(CHAPTER, order=2, method="witten-bell"), "read", "a") == pytest.approx(
        (2 + 2 * unigram) / 5
    )
    discount = 10 / (10 + 2 * 4)  # ten bigrams occur once and four twice
    expected = (2 - discount) / 3 + 2 * discount / 3 * unigram
    assert probability(lm.train(CHAPTER, order=2, method="absolute"), "read", "a") == pytest.approx(expected)


def test_backoff_kneser_ney_gives_seen_words_only_their_own_share():
    model = lm.train(CHAPTER, order=2, method="kneser-ney-backoff")
    assert probability(model, "read", "a") == pytest.approx((2 - 10 / 18) / 3)
    assert probability(model, "read", "book") / probability(model, "read", "John") == pytest.approx(3)


def test_katz_frees_the_good_turing_mass():
    counts = np.repeat(np.arange(1, 9), [1000, 300, 130, 70, 45, 30, 20, 15])
    discounts = katz_discounts(counts)
    assert discounts[np.minimum(counts, 6)].sum() == pytest.approx(1000)
    assert 1 - discounts[1] == pytest.approx((2 * 300 / 1000 - 0.18) / (1 - 0.18))


@pytest.mark.parametrize("method", NGRAM_METHODS)
@given(seed=st.integers(0, 99), count=st.integers(1, 80), order=st.integers(1, 5), choice=st.integers(0, 5))
def test_every_method_sums_to_one(method, seed, count, order, choice):
    settings = [
        {},
        {"min_counts": [1, 2]},
        {"vocabulary_size": 3},
        {"vocabulary_size": 3, "open_vocabulary": True},
        {"vocabulary": [*"abcdefg", "unseen"]},
        {"prune_threshold": 0.01},
    ][choice]
    model = lm.train(random_sentences(seed, count), method=method, order=order, **settings)
    assert lm.normalization_error(model) < 1e-4
    history = random_sentences(seed + 1, 1)[0].split()
    assert total_probability(model, state_after(model, history)) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("method", [*NGRAM_METHODS, "vnsa"])
def test_line_order_changes_nothing(method):
    sentences = random_sentences(3)
    one, other = (lm.train(text, method=method) for text in (sentences, sentences[::-1]))
    assert all(map(np.array_equal, one.arcs, other.arcs))


def test_cut_offs_drop_rare_ngrams():
    sentences = random_sentences(0)
    padded = [("<s>", *sentence.split(), "</s>") for sentence in sentences]
    trigrams = Counter(words[i : i + 3] for words in padded for i in range(len(words) - 2))
    full, cut = lm.train(sentences).facts()["ngrams"], lm.train(sentences, min_counts=[1, 2]).facts()["ngrams"]
    assert cut == [*full[:2], sum(count > 1 for count in trigrams.values())]


def test_smoothing_ranks_as_expected():
    result = {
        method: lm.perplexity(lm.train(DATA / "train.txt", method=method), DATA / "test.txt").perplexity
        for method in ("kneser-ney", "deleted-interpolation", "katz", "additive")
    }
    assert result["deleted-interpolation"] < 1.1 * result["kneser-ney"]
    assert result["additive"] > 2 * result["katz"]


@pytest.mark.parametrize(("order", "expected"), [(2, 18.67), (3, 15.03), (4, 16.24)])
def test_witten_bell_on_atis(order, expected):
    model = lm.train(corpus("atis/train.txt"), order=order, method="witten-bell")
    assert lm.perplexity(model, corpus("atis/test.txt")).perplexity == pytest.approx(expected, abs=0.01)


def test_open_and_closed_vocabularies():
    closed, opened = (lm.train(CHAPTER, vocabulary_size=2, open_vocabulary=choice) for choice in (False, True))
    assert list(closed.vocabulary)[2:] == ["book", "read"]
    assert list(opened.vocabulary)[2:] == ["<unk>", "book", "read"]
    assert lm.perplexity(closed, ["read the book"]).tokens == 3
    assert lm.perplexity(opened, ["read the book"], score_unknown=True).tokens == 4
    assert lm.oov_curve(lm.select_vocabulary(CHAPTER), ["read the book John"], [1, 2, 9]) == {1: 75, 2: 50, 9: 25}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"method": "kn"}, "Choose from: kneser-ney"),
        ({"discount": "add-1"}, "is for vnsa"),
        ({"vocabulary": ["x"]}, "No word"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(VinsaError, match=message):
        lm.train(CHAPTER, **settings)
