"""Linear interpolation of any models and caches, with weights that depend on the history."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, NamedTuple, Self

import numpy as np

from lm.adaptive.cache import Cache
from lm.adaptive.cache_lookup import cache_tables, look_up
from lm.adaptive.history import OPENING, as_tokens, carried_on, with_token
from lm.adaptive.schedules import SCHEDULES, bucket_examples, buckets_of
from lm.adaptive.weights import estimate_weights, step_each, token_probabilities
from lm.model import LanguageModel, Parts, State, log_of
from lm.text.corpus import Corpus, Text
from lm.text.vocabulary import BEGIN, MISSING, UNKNOWN_WORD, Vocabulary
from vinsa_support.errors import require

MAX_CACHES = 5
_PRIOR_TOKENS = 20  # how firmly a bucket holds to the schedule


class _Memory(NamedTuple):
    states: tuple[State, ...]
    history: bytes
    length: int
    cache_scale: float = 1.0
    learnt: tuple[str, ...] | None = None  # in a session, the new words, which are numbered after the vocabulary


class Mixture(LanguageModel):
    kind = "mixture"

    def __init__(
        self,
        models: Sequence[LanguageModel],
        shares: Sequence[float],
        caches: Sequence[Cache] = (),
        schedule: str = "size",
        table: np.ndarray | None = None,
    ) -> None:
        """`shares` divide among the models what the caches leave. A `table` by bucket replaces the schedule."""
        require(schedule in SCHEDULES, f"The schedule must be one of {', '.join(SCHEDULES)}, not {schedule!r}.")
        require(len(caches) <= MAX_CACHES, f"Give at most {MAX_CACHES} caches.")
        require(len(shares) == len(models) > 0, "each model needs a weight")
        self.models = list(models)
        self.shares = np.array(shares, float)
        self.caches = list(caches)
        self.schedule = schedule
        self.table = table
        expected = self._scheduled(*bucket_examples(len(caches))).shape
        require(table is None or table.shape == expected, "its table of weights has the wrong size")
        self.takes_dialogue_state = any(model.takes_dialogue_state for model in models)
        self.has_caches = bool(caches) or any(model.has_caches for model in models)
        self.vocabulary = Vocabulary(word for model in models for word in model.vocabulary)
        self._tables = cache_tables(caches, self.word_frequencies())
        self._remembered = max((cache.window + cache.order for cache in caches), default=1)

    def fitted(self, dev: Text) -> "Mixture":
        """Find the weights of each bucket by EM on held-out text."""
        probabilities, lengths, sizes = self._evidence(self.read_text(dev))
        table = self._scheduled(*bucket_examples(len(self.caches)))
        buckets = buckets_of(lengths, sizes)
        for bucket in np.unique(buckets):
            table[bucket] = estimate_weights(probabilities[buckets == bucket], table[bucket], _PRIOR_TOKENS)
        return Mixture(self.models, self.shares.tolist(), self.caches, self.schedule, table)

    def start(self) -> State:
        return _Memory(tuple(model.start() for model in self.models), OPENING, 0)

    def condition(self, state: State, dialogue_state: str | None) -> State:
        pairs = zip(self.models, state.states, strict=True)
        return state._replace(
            states=tuple(model.condition(model_state, dialogue_state) for model, model_state in pairs)
        )

    def in_session(self, state: State, cache_scale: float) -> State:
        states = tuple(
            model.in_session(model_state, cache_scale)
            for model, model_state in zip(self.models, state.states, strict=True)
        )
        learnt = state.learnt or (() if self.has_caches else None)
        return state._replace(states=states, cache_scale=cache_scale, learnt=learnt)

    def step(self, state: State, word: str) -> tuple[float, State]:
        learnt = state.learnt
        if word in self.vocabulary or learnt is None:
            word = word if word in self.vocabulary else UNKNOWN_WORD
            token = self.vocabulary.index.get(word, MISSING)
        else:
            learnt = learnt if word in learnt else (*learnt, word)
            token = len(self.vocabulary) + learnt.index(word)
        probabilities, states = step_each(self.models, state.states, word, learnt is not None)
        history = with_token(state.history, token)
        tokens = as_tokens(history)
        cached, sizes = look_up(self._tables, tokens, np.array([len(tokens) - 1]), np.zeros(1, np.int64))
        weights = self._weights(np.array([state.length]), sizes)[0]
        if state.cache_scale != 1:
            weights[len(self.models) :] *= state.cache_scale
            weights /= weights.sum()
        onward = _Memory(states, carried_on(history, self._remembered), state.length + 1, state.cache_scale, learnt)
        return log_of(weights @ [*probabilities, *cached[0]]), onward

    def token_scores(self, corpus: Corpus) -> np.ndarray:
        probabilities, lengths, sizes = self._evidence(corpus)
        with np.errstate(divide="ignore"):
            return np.asarray(np.log((probabilities * self._weights(lengths, sizes)).sum(axis=1)))

    def _evidence(self, corpus: Corpus) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return, for each token, every component's probability, the length of the history and the caches' sizes."""
        corpus = corpus.with_vocabulary(self.vocabulary)
        places = np.flatnonzero(corpus.tokens != BEGIN)
        starts = corpus.document_start_of_tokens()[places]
        cached, sizes = look_up(self._tables, corpus.tokens, places, starts)
        lengths = np.arange(len(places)) - np.searchsorted(places, starts)
        return np.hstack([token_probabilities(self.models, corpus), cached]), lengths, sizes

    def _weights(self, lengths: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        return self._scheduled(lengths, sizes) if self.table is None else self.table[buckets_of(lengths, sizes)]

    def _scheduled(self, lengths: np.ndarray, sizes: np.ndarray) -> np.ndarray:
        weights = SCHEDULES[self.schedule](self.shares, self.caches, lengths, sizes)
        return np.asarray(weights / weights.sum(axis=1, keepdims=True))

    def word_frequencies(self) -> np.ndarray:
        frequencies = np.zeros(len(self.vocabulary))
        for model, share in zip(self.models, self.shares, strict=True):
            frequencies[self.vocabulary.numbers(model.vocabulary.words)] += share * model.word_frequencies()
        return frequencies

    def facts(self) -> dict[str, Any]:
        return super().facts() | {
            "models": [model.facts()["kind"] for model in self.models],
            "shares": self.shares.round(3).tolist(),
            "caches": [asdict(cache) for cache in self.caches],
            "weights": self.schedule if self.table is None else "by bucket",
        }

    def parts(self) -> Parts:
        settings = {"shares": self.shares.tolist(), "caches": list(map(asdict, self.caches)), "schedule": self.schedule}
        return Parts(settings, {} if self.table is None else {"table": self.table}, self.models)

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        settings = parts.settings
        caches = [Cache(**cache) for cache in parts.settings["caches"]]
        return cls(parts.models, settings["shares"], caches, settings["schedule"], parts.arrays.get("table"))
