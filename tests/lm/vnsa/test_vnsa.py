import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lm
from lm.ngram.counts import count_ngrams
from lm.options import DISCOUNTS
from lm.text.corpus import read_corpus
from lm.vnsa.discounts import discounted
from tests.support import DATA, corpus, random_sentences
from vinsa import VinsaError

TEXT = ["a b c", "a b c", "a b d", "b c"]


def vnsa(text=TEXT, **settings):
    return lm.train(text, method="vnsa", **settings)


def arcs_of(model, state, word):
    """{target: probability}"""
    arcs, number = model.arcs, model.vocabulary.index[word]
    leaving = range(arcs.first[state], arcs.first[state + 1])
    return {int(arcs.target[arc]): math.exp(arcs.weight[arc]) for arc in leaving if arcs.word[arc] == number}


def short_state(model, word):
    (state,) = arcs_of(model, 0, word)
    return state


def test_histories_grow_stay_and_back_off():
    model = vnsa(beta=0.8)
    lengths, is_null, _ = model.states
    after_b = short_state(model, "b")
    by_length = {int(lengths[target]): share for target, share in arcs_of(model, after_b, "c").items()}
    assert by_length == pytest.approx({2: 0.8 * 3 / 6, 1: 0.2 * 3 / 6})
    after_b_c = max(arcs_of(model, after_b, "c"))
    null_c = model.arcs.backoff[after_b_c]
    assert lengths[null_c] == 1
    assert is_null[null_c] == 1
    assert model.arcs.backoff[null_c] == 0
    assert not is_null[short_state(model, "c")]


@pytest.mark.parametrize(
    ("settings", "word", "null"),
    [
        ({"discount": "add-c"}, 3 / 6, 2 / 6),
        ({"discount": "add-1"}, 3 / 5, 1 / 5),
        ({"discount": "sub-1"}, 2 / 4, 2 / 4),
        ({"discount": "linear", "alpha": 0.1}, 0.9 * 3 / 4, 0.1),
    ],
)
def test_discounts_follow_the_appendix(settings, word, null):
    model = vnsa(order=2, **settings)
    state = short_state(model, "b")
    assert sum(arcs_of(model, state, "c").values()) == pytest.approx(word)
    assert math.exp(model.arcs.backoff_weight[state]) == pytest.approx(null)


def test_forward_sums_the_paths_and_viterbi_takes_the_best():
    model = vnsa(order=2)
    paths = [(1 / 6, 2 / 6 * 4 / 15), (3 / 6, 2 / 6 * 3 / 15), (3 / 4, 1 / 4 * 4 / 15)]  # direct, and by backing off
    assert lm.perplexity(model, ["b c"]).log_probability == pytest.approx(sum(math.log(sum(path)) for path in paths))
    best = sum(math.log(max(path)) for path in paths)
    assert lm.perplexity(model, ["b c"], viterbi=True).log_probability == pytest.approx(best)


@pytest.mark.parametrize("discount", DISCOUNTS)
@given(seed=st.integers(0, 99), count=st.integers(1, 60), order=st.integers(1, 5), threshold=st.integers(0, 3))
def test_every_state_sums_to_one_before_and_after_pruning(discount, seed, count, order, threshold):
    alpha = {"alpha": 0.3} if discount == "linear" else {}
    vocabulary = {"vocabulary": [*"abcde", "unseen"]} if seed % 2 and count > 5 else {}
    model = vnsa(random_sentences(seed, count), order=order, discount=discount, beta=0.7, **alpha, **vocabulary)
    assert lm.normalization_error(model) < 1e-5
    assert lm.normalization_error(lm.prune(model, threshold=threshold)) < 1e-5
    assert model.log_probability(model.vocabulary.words[:1:-1]) > -math.inf


def test_pruning_redistributes_as_in_the_paper():
    model = lm.prune(vnsa(beta=0.8), threshold=1)  # deletes the history `b d`
    after_b = short_state(model, "b")
    assert list(arcs_of(model, after_b, "d").values()) == pytest.approx([0.2 / 6])
    assert math.exp(model.arcs.backoff_weight[after_b]) == pytest.approx(2 / 6 + 0.8 / 6)
    null_b = model.arcs.backoff[max(arcs_of(model, short_state(model, "a"), "b"))]
    assert list(arcs_of(model, null_b, "d").values()) == pytest.approx([1 / 6])


def test_pruning_to_a_size():
    model = vnsa(DATA / "train.txt", order=4)
    assert model.arc_count // 3 < lm.prune(model, size=model.arc_count // 2).arc_count <= model.arc_count // 2
    with pytest.raises(VinsaError, match="cannot leave fewer"):
        lm.prune(model, size=10)


def test_cross_validation_finds_good_values():
    def held_out(**settings):
        return lm.perplexity(vnsa(DATA / "train.txt", discount="linear", **settings), DATA / "test.txt").perplexity

    assert held_out() < min(held_out(alpha=0.01), held_out(alpha=0.7), held_out(beta=0.1))


def test_the_papers_findings_on_atis():
    train, test = corpus("atis/train.txt"), corpus("atis/test.txt")
    result = {name: lm.perplexity(vnsa(train, discount=name, beta=0.95), test).perplexity for name in DISCOUNTS}
    assert max(result, key=result.get) == "add-1"
    assert result["add-c"] == pytest.approx(lm.perplexity(lm.train(train, method="katz"), test).perplexity, rel=0.05)


def test_count_dependent_discounts_follow_equations_a9_and_a10():
    model = lm.train(DATA / "train.txt", order=2, method="vnsa", discount="linear-by-count")
    alphas = model.settings["alphas"]
    assert alphas[0] > alphas[-1]
    assert lm.normalization_error(model) < 1e-5
    counts = count_ngrams(read_corpus(["a b"] * 4 + ["a c"]), 2)
    shares = discounted(counts, "linear-by-count", [0.5, 0.4, 0.25, 0.1, 0.01])[1]
    assert shares[counts.levels[1].context == counts.vocabulary.index["a"]].tolist() == [0.75 * 4 / 5, 0.5 / 5]


def test_weights_are_cross_validated_for_the_pruned_network():
    settings = {"order": 4, "method": "vnsa", "discount": "linear"}
    together = lm.train(DATA / "train.txt", prune_threshold=8, **settings)
    afterwards = lm.prune(lm.train(DATA / "train.txt", **settings), threshold=8)
    assert together.arc_count == afterwards.arc_count
    assert lm.perplexity(together, DATA / "dev.txt").perplexity < lm.perplexity(afterwards, DATA / "dev.txt").perplexity
