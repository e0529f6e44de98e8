"""A model conditioned on the state of a dialogue, which the caller supplies for each sentence."""

from collections.abc import Mapping
from math import exp
from typing import Any, Self

import numpy as np

from lm.adaptive.weights import estimate_weights, token_probabilities
from lm.automaton import Automaton
from lm.model import LanguageModel, Parts, State, log_of
from lm.ngram.compile import to_automaton, to_backoff_model
from lm.ngram.merge import merge_ngrams
from lm.ngram.smoothing import METHODS, train_ngram
from lm.text.corpus import Corpus
from lm.text.vocabulary import END_WORD
from vinsa_support.errors import require, some_of, warn

MAX_STATES = 1000
_FOLDS = 5
_PRIOR_TOKENS = 10


class DialogueModel(LanguageModel):
    """Each state's own n-gram, interpolated with the general one. With no state, the general one is used.

    Get one from `train` with the method `dialogue`, or from `load`.
    """

    kind = "dialogue"
    takes_dialogue_state = True

    def __init__(self, general: Automaton, specific: Mapping[str, tuple[Automaton, float]]) -> None:
        require(all(0 <= weight <= 1 for _, weight in specific.values()), "a weight is not a probability")
        self._general = general
        self._specific = dict(specific)
        self.vocabulary = general.vocabulary

    def given(self, dialogue_state: str) -> LanguageModel:
        """Return one n-gram for this state, which can decode in the first pass.

        Args:
            dialogue_state: The name of a state that a dialogue model was trained with.
        """
        require(dialogue_state in self._specific, f"The model's dialogue states are: {some_of(self._specific)}.")
        model, weight = self._specific[dialogue_state]
        ngrams = [to_backoff_model(self._general), to_backoff_model(model)]
        return to_automaton(merge_ngrams(ngrams, [1 - weight, weight]))

    def start(self) -> State:
        return self._general.start(), None, None

    def condition(self, state: State, dialogue_state: str | None) -> State:
        if dialogue_state in self._specific:
            return state[0], dialogue_state, self._specific[dialogue_state][0].start()
        if dialogue_state is not None:
            warn(f"The dialogue state {dialogue_state!r} was not seen in training, so the general model is used.")
        return state[0], None, None

    def step(self, state: State, word: str) -> tuple[float, State]:
        general, name, specific = state
        score, general = self._general.step(general, word)
        if name is not None:
            model, weight = self._specific[name]
            specific_score, specific = model.step(specific, word)
            score = log_of((1 - weight) * exp(score) + weight * exp(specific_score))
        return score, self.start() if word == END_WORD else (general, name, specific)

    def word_frequencies(self) -> np.ndarray:
        return self._general.word_frequencies()

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"weights": {name: round(weight, 3) for name, (_, weight) in self._specific.items()}}

    def parts(self) -> Parts:
        weights = [[name, weight] for name, (_, weight) in self._specific.items()]
        return Parts({"weights": weights}, {}, [self._general, *(model for model, _ in self._specific.values())])

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        general, *models = (model.automaton() for model in parts.models)
        pairs = zip(parts.settings["weights"], models, strict=True)
        return cls(general, {name: (model, float(weight)) for (name, weight), model in pairs})


def train_dialogue(corpus: Corpus, order: int) -> DialogueModel:
    """Each state's weight is found on a held-out fifth of its sentences."""
    names = sorted({name for name in corpus.dialogue_states if name})
    require(0 < len(names) <= MAX_STATES, f"Start each line with one of 1 to {MAX_STATES:,} dialogue states and a tab.")
    states = np.array(corpus.dialogue_states, object)
    held_out = np.arange(len(corpus.dialogue_states)) % _FOLDS == 1
    general = train_ngram(corpus.sentences_where(~held_out), order)
    specific = {}

    def train_on(chosen: np.ndarray) -> Automaton:
        return train_ngram(corpus.sentences_where(chosen), order, METHODS["witten-bell"])

    for name in names:
        in_state = states == name
        weight = 0.5
        if (in_state & held_out).any() and (in_state & ~held_out).any():
            probabilities = token_probabilities(
                [general, train_on(in_state & ~held_out)], corpus.sentences_where(in_state & held_out)
            )
            weight = float(estimate_weights(probabilities, strength=_PRIOR_TOKENS)[1])
        specific[name] = train_on(in_state), weight
    return DialogueModel(train_ngram(corpus, order), specific)
