"""The second passes. Each takes a lattice and what its session remembers, and gives the lattice new scores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np

from decoder.lattice.compose import compose
from decoder.lattice.graph import Lattice
from decoder.lattice.neural import rescore_neurally
from decoder.lattice.search import search_lattice
from lm.adaptive.recent_words import RecentWords
from lm.grammar.model import Grammar
from lm.model import LanguageModel, State
from lm.neural.model import NeuralModel
from lm.text.vocabulary import MISSING
from vinsa_support.errors import some_of, warn

_SEARCH_BEAM = 50.0
_SEARCH_WIDTH = 6
_GRAMMAR_WIDTH = 50
_LEAST_FREQUENCY = 1e-5


class History(NamedTuple):
    """What a session remembers at the start of a segment."""

    state: State  # of the session's model
    sentences: Sequence[Sequence[str]]
    recent: RecentWords = RecentWords()
    has_idle_caches: bool = False  # the model's own caches have no weight at present


class SecondPass(Protocol):
    @property
    def remembers(self) -> bool:
        """Whether a session's utterances depend on those before them."""
        ...

    def rescore(self, lattice: Lattice, history: History) -> Lattice | None:
        """Return the lattice with new scores, or None if none of its paths is allowed."""
        ...


class WordModelPass:
    """Rescoring with a model that is asked a word at a time: an n-gram, caches or maximum entropy."""

    def __init__(self, model: LanguageModel, sum_paths: bool, uncached: LanguageModel) -> None:
        self._model = model
        self._uncached = uncached
        self._sum_paths = sum_paths
        self._has_warned = False
        self.remembers = model.is_adaptive

    def rescore(self, lattice: Lattice, history: History) -> Lattice | None:
        self._report_unknown_words(lattice)
        model = self._uncached if history.has_idle_caches else self._model
        if not (model.is_adaptive or self._sum_paths):
            return compose(lattice, model.automaton())  # which is exact, and far faster
        return search_lattice(lattice, self._model, history.state, _SEARCH_BEAM, _SEARCH_WIDTH)

    def _report_unknown_words(self, lattice: Lattice) -> None:
        numbers = self._model.vocabulary.numbers_in_any_case(lattice.words)
        if MISSING in numbers and not self._has_warned:
            self._has_warned = True
            unknown = [word for word, number in zip(lattice.words, numbers, strict=True) if number == MISSING]
            warn(
                f"The rescoring model lacks words of the first pass, such as: {some_of(unknown, 5)}. Those keep their "
                "first-pass scores. To avoid that, mix the two models with `vinsa lm mix` or `lm.mix`."
            )


class RecentWordPass:
    """Rescoring with the rare words that the session has had."""

    remembers = True

    def __init__(self, model: LanguageModel) -> None:
        self._vocabulary = model.vocabulary
        self._frequencies = np.maximum(np.append(model.word_frequencies(), 0), _LEAST_FREQUENCY)

    def rescore(self, lattice: Lattice, history: History) -> Lattice | None:
        frequencies = self._frequencies[self._vocabulary.numbers_in_any_case(lattice.words)].tolist()
        bonuses = np.array([*map(history.recent.bonus, lattice.words, frequencies), 0.0, 0.0])  # two are for no word
        edges = lattice.edges
        return replace(lattice, edges=edges._replace(lm=edges.lm + bonuses[edges.label]))


@dataclass(frozen=True)
class ParsingPass:
    """Rescoring with a grammar, from the left."""

    grammar: LanguageModel
    remembers = False

    def rescore(self, lattice: Lattice, history: History) -> Lattice | None:
        return search_lattice(lattice, self.grammar, history.state, math.inf, _GRAMMAR_WIDTH)


@dataclass(frozen=True)
class IslandPass:
    """Rescoring with a grammar, outward from the surest word."""

    grammar: Grammar
    remembers = False

    def rescore(self, lattice: Lattice, history: History) -> Lattice | None:
        from decoder.lattice.islands import search_from_island  # imports scipy, which plain decoding does without

        return search_from_island(lattice, self.grammar)


@dataclass(frozen=True)
class NeuralPass:
    """Rescoring with a neural model, whose scores are interpolated with those that the lattice has."""

    model: NeuralModel
    share: float
    tokens_per_second: float

    @property
    def remembers(self) -> bool:
        return bool(self.model.context_tokens)

    def rescore(self, lattice: Lattice, history: History) -> Lattice | None:
        context = self.model.context(history.sentences)
        return rescore_neurally(lattice, self.model, context, self.share, self.tokens_per_second)
