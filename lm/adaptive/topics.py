"""A mixture of topic models whose weights follow the document, by on-line EM."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from lm.adaptive.tfidf import DocumentIndex
from lm.adaptive.weights import step_each, token_probabilities
from lm.model import LanguageModel, Parts, State, log_of
from lm.ngram.smoothing import train_ngram
from lm.text.corpus import Corpus
from lm.text.vocabulary import BEGIN, UNKNOWN_WORD
from vinsa_support.errors import require

_MEMORY = 0.995  # the share of past evidence kept at each token
_GENERAL_PRIOR, _TOPICS_PRIOR = 4.0, 1.0  # in tokens


class TopicMixture(LanguageModel):
    """The first model is the general one. All share its vocabulary."""

    kind = "topics"

    def __init__(self, models: Sequence[LanguageModel]) -> None:
        self.models = list(models)
        self.vocabulary = models[0].vocabulary
        self._prior = np.array([_GENERAL_PRIOR, *[_TOPICS_PRIOR / (len(models) - 1)] * (len(models) - 1)])

    def start(self) -> State:
        return tuple(model.start() for model in self.models), np.zeros(len(self.models))

    def step(self, state: State, word: str) -> tuple[float, State]:
        probabilities, states = step_each(self.models, state[0], word if word in self.vocabulary else UNKNOWN_WORD)
        score, evidence = self._observe(state[1], np.array(probabilities))
        return score, (states, evidence)

    def token_scores(self, corpus: Corpus) -> np.ndarray:
        probabilities = token_probabilities(self.models, corpus.with_vocabulary(self.vocabulary))
        firsts = np.searchsorted(np.flatnonzero(corpus.tokens != BEGIN), corpus.document_starts)
        scores = []
        for document in np.split(probabilities, firsts[1:]):
            evidence = np.zeros(len(self.models))
            for row in document:
                score, evidence = self._observe(evidence, row)
                scores.append(score)
        return np.array(scores)

    def _observe(self, evidence: np.ndarray, probabilities: np.ndarray) -> tuple[float, np.ndarray]:
        """Take in a token. `evidence` counts the recent tokens that each model explained."""
        weights = self._prior + evidence
        joint = weights * probabilities
        total = joint.sum()
        return log_of(total / weights.sum()), _MEMORY * evidence + joint / total if total else evidence

    def word_frequencies(self) -> np.ndarray:
        return self.models[0].word_frequencies()

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"topics": len(self.models) - 1}

    def parts(self) -> Parts:
        return Parts({}, {}, self.models)

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        return cls(parts.models)


def train_topics(corpus: Corpus, order: int, topics: int) -> TopicMixture:
    require(len(corpus.document_starts) > 1, "Topics need several documents. Put a blank line after each.")
    topic = DocumentIndex(corpus).clusters(topics)[corpus.document_of_sentences()]
    parts = [corpus, *(corpus.sentences_where(topic == number) for number in np.unique(topic))]
    return TopicMixture([train_ngram(part, order) for part in parts])
