import math
from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lm
from lm.text.corpus import read_corpus
from tests.support import DATA, corpus, peer_module, random_sentences, state_after, total_probability
from vinsa import VinsaError, VinsaWarning


def plain_kneser_ney(sentences, order):
    padded = [("<s>", *sentence.split(), "</s>") for sentence in sentences]
    raw = Counter(s[i : i + n] for s in padded for n in range(1, order + 1) for i in range(len(s) - n + 1))
    del raw["<s>",]
    before = Counter(ngram[1:] for ngram in raw)
    counts = {ngram: raw[ngram] if len(ngram) == order or ngram[0] == "<s>" else before[ngram] for ngram in raw}

    def probability(history, word):
        lower = probability(history[1:], word) if history else 1 / sum(len(ngram) == 1 for ngram in raw)
        seen = {ngram[-1]: count for ngram, count in counts.items() if ngram[:-1] == history}
        if not seen:
            return lower
        n = Counter(count for ngram, count in counts.items() if len(ngram) == len(history) + 1)
        discount = [0] + [r - (r + 1) * n[1] / (n[1] + 2 * n[2]) * n[r + 1] / n[r] for r in (1, 2, 3)]
        freed = sum(discount[min(count, 3)] for count in seen.values())
        return (seen.get(word, 0) - discount[min(seen.get(word, 0), 3)] + freed * lower) / sum(seen.values())

    return probability


def test_probabilities_follow_the_formula(travel_lm):
    probability = plain_kneser_ney((DATA / "train.txt").read_text().replace("\n\n", "\n").splitlines(), 3)
    for *history, word in (["<s>", "i"], ["<s>", "i", "need"], ["to", "boston", "on"], ["gate", "seat", "</s>"]):
        state = state_after(travel_lm, [earlier for earlier in history if earlier != "<s>"])
        assert math.exp(travel_lm.step(state, word)[0]) == pytest.approx(probability(tuple(history), word), rel=1e-5)


@given(st.integers(0, 1000), st.integers(1, 40), st.integers(1, 9), st.lists(st.sampled_from("abcz"), max_size=5))
def test_sums_to_one_after_any_history(seed, sentences, order, history):
    model = lm.train(random_sentences(seed, sentences), order=order)
    assert total_probability(model, state_after(model, history)) == pytest.approx(1, abs=1e-5)


def test_tiny_text_falls_back_with_a_warning():
    with pytest.warns(VinsaWarning, match="too small"):
        lm.train(["a b"] * 4)


def test_line_order_and_literal_marks_change_nothing():
    sentences = random_sentences(0)
    other = [f"<s> {sentence} </s>" for sentence in reversed(sentences[2:])] + [" </s> <S> ".join(sentences[:2])]
    assert all(map(np.array_equal, lm.train(sentences).arcs, lm.train(other).arcs))


def test_documents_are_split_at_blank_lines_and_files(write):
    text = [write("a", "\n\na b\nc\n\n\n<UNK>\n"), "d"]
    assert list(read_corpus(text).documents()) == [["a", "b", "</s>", "c", "</s>"], ["<unk>", "</s>"], ["d", "</s>"]]


@pytest.mark.parametrize("order", [1, 2, 3, 5])
def test_kenlm_reads_our_arpa_and_agrees(tmp_path, order):
    model, sentences = lm.train(DATA / "train.txt", order=order), ["fly to zzz boston on monday", "i need a car"]
    lm.save(model, tmp_path / "m.arpa")
    peer = peer_module("kenlm").Model(str(tmp_path / "m.arpa"))
    expected = [-np.inf if oov else score * math.log(10) for s in sentences for score, _, oov in peer.full_scores(s)]
    np.testing.assert_allclose(model.token_scores(read_corpus(sentences)), expected, atol=1e-5)


@pytest.mark.parametrize(("order", "expected"), [(2, 18.02), (3, 13.32), (4, 13.02)])
def test_atis_perplexity(order, expected):
    result = lm.perplexity(lm.train(corpus("atis/train.txt"), order=order), corpus("atis/test.txt"))
    assert round(result.perplexity, 2) == expected
    assert result.tokens == 4938
    assert result.oovs == 16


@pytest.mark.parametrize(("order", "expected"), [(3, 148.28), (5, 141.19)])
def test_ptb_perplexity(order, expected):
    model = lm.train(corpus("ptb/train.txt.gz"), order=order)
    assert round(lm.perplexity(model, corpus("ptb/test.txt.gz")).perplexity, 2) == expected


def test_empty_text_and_bad_orders_are_refused(write):
    with pytest.raises(VinsaError, match=r"empty\.txt: there are no words"):
        lm.train(write("empty.txt", "\n \n"))
    with pytest.raises(VinsaError, match="from 1 to 32"):
        lm.train(["a"], order=0)
