"""Choosing a maximum-entropy model's features from a text."""

from collections.abc import Iterator, Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import snowballstemmer

from lm.adaptive.maxent.features import NO_KEY, Features, Group, arrange
from lm.adaptive.triggers import NO_TRIGGER, best_triggers
from lm.ngram.trie import BackoffModel, ngram_keys, ngram_words
from lm.options import TrainOptions
from lm.text.corpus import Corpus, read_nonempty_corpus
from lm.text.vocabulary import BEGIN, END, MISSING

NO_PARENT = -1
_LARGE_TEXT = 500_000  # tokens; beyond this, n-grams seen once are left out by default
_LOG_ZERO = -50.0


class Design(NamedTuple):
    """The features, and for each weight what training needs to know."""

    features: Features
    start: np.ndarray  # the weights before training: the prior's, or the log unigram probabilities
    trained: np.ndarray  # bool
    ngram_counts: np.ndarray  # how often each n-gram feature fires; 0 for the others
    parent: np.ndarray  # the weight of the n-gram one word shorter, or NO_PARENT
    family: np.ndarray  # features of one family are discounted together
    most_active: int  # of the trained features at once, counting a chain as one


class _Counted(NamedTuple):
    group: Group
    counts: np.ndarray
    shorter: np.ndarray  # into the previous group of its chain; words, for its first group


def design_features(corpus: Corpus, options: TrainOptions, prior: BackoffModel | None) -> Design:
    words = len(corpus.vocabulary)
    distances = [1, *sorted(set(options.distances))]
    least = options.min_counts or ((2,) if len(corpus.tokens) > _LARGE_TEXT else (1,))
    counted = [
        ngrams
        for chain, distance in enumerate(distances)
        for ngrams in _ngrams(corpus, chain, distance, options.order, least)
    ]
    fixed = list(_prior_groups(prior, len(distances))) if prior else []
    chains = [*distances, 1] if prior else distances
    trie, numbers = arrange([ngrams.group for ngrams in counted] + [group for group, _ in fixed], len(chains))

    first_trigger = words + len(trie[-1])
    stem_key, key, word, weight = _trigger_rows(corpus, options)
    order = np.argsort(key, kind="stable")
    size = first_trigger + int(weight.max(initial=-1)) + 1
    first_row = np.searchsorted(key[order], np.arange(max(words, stem_key.max() + 1) + 1))
    features = Features(np.array(chains), *trie, stem_key, first_row, word[order], first_trigger + weight[order])  # type: ignore[call-arg]

    start = np.zeros(size)
    trained = np.ones(size, bool)
    counts = np.zeros(size)
    parent = np.full(size, NO_PARENT)
    family = np.zeros(size, int)
    frequencies = corpus.word_counts() + 0.5
    start[:words] = (
        np.maximum(prior.log_probabilities[0], _LOG_ZERO) if prior else np.log(frequencies / frequencies.sum())
    )
    start[BEGIN] = 10 * _LOG_ZERO
    trained[BEGIN] = False
    family[first_trigger:] = 1
    for index, ngrams in enumerate(counted):
        counts[words + numbers[index]] = ngrams.counts
        family[words + numbers[index]] = 2 + index
        if ngrams.group.contexts.shape[1] > 1:
            parent[words + numbers[index]] = words + numbers[index - 1][ngrams.shorter]
        elif ngrams.group.chain == 0:
            parent[words + numbers[index]] = ngrams.shorter
    for (_, log_factors), fixed_numbers in zip(fixed, numbers[len(counted) :], strict=True):
        start[words + fixed_numbers] = log_factors
        trained[words + fixed_numbers] = False
    most_active = len(distances) + int(np.bincount(word).max(initial=0))
    return Design(features.frozen(), start, trained, counts, parent, family, most_active)


def _ngrams(corpus: Corpus, chain: int, distance: int, order: int, min_counts: Sequence[int]) -> Iterator[_Counted]:
    """Yield a chain's groups, shortest first. Contexts stay within the sentence."""
    tokens = corpus.tokens
    places = np.flatnonzero(corpus.tokens > BEGIN)
    sentence_start = np.maximum.accumulate(np.arange(len(tokens)) * (tokens == BEGIN))
    feature = tokens[places]
    for length, least in zip(range(1, order), accumulate([*min_counts, *[0] * order], max), strict=False):
        oldest = places - distance - length + 1
        usable = (oldest >= sentence_start[places]) & (tokens[np.maximum(oldest, 0)] != MISSING) & (feature >= 0)
        places = places[usable]
        keys = ngram_keys(feature[usable], tokens[oldest[usable]])
        distinct, examples, inverse, counts = np.unique(
            keys, return_index=True, return_inverse=True, return_counts=True
        )
        kept = counts >= least
        example = places[examples[kept]]
        contexts = tokens[example[:, None] - distance - np.arange(length)]
        yield _Counted(Group(chain, contexts, tokens[example]), counts[kept], distinct[kept] >> 32)
        feature = np.where(kept, np.cumsum(kept) - 1, -1)[inverse]


def _prior_groups(prior: BackoffModel, chain: int) -> Iterator[tuple[Group, np.ndarray]]:
    """A backoff model is a chain too: each n-gram multiplies what backing off would have given."""
    for index, level in enumerate(prior.levels[1:], 1):
        higher, lower, backoff = (
            np.maximum(logs, _LOG_ZERO)
            for logs in (
                prior.log_probabilities[index],
                prior.log_probabilities[index - 1],
                prior.log_backoffs[index - 1],
            )
        )
        contexts = ngram_words(prior.levels[: index + 1])[:, -2::-1]
        yield Group(chain, contexts, level.word), higher - backoff[level.context] - lower[level.suffix]


def _trigger_rows(corpus: Corpus, options: TrainOptions) -> tuple[np.ndarray, ...]:
    """Return each word's stem key; then each row's key, word and weight, counted from 0."""
    counts = corpus.word_counts()
    kinds = options.triggers
    words = np.arange(END + 1, len(counts))
    stem_key = np.full(len(counts), NO_KEY)
    rows = [(words[:0], words[:0], words[:0])]
    if "self" in kinds:
        # Besides its own weight, a word shares one with words as frequent, so that rare words have one too.
        repeated = words[counts[words] > 2]
        rows += [(words, words, np.log2(np.maximum(counts[words], 4)).astype(int)), (repeated, repeated, repeated)]
    if "word" in kinds:
        source = corpus if options.trigger_text is None else read_nonempty_corpus(options.trigger_text)
        triggers, _ = best_triggers(
            source.with_vocabulary(corpus.vocabulary), options.triggers_per_word, options.trigger_window, options.jobs
        )
        word, rank = np.nonzero(
            (triggers != NO_TRIGGER) & ((triggers != np.arange(len(counts))[:, None]) | ("self" not in kinds))
        )
        rows.append((triggers[word, rank], word, np.arange(len(word))))
    if "stem" in kinds:
        stems = snowballstemmer.stemmer("english").stemWords(
            [word.lower() for word in corpus.vocabulary.words[END + 1 :]]
        )
        _, stem, sizes = np.unique(np.array(stems, object), return_inverse=True, return_counts=True)
        related = sizes[stem] > 1
        stem_key[words[related]] = len(counts) + np.unique(stem[related], return_inverse=True)[1]
        rows.append((stem_key[words[related]], words[related], stem[related]))
    labels = np.concatenate(
        [ngram_keys(np.full(len(values), index), values) for index, (_, _, values) in enumerate(rows)]
    )
    keys, raised, _ = (np.concatenate(column) for column in zip(*rows, strict=True))
    return stem_key, keys, raised, np.unique(labels, return_inverse=True)[1]
