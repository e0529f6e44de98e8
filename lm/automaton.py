"""The Automaton: the one type that every finite-state language model compiles to."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

import numpy as np

from lm.arcs import NO_STATE, NULL_WORD, Arcs, find_fault
from lm.corpus import Corpus
from lm.model import LanguageModel, State
from lm.vocabulary import BEGIN, END, MISSING, Vocabulary
from vinsa_support.errors import VinsaError

Frontier = tuple[tuple[int, float], ...]  # the states that paths have reached, with their shares


class Automaton(LanguageModel):
    """A stochastic finite-state automaton with null transitions. Get one from `train` or `load`.

    An n-gram takes a backoff only for a word that has no arc, so a sentence has one path. Any other
    automaton gives the sum over all its paths. The search takes the best path in both.
    """

    def __init__(
        self, vocabulary: Vocabulary, arcs: Arcs, start_state: int, *, history_starts: Sequence[int] = ()
    ) -> None:
        self.vocabulary = vocabulary
        self.arcs = arcs.frozen()
        self.start_state = start_state
        # For an n-gram: the first state with a history of 0, 1, ... words, then the number of states.
        self.history_starts = tuple(history_starts)
        if fault := find_fault(self.arcs, len(vocabulary)):
            raise VinsaError(fault)
        if not 0 <= start_state < self.state_count:
            raise VinsaError("its start state does not exist")

    @property
    def is_ngram(self) -> bool:
        return bool(self.history_starts)

    @property
    def state_count(self) -> int:
        return len(self.arcs.backoff)

    @property
    def arc_count(self) -> int:
        """Word arcs and null transitions."""
        return len(self.arcs.word) + int(np.count_nonzero(self.arcs.backoff != NO_STATE))

    def start(self) -> State:
        return self.start_state if self.is_ngram else ((self.start_state, 1.0),)

    def step(self, state: State, word: str) -> tuple[float, State]:
        number = self.vocabulary.index.get(word, self.vocabulary.unknown)
        score, state = self._back_off(state, number) if self.is_ngram else self._sum_paths(state, number)
        return score, self.start() if number == END else state

    def token_scores(self, corpus: Corpus) -> np.ndarray:
        from lm.paths import score_tokens  # imports numba, which loading and training do without

        tokens = corpus.numbered_by(self.vocabulary)
        tokens[tokens == MISSING] = self.vocabulary.unknown
        return score_tokens(self.arcs, self.start_state, tokens, one_path=self.is_ngram)[tokens != BEGIN]

    def _arcs_for(self, state: int, word: int) -> range:
        first, words = self.arcs.first.data, self.arcs.word.data
        begin = bisect_left(words, word, first[state], first[state + 1])
        return range(begin, bisect_right(words, word, begin, first[state + 1]))

    def _back_off(self, state: int, word: int) -> tuple[float, int]:
        arcs, score = self.arcs, 0.0
        while state != NO_STATE:
            for arc in self._arcs_for(state, word):
                return score + arcs.weight.item(arc), arcs.target.item(arc)
            score += arcs.backoff_weight.item(state)
            state = arcs.backoff.item(state)
        return -math.inf, 0

    def _sum_paths(self, frontier: Frontier, word: int) -> tuple[float, Frontier]:
        arcs, waiting = self.arcs, dict(frontier)
        reached: dict[int, float] = {}

        def pass_on(shares: dict[int, float], target: int, share: float) -> None:
            shares[target] = shares.get(target, 0.0) + share

        while waiting and word != MISSING:
            share = waiting.pop(state := max(waiting))
            for label, shares in (word, reached), (NULL_WORD, waiting):
                for arc in self._arcs_for(state, label):
                    pass_on(shares, arcs.target.item(arc), share * math.exp(arcs.weight.item(arc)))
            if (backoff := arcs.backoff.item(state)) != NO_STATE:
                pass_on(waiting, backoff, share * math.exp(arcs.backoff_weight.item(state)))
        if not (total := sum(reached.values())):
            return -math.inf, ((0, 1.0),)
        return math.log(total), tuple((state, share / total) for state, share in sorted(reached.items()))
