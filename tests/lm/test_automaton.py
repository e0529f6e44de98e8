import numpy as np
import pytest

import lm
from lm.arcs import NO_STATE, NULL_WORD
from lm.automaton import Automaton
from lm.model import LanguageModel
from lm.paths import score_tokens
from lm.text.corpus import read_corpus
from tests.decoder.tasks import random_automaton
from tests.support import random_sentences
from vinsa import VinsaError


def path_scores(arcs, state, words):
    if not words:
        return [0.0]
    onward = [(arcs.backoff_weight[state], arcs.backoff[state], words)] * int(arcs.backoff[state] != NO_STATE)
    for arc in range(*arcs.first[state : state + 2]):
        if arcs.word[arc] in (NULL_WORD, words[0]):
            onward.append((arcs.weight[arc], arcs.target[arc], words[int(arcs.word[arc] != NULL_WORD) :]))
    return [weight + more for weight, target, rest in onward for more in path_scores(arcs, target, rest)]


@pytest.mark.parametrize("seed", range(10))
def test_forward_and_viterbi_equal_a_list_of_all_paths(seed):
    model = random_automaton(np.random.default_rng(seed))
    for sentence in random_sentences(seed, 5, "abcd", 3):
        tokens = read_corpus([sentence]).numbered_by(model.vocabulary)
        paths = [-np.inf, *path_scores(model.arcs, model.start_state, tokens[1:].tolist())]
        for best_path, expected in (False, np.logaddexp.reduce(paths)), (True, max(paths)):
            scores = score_tokens(model.arcs, model.start_state, tokens, best_path=best_path)
            assert scores.sum() == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_bulk_scores_equal_single_steps(seed):
    text = read_corpus(random_sentences(seed + 100, 20, "abcdz"))
    for model in random_automaton(np.random.default_rng(seed)), lm.train(random_sentences(seed), order=4):
        np.testing.assert_allclose(model.token_scores(text), LanguageModel.token_scores(model, text), atol=1e-6)


@pytest.mark.parametrize(
    ("field", "value"),
    [("first", 10**6), ("word", 99), ("word", -2), ("target", 5), ("target", -1), ("backoff", 2), ("weight", np.nan)],
)
def test_indices_are_checked(field, value):
    model = random_automaton(np.random.default_rng(0))
    changed = getattr(model.arcs, field).copy()
    changed[2] = value
    with pytest.raises(VinsaError):
        Automaton(model.vocabulary, model.arcs._replace(**{field: changed}), 0)
