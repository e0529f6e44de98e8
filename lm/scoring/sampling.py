"""Drawing random sentences from a model."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from lm.arcs import NO_STATE, NULL_WORD
from lm.automaton import Automaton
from lm.classes.model import ClassModel
from lm.model import LanguageModel
from lm.text.vocabulary import END, END_WORD

MAX_WORDS = 1000
_MAX_REJECTIONS = 100_000


def sample(model: LanguageModel, count: int = 1, *, seed: int | None = None) -> list[str]:
    """Sentences drawn from a finite-state model, cut off at 1,000 words."""
    random = np.random.default_rng(seed)
    if not isinstance(model, ClassModel):
        sampler = _Sampler(model.automaton(), random)
        return [" ".join(sampler.sentence()) for _ in range(count)]
    outer = _Sampler(model.skeleton, random)
    inner = {label: _Sampler(automaton, random) for label, automaton in model.classes.items()}
    return [
        " ".join(" ".join(inner[token].sentence()) if token in inner else token for token in outer.sentence())
        for _ in range(count)
    ]


class _Sampler:
    def __init__(self, automaton: Automaton, random: np.random.Generator) -> None:
        self._automaton, self._random = automaton, random
        self._cumulative = lru_cache(100_000)(self._sum_arcs)

    def sentence(self) -> Iterator[str]:
        state = self._automaton.start_state
        for _ in range(MAX_WORDS):
            word, state = self._draw(state)
            if (spelling := self._automaton.vocabulary.words[word]) == END_WORD:
                return
            yield spelling

    def _sum_arcs(self, state: int) -> np.ndarray:
        arcs = self._automaton.arcs
        return np.cumsum(np.exp(arcs.weight[arcs.first[state] : arcs.first[state + 1]].astype(np.float64)))

    def _draw(self, state: int) -> tuple[int, int]:
        arcs, cumulative = self._automaton.arcs, self._cumulative(state)
        backoff = int(arcs.backoff[state]) if np.isfinite(arcs.backoff_weight[state]) else NO_STATE
        if backoff == NO_STATE and not cumulative.any():
            return END, 0
        own = slice(arcs.first[state], arcs.first[state + 1])
        place = np.searchsorted(
            cumulative, self._random.random() * (cumulative[-1] if backoff == NO_STATE else 1), "right"
        )
        if place < len(cumulative):
            word, target = int(arcs.word[own][place]), int(arcs.target[own][place])
            return self._draw(target) if word == NULL_WORD else (word, target)
        for _ in range(_MAX_REJECTIONS):  # an n-gram backs off only to words that it does not list
            word, target = self._draw(backoff)
            if not (self._automaton.is_ngram and word in arcs.word[own]):
                break
        return word, target
