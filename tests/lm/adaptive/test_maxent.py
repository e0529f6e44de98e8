import numpy as np
import pytest

import lm
from lm.adaptive.maxent.model import MaxentModel
from lm.adaptive.maxent.selection import design_features
from lm.adaptive.maxent.training import _Expectations
from lm.options import TrainOptions
from lm.text.corpus import read_corpus
from tests.support import random_sentences
from vinsa import VinsaError

TEXT = [*random_sentences(0, 12, ["a", "cat", "cats", "b"]), "", *random_sentences(1, 12, ["b", "cats", "c", "a"])]
OPTIONS = TrainOptions(method="maxent", triggers=["self", "word", "stem"], trigger_window=9, distances=[2, 3])


def active_weights(features, words, tokens, place, window):
    """`[word, weight]`: how often each weight would fire for each next word, straight from the definitions."""
    active = np.eye(words, features.row_weight.max() + 1)
    sentence = tokens[np.flatnonzero(tokens[:place] == 0)[-1] : place][::-1]
    for chain, distance in enumerate(features.distance):
        node = chain + 1
        for earlier in sentence[distance - 1 :]:
            children = range(*features.first_child[node : node + 2])
            if (node := next((child for child in children if features.node_word[child] == earlier), None)) is None:
                break
            for feature in range(*features.first_feature[node : node + 2]):
                active[features.feature_word[feature], words + feature] += 1
    seen = {token for token in window if token > 1}
    for key in seen | {features.stem_key[token] for token in seen} - {-1}:
        for row in range(*features.first_row[key : key + 2]):
            active[features.row_word[row], features.row_weight[row]] += 1
    return active


def test_the_sparse_normaliser_equals_a_pass_over_the_vocabulary(monkeypatch):
    monkeypatch.setattr("lm.adaptive.maxent.training._SHARD_TOKENS", 37)
    text = read_corpus(TEXT)
    design = design_features(text, OPTIONS, None)
    weights = design.start + np.random.default_rng(0).normal(0, 0.7, len(design.start))
    likelihood, expected, observed = 0, 0, 0
    for place in np.flatnonzero(text.tokens):
        window = text.tokens[max(text.document_start_of_tokens()[place], place - 9) : place]
        active = active_weights(design.features, len(text.vocabulary), text.tokens, place, window)
        probabilities = np.exp(active @ weights) / np.exp(active @ weights).sum()
        likelihood += np.log(probabilities[text.tokens[place]])
        expected += probabilities @ active
        observed += active[text.tokens[place]]
    expectations = _Expectations(text, design, OPTIONS)
    np.testing.assert_allclose(expectations.observed, observed)
    assert expectations.under(weights)[0] == pytest.approx(likelihood)
    np.testing.assert_allclose(expectations.under(weights)[1], expected, atol=1e-8)


def test_without_a_prior_it_reaches_maximum_likelihood():
    model = lm.train(TEXT, method="maxent", order=2, triggers=[], distances=[], variance=1e6, iterations=500)
    best = lm.perplexity(lm.train(TEXT, order=2, method="maximum-likelihood"), TEXT).perplexity
    assert lm.perplexity(model, TEXT).perplexity == pytest.approx(best, rel=2e-3)


def test_a_firm_prior_is_reproduced():
    prior = lm.train(random_sentences(5, 40, ["a", "b", "c", "cat"]), order=4, method="katz")
    model = lm.train(TEXT, method="maxent", prior=prior, variance=1e-6)
    np.testing.assert_allclose(model.token_scores(read_corpus(TEXT)), prior.token_scores(read_corpus(TEXT)), atol=1e-3)


def test_gis_improves_with_iterations_and_reports_progress():
    reported = []
    models = [
        lm.train(TEXT, method="maxent", trainer="gis", iterations=count, progress=lambda *step: reported.append(step))
        for count in (1, 5, 25)
    ]
    results = [lm.perplexity(model, TEXT).perplexity for model in models]
    assert results == sorted(results, reverse=True)
    assert reported[-1] == (25, 25)


@pytest.mark.parametrize("name", ["first_child", "first_feature", "feature_word", "stem_key", "row_word", "row_weight"])
def test_stored_indices_are_checked(name):
    parts = lm.train(TEXT, method="maxent", iterations=1).parts()
    with pytest.raises(VinsaError, match="out of range"):
        MaxentModel.from_parts(parts._replace(arrays=parts.arrays | {name: parts.arrays[name] + 10**6}))


def test_triggers_may_come_from_another_text():
    text, other = (
        ["tea is here and milk too", "", "so is the sun"],
        ["tea so so so so milk", "", "sun so so so so here", ""] * 9,
    )
    inside, outside = (
        lm.train(text, method="maxent", triggers=["word"], trigger_text=given) for given in (None, other)
    )
    assert "milk" in raised_by(outside, "tea")
    assert "here" in raised_by(outside, "sun")
    assert "here" not in raised_by(inside, "sun")


def raised_by(model, word):
    key, features = model.vocabulary.index[word], model.features
    return {
        model.vocabulary.words[row_word]
        for row_word in features.row_word[features.first_row[key] : features.first_row[key + 1]]
    }
