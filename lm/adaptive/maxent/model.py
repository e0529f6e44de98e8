"""The trained maximum-entropy model."""

import math
import threading
from typing import Any, Self

import numpy as np

from lm.adaptive.history import OPENING, as_tokens, carried_on, with_token
from lm.adaptive.maxent.features import Features
from lm.adaptive.maxent.normalizer import SCORE, new_work, ngram_factors, pass_over, score_last
from lm.adaptive.triggers import window_starts
from lm.model import LanguageModel, Parts, State
from lm.options import MAX_ORDER
from lm.text.corpus import Corpus
from lm.text.vocabulary import BEGIN, Vocabulary
from vinsa_support.errors import VinsaError, require


class MaxentModel(LanguageModel):
    kind = "maxent"

    def __init__(
        self, vocabulary: Vocabulary, features: Features, weights: np.ndarray, window: int, frequencies: np.ndarray
    ) -> None:
        self.vocabulary = vocabulary
        self.features = features.frozen()
        self.window = window
        self.frequencies = frequencies
        self.weights = weights.astype(np.float32).astype(np.float64)  # as they are stored
        if fault := self.features.fault(len(vocabulary), len(weights)):
            raise VinsaError(fault)
        usable = weights.ndim == 1 and weights.max() < 200 and window > 0 and frequencies.shape == (len(vocabulary),)
        require(usable, "its weights or settings are out of range")
        self._factors = ngram_factors(self.features, self.weights)
        self._thread = threading.local()  # each thread's work arrays, and the window that they reflect

    def start(self) -> State:
        return OPENING

    def step(self, state: State, word: str) -> tuple[float, State]:
        token = self.vocabulary.index.get(word, self.vocabulary.unknown)
        history = with_token(state, token)
        score = -math.inf
        if token > BEGIN:
            work, old_window = getattr(self._thread, "held", None) or (self._new_work(), as_tokens(b""))
            window = as_tokens(state)[-self.window :]
            self._thread.held = None  # in case an interrupt comes between the next two lines
            score = score_last(self.features, work, as_tokens(history), window, old_window)
            self._thread.held = work, window
        return score, carried_on(history, max(self.window, 2 * MAX_ORDER))

    def token_scores(self, corpus: Corpus) -> np.ndarray:
        tokens = corpus.numbered_or_unknown(self.vocabulary)
        scores = np.full(len(tokens), -np.inf)
        if len(tokens):
            pass_over(self.features, self._new_work(), tokens, window_starts(corpus, self.window), 0, SCORE, scores)
        return scores[tokens != BEGIN]

    def _new_work(self) -> Any:
        return new_work(self.features, self.weights, self._factors)

    def word_frequencies(self) -> np.ndarray:
        return self.frequencies

    def facts(self) -> dict[str, Any]:
        ngrams = len(self.features.feature_word)
        triggers = len(self.weights) - len(self.vocabulary) - ngrams
        return super().facts() | {"features": len(self.weights), "ngram_features": ngrams, "trigger_features": triggers}

    def parts(self) -> Parts:
        arrays = {"vocabulary": self.vocabulary.packed(), "weights": self.weights.astype(np.float32)}
        return Parts({"window": self.window}, self.features._asdict() | arrays | {"frequencies": self.frequencies})

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        arrays = parts.arrays
        window = int(parts.settings["window"])
        features = Features(*(arrays[name] for name in Features._fields))
        return cls(
            Vocabulary.unpacked(arrays["vocabulary"]), features, arrays["weights"], window, arrays["frequencies"]
        )
