"""Probabilities and feature expectations, without a pass over the vocabulary for each token.

    P(w | h) = base[w] x (factors of the n-gram features of h and w) / Z

`base` holds the unigram and trigger factors. It changes only when a trigger enters or leaves the window,
and its sum is kept up to date. Z is that sum, corrected for just the words that have an n-gram feature
in this context. Expectations are lazy in the same way: while base[w] is constant, w collects
base[w] x (the sum of 1 / Z), which is settled when base[w] next changes.
"""

from typing import NamedTuple

import numpy as np

from lm.adaptive.maxent.features import NO_KEY, Features
from lm.options import MAX_ORDER
from lm.text.vocabulary import BEGIN, END
from vinsa_support.kernels.jit import kernel, subkernel

SCORE, EXPECT, OBSERVE = range(3)  # what a pass over a text gathers
_TOTALS = np.dtype([("base", "f8"), ("inverse_z", "f8")])


class Work(NamedTuple):
    weights: np.ndarray
    factors: np.ndarray  # exp of the n-gram features' weights
    log_base: np.ndarray  # [word]
    base: np.ndarray
    score: np.ndarray  # equal to `base` between tokens
    settled: np.ndarray  # [word]: the sum of 1 / Z when it last collected
    totals: np.ndarray  # _TOTALS[1]
    in_window: np.ndarray  # [key]: how many tokens fire it
    nodes: np.ndarray  # the contexts that match
    tallies: np.ndarray  # [weight]: expected or observed counts


def new_work(features: Features, weights: np.ndarray, factors: np.ndarray) -> Work:
    log_base = weights[: len(features.stem_key)].copy()
    base = np.exp(log_base)
    totals = np.zeros(1, _TOTALS)
    totals["base"] = base.sum()
    in_window = np.zeros(len(features.first_row), np.int32)
    nodes = np.zeros(len(features.distance) * MAX_ORDER, np.int32)
    return Work(
        weights, factors, log_base, base, base.copy(), 0 * base, totals, in_window, nodes, np.zeros(len(weights))
    )


def ngram_factors(features: Features, weights: np.ndarray) -> np.ndarray:
    return np.asarray(np.exp(weights[len(features.stem_key) :][: len(features.feature_word)]))


@subkernel
def _settle(work: Work, word: int) -> None:
    work.tallies[word] += work.base[word] * (work.totals[0].inverse_z - work.settled[word])
    work.settled[word] = work.totals[0].inverse_z


@subkernel
def _fire(features: Features, work: Work, token: int, sign: int) -> None:
    """Note that a token enters the window (+1) or leaves it (-1)."""
    for key in (token, features.stem_key[max(token, BEGIN)]):
        if token <= END or key == NO_KEY:
            continue
        work.in_window[key] += sign
        if work.in_window[key] == (sign > 0):
            for row in range(features.first_row[key], features.first_row[key + 1]):
                word = features.row_word[row]
                weight = features.row_weight[row]
                _settle(work, word)
                # A trigger collects whatever its word does between its entering and its leaving.
                work.tallies[weight] -= sign * work.tallies[word]
                work.log_base[word] += sign * work.weights[weight]
                changed = np.exp(work.log_base[word])
                work.totals[0].base += changed - work.base[word]
                work.base[word] = work.score[word] = changed


@subkernel
def _match_contexts(features: Features, work: Work, tokens: np.ndarray, place: int) -> int:
    count = 0
    for chain in range(len(features.distance)):
        node = np.int64(chain + 1)
        for earlier in range(place - 1, max(place - features.distance[chain] - MAX_ORDER, -1), -1):
            if place - earlier >= features.distance[chain]:
                low = np.int64(features.first_child[node])
                stop = features.first_child[node + 1]
                high = np.int64(stop)
                while low < high:
                    middle = (low + high) >> 1
                    low, high = (middle + 1, high) if features.node_word[middle] < tokens[earlier] else (low, middle)
                if low >= stop or features.node_word[low] != tokens[earlier]:
                    break
                node = work.nodes[count] = low
                count += 1
            if tokens[earlier] == BEGIN:
                break
    return count


@subkernel
def _predict(features: Features, work: Work, tokens: np.ndarray, place: int, expect: bool) -> float:
    nodes = work.nodes[: _match_contexts(features, work, tokens, place)]
    z = work.totals[0].base
    first = features.first_feature
    words = features.feature_word
    score = work.score
    for node in nodes:
        for feature in range(np.uint32(first[node]), np.uint32(first[node + 1])):
            before = score[np.uint32(words[feature])]
            score[np.uint32(words[feature])] = before * work.factors[feature]
            z += before * work.factors[feature] - before
    log_probability = np.log(score[tokens[place]] / z)
    inverse_z = expect / z
    if expect:
        tallies = work.tallies[len(score) :]
        work.totals[0].inverse_z += inverse_z
        for node in nodes:
            for feature in range(np.uint32(first[node]), np.uint32(first[node + 1])):
                tallies[feature] += score[np.uint32(words[feature])] * inverse_z
    for node in nodes:
        for feature in range(np.uint32(first[node]), np.uint32(first[node + 1])):
            word = np.uint32(words[feature])
            work.tallies[word] += (score[word] - work.base[word]) * inverse_z
            score[word] = work.base[word]
    return log_probability


@kernel
def pass_over(
    features: Features,
    work: Work,
    tokens: np.ndarray,
    window_start: np.ndarray,
    first: int,
    gather: int,
    scores: np.ndarray,
) -> None:
    """Score the tokens from `first` on into `scores`, and fill the tallies. OBSERVE leaves out n-gram features."""
    low = high = window_start[first]
    for place in range(first, first + len(scores)):
        while high < place or low < window_start[place]:
            entering = high < place
            _fire(features, work, tokens[high if entering else low], 1 if entering else -1)
            low, high = low + (not entering), high + entering
        if tokens[place] > BEGIN and gather == OBSERVE:
            work.tallies[tokens[place]] += 1
        elif tokens[place] > BEGIN:
            scores[place - first] = _predict(features, work, tokens, place, gather == EXPECT)
    for place in range(low, high):
        _fire(features, work, tokens[place], -1)
    for word in range(len(work.base)):
        _settle(work, word)


@kernel
def score_last(features: Features, work: Work, tokens: np.ndarray, window: np.ndarray, old_window: np.ndarray) -> float:
    """Score the last token. Only the words in which the two windows differ cost more than a count."""
    for tokens_in_window, sign in ((window, 1), (old_window, -1)):
        for token in tokens_in_window:
            _fire(features, work, token, sign)
    return _predict(features, work, tokens, len(tokens) - 1, False)
