"""The one interface that every language model answers."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from lm.corpus import Corpus
from lm.vocabulary import Vocabulary

State = Any  # opaque and immutable, so one state can be extended by many words


class LanguageModel(ABC):
    vocabulary: Vocabulary

    @abstractmethod
    def start(self) -> State:
        """The state before the first word of a document."""

    @abstractmethod
    def step(self, state: State, word: str) -> tuple[float, State]:
        """Return the natural log of P(word | state), and the next state.

        `</s>` ends a sentence and leads to the start of the next. A word outside the vocabulary is scored
        as `<unk>`, or gets -inf if there is none; either way the next state is usable.
        """

    def token_scores(self, corpus: Corpus) -> np.ndarray:
        """What `step` gives for each word and sentence end of a corpus. Models do this faster in bulk."""
        scores = []
        for document in corpus.documents():
            state = self.start()
            for word in document:
                score, state = self.step(state, word)
                scores.append(score)
        return np.array(scores, np.float64)
