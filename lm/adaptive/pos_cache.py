"""The part-of-speech model with a cache for each tag (Kuhn and De Mori, 1990).

    P(w | h) = sum over tags g of P(g | last tags) [(1 - k[g]) f(w | g) + k[g] cache[g](w)]

The last tags are guessed as the words come, and each word enters the cache of its guessed tag.
"""

from dataclasses import replace
from functools import lru_cache
from math import exp
from typing import Any, NamedTuple, Self

import numpy as np

from lm.automaton import Automaton
from lm.model import LanguageModel, Parts, State, log_of
from lm.ngram.smoothing import train_ngram
from lm.text.corpus import Corpus, Text
from lm.text.vocabulary import BEGIN, END, END_WORD, Vocabulary, standard_spelling
from vinsa_support.errors import require, some_of

_ITERATIONS = 30
_FIRST_WEIGHT = 0.1


class _Memory(NamedTuple):
    tag_state: int
    caches: tuple[tuple[int, ...], ...]  # by tag, oldest word first


class _Sense(NamedTuple):
    """A word under one tag."""

    tag: int
    tag_probability: float
    static: float
    cached: float | None  # None while the tag's cache is empty


class PosCacheModel(LanguageModel):
    kind = "pos-cache"

    def __init__(
        self, vocabulary: Vocabulary, tags: Automaton, lexicon: np.ndarray, weights: np.ndarray, size: int
    ) -> None:
        """`lexicon` has rows of (word, tag, count); `weights` is the cache's weight for each tag."""
        self.vocabulary = vocabulary
        self.tags = tags
        self.lexicon = lexicon
        self.weights = weights
        self.size = size
        word, tag, count = lexicon.T
        in_range = lexicon.min() >= 0 and word.max() < len(vocabulary) and tag.max() < len(tags.vocabulary)
        require(in_range and weights.shape == (len(tags.vocabulary),), "its lexicon does not match its tags")
        self._tags_of: list[list[tuple[int, float]]] = [[] for _ in vocabulary]
        shares = count / np.bincount(tag, count)[tag]
        for tagged_word, word_tag, share in zip(word.tolist(), tag.tolist(), shares.tolist(), strict=True):
            self._tags_of[tagged_word].append((word_tag, share))
        self._tag_step = lru_cache(1 << 17)(lambda state, tag: tags.step(state, tags.vocabulary.words[tag]))

    def read_text(self, text: Text) -> Corpus:
        return without_tags(super().read_text(text))

    def start(self) -> State:
        return _Memory(self.tags.start(), ((),) * len(self.weights))

    def step(self, state: State, word: str) -> tuple[float, State]:
        senses, state = self.senses(state, word)
        probability = 0.0
        for tag, tag_probability, static, cached in senses:
            weight = self.weights.item(tag)
            probability += tag_probability * (static if cached is None else (1 - weight) * static + weight * cached)
        return log_of(probability), state

    def senses(self, state: _Memory, word: str) -> tuple[list[_Sense], _Memory]:
        number = self.vocabulary.index.get(word, self.vocabulary.unknown)
        if number <= BEGIN or not self._tags_of[number]:
            return [], state._replace(tag_state=self.tags.restart())
        senses = []
        for tag, static in self._tags_of[number]:
            cache = state.caches[tag]
            cached = cache.count(number) / len(cache) if cache else None
            senses.append(_Sense(tag, exp(self._tag_step(state.tag_state, tag)[0]), static, cached))
        guess = max(senses, key=lambda sense: sense.tag_probability * sense.static).tag
        caches = state.caches
        if self.size and word != END_WORD:
            caches = (*caches[:guess], (*caches[guess], number)[-self.size :], *caches[guess + 1 :])
        return senses, _Memory(self._tag_step(state.tag_state, guess)[1], caches)

    def word_frequencies(self) -> np.ndarray:
        word, _, count = self.lexicon.T
        return np.asarray(np.bincount(word, count, len(self.vocabulary)) / count.sum())

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"tags": len(self.weights) - 2, "cache_size": self.size}

    def parts(self) -> Parts:
        arrays = {"vocabulary": self.vocabulary.packed(), "lexicon": self.lexicon, "weights": self.weights}
        return Parts({"size": self.size}, arrays, [self.tags])

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        arrays = parts.arrays
        tags = parts.models[0].automaton()
        return cls(
            Vocabulary.unpacked(arrays["vocabulary"]),
            tags,
            arrays["lexicon"],
            arrays["weights"],
            int(parts.settings["size"]),
        )


def count_tagged(tagged: Corpus, order: int, size: int, weights: np.ndarray | None = None) -> PosCacheModel:
    """Train the static parts on text of `word/tag` tokens."""
    words = _split(tagged, 0)
    tags = _split(tagged, 2)
    pairs, counts = np.unique(
        np.column_stack([words.tokens, tags.tokens])[words.tokens != BEGIN], axis=0, return_counts=True
    )
    weights = np.full(len(tags.vocabulary), _FIRST_WEIGHT) if weights is None else weights
    return PosCacheModel(words.vocabulary, train_ngram(tags, order), np.column_stack([pairs, counts]), weights, size)


def without_tags(text: Corpus) -> Corpus:
    return _split(text, 0) if all("/" in token for token in text.vocabulary.words[END + 1 :]) else text


def fit_cache_weights(model: PosCacheModel, dev: Corpus) -> np.ndarray:
    """Return each tag's weight by EM. The guessed tags do not depend on the weights, so one pass gathers all."""
    rows: list[tuple[float, ...]] = []
    for document in dev.documents():
        state = model.start()
        for word in document:
            senses, state = model.senses(state, word)
            token = len(rows)
            rows += [
                (token, tag, share * static, share * (cached or 0), cached is not None)
                for tag, share, static, cached in senses
            ]
    columns = np.array(rows, float).reshape(-1, 5).T
    (token_of, tag_of) = columns[:2].astype(int)
    (static_part, cached_part, in_use) = columns[2:]
    weights = model.weights
    for _ in range(_ITERATIONS):
        from_cache = weights[tag_of] * cached_part
        joint = (1 - weights[tag_of] * in_use) * static_part + from_cache
        total = np.bincount(token_of, joint)[token_of]
        used, offered = (np.bincount(tag_of, mass / total, len(weights)) for mass in (from_cache, joint * in_use))
        weights = (used + 2 * _FIRST_WEIGHT) / (offered + 2)
    return weights


def _split(tagged: Corpus, part: int) -> Corpus:
    """Return the words (part 0) or the tags (part 2) of `word/tag` text."""
    parts = [token.rpartition("/") for token in tagged.vocabulary.words[END + 1 :]]
    untagged = ["".join(part) for part in parts if not all(part)]
    require(not untagged, f"This method needs text of word/tag tokens, but these have no tag: {some_of(untagged)}.")
    spellings = [*tagged.vocabulary.words[: END + 1], *(standard_spelling(pair[part]) for pair in parts)]
    vocabulary = Vocabulary(sorted(spellings))
    return replace(tagged, vocabulary=vocabulary, tokens=vocabulary.numbers(spellings)[tagged.tokens])
