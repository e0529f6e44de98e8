"""Topic adaptation by retrieval: interpolate with a bigram of the training documents most like the history."""

from functools import lru_cache
from math import exp
from typing import Any, NamedTuple, Self

import numpy as np

from lm.adaptive.history import as_tokens, with_token
from lm.adaptive.tfidf import DocumentIndex
from lm.automaton import Automaton
from lm.model import LanguageModel, Parts, State, log_of
from lm.ngram.smoothing import METHODS, train_ngram
from lm.text.corpus import Corpus
from lm.text.vocabulary import END_WORD, MISSING
from vinsa_support.errors import require

_GROWTH = 1.25  # documents are retrieved again, between sentences, once the history has grown by this factor


class _Memory(NamedTuple):
    general: int
    local: int | None  # None at the start of a sentence
    history: bytes
    query: bytes


class RetrievalModel(LanguageModel):
    kind = "retrieval"

    def __init__(self, general: Automaton, corpus: Corpus, documents: int, weight: float) -> None:
        require(corpus.tokens.min() >= MISSING and corpus.tokens.max() < len(general.vocabulary), "its text is damaged")
        require(0 <= weight <= 1, "its weight is not a probability")
        self.general = general
        self.corpus = corpus
        self.documents = documents
        self.weight = weight
        self.vocabulary = general.vocabulary
        index = DocumentIndex(corpus)
        self._nearest = lru_cache(64)(lambda query: index.nearest(as_tokens(query), documents))
        self._model_of = lru_cache(8)(self._train_on)

    def start(self) -> State:
        return _Memory(self.general.start(), None, b"", b"")

    def step(self, state: State, word: str) -> tuple[float, State]:
        general, local, state = self.both_probabilities(state, word)
        return log_of((1 - self.weight) * general + self.weight * local), state

    def both_probabilities(self, state: _Memory, word: str) -> tuple[float, float, _Memory]:
        model = self._model_of(self._nearest(state.query))
        general_score, general = self.general.step(state.general, word)
        local_score, local = model.step(model.start() if state.local is None else state.local, word)
        history = with_token(state.history, self.vocabulary.index.get(word, MISSING))
        query = history if word == END_WORD and len(history) >= _GROWTH * len(state.query) else state.query
        return (
            exp(general_score),
            exp(local_score),
            _Memory(general, None if word == END_WORD else local, history, query),
        )

    def _train_on(self, documents: tuple[int, ...]) -> Automaton:
        if not documents:
            return self.general
        retrieved = self.corpus.sentences_where(np.isin(self.corpus.document_of_sentences(), documents))
        return train_ngram(retrieved, 2, METHODS["witten-bell"])

    def word_frequencies(self) -> np.ndarray:
        return self.general.word_frequencies()

    def facts(self) -> dict[str, Any]:
        sizes = {"documents": len(self.corpus.document_starts), "retrieved": self.documents}
        return super().facts() | sizes | {"weight": round(self.weight, 3)}

    def parts(self) -> Parts:
        arrays = {"tokens": self.corpus.tokens, "document_starts": self.corpus.document_starts}
        return Parts({"documents": self.documents, "weight": self.weight}, arrays, [self.general])

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        general = parts.models[0].automaton()
        corpus = Corpus(general.vocabulary, parts.arrays["tokens"], parts.arrays["document_starts"])
        return cls(general, corpus, int(parts.settings["documents"]), float(parts.settings["weight"]))


def held_out_probabilities(model: RetrievalModel, dev: Corpus) -> np.ndarray:
    """Return the `[token, (general, retrieved)]` probabilities from which the weight is found."""
    rows = []
    for document in dev.documents():
        state = model.start()
        for word in document:
            general, local, state = model.both_probabilities(state, word)
            rows.append((general, local))
    return np.array(rows)
