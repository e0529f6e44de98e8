"""The Automaton: the one type that every finite-state language model compiles to."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from lm.arcs import NO_STATE, NULL_WORD, Arcs, find_fault
from lm.model import LanguageModel, Parts, State
from lm.text.corpus import Corpus
from lm.text.vocabulary import BEGIN, END, MISSING, Vocabulary
from vinsa_support.errors import VinsaError

Frontier = tuple[tuple[int, float], ...]  # the states that paths have reached, with their shares


class Automaton(LanguageModel):
    """A stochastic finite-state automaton with null transitions. Get one from `train` or `load`.

    An n-gram takes a backoff only for a word that has no arc, so a sentence has one path. Any other
    automaton gives the sum over all its paths. The search takes the best path in both.
    """

    kind = "automaton"
    is_adaptive = False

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
        starts = list(self.history_starts)
        if starts and (starts != sorted(starts) or starts[:2] != [0, 1] or starts[-1] != self.state_count):
            raise VinsaError("its orders do not cover its states")

    @property
    def is_ngram(self) -> bool:
        return bool(self.history_starts)

    @property
    def state_count(self) -> int:
        return len(self.arcs.backoff)

    @property
    def arc_count(self) -> int:
        """The number of word arcs and null transitions."""
        return len(self.arcs.word) + int(np.count_nonzero(self.arcs.backoff != NO_STATE))

    def start(self) -> State:
        return self.start_state if self.is_ngram else ((self.start_state, 1.0),)

    def restart(self) -> State:
        """Internal: return the state with no history."""
        return 0 if self.is_ngram else ((0, 1.0),)

    def step(self, state: State, word: str) -> tuple[float, State]:
        number = self.vocabulary.index.get(word, self.vocabulary.unknown)
        score, state = self._back_off(state, number) if self.is_ngram else self._sum_paths(state, number)
        return score, self.start() if number == END else state

    def token_scores(self, corpus: Corpus, best_path: bool = False) -> np.ndarray:
        """Return each token's score.

        With `best_path`, scores add up to those of each sentence's best path, which do not sum to one.
        """
        from lm.paths import score_tokens  # imports numba, which loading and training do without

        tokens = corpus.numbered_or_unknown(self.vocabulary)
        one_path = self.is_ngram and not best_path
        return score_tokens(self.arcs, self.start_state, tokens, one_path=one_path, best_path=best_path)[
            tokens != BEGIN
        ]

    def automaton(self) -> "Automaton":
        return self

    def word_frequencies(self) -> np.ndarray:
        unigrams = slice(0, self.arcs.first[1])
        return np.bincount(self.arcs.word[unigrams], np.exp(self.arcs.weight[unigrams]), len(self.vocabulary))

    def history_lengths(self) -> np.ndarray | None:
        """Internal: return how many words each state remembers, where states stand for histories."""
        return (
            np.repeat(np.arange(len(self.history_starts) - 1), np.diff(self.history_starts)) if self.is_ngram else None
        )

    def facts(self) -> dict[str, Any]:
        facts = super().facts() | {"states": self.state_count, "arcs": self.arc_count}
        if self.is_ngram:
            ngrams = np.diff(self.arcs.first[list(self.history_starts)]).tolist()
            facts |= {"kind": "n-gram", "order": len(ngrams), "ngrams": ngrams}
        return facts

    def parts(self) -> Parts:
        settings = {"start_state": self.start_state, "history_starts": self.history_starts}
        return Parts(settings, self.arcs._asdict() | {"vocabulary": self.vocabulary.packed()})

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        return cls(
            Vocabulary.unpacked(parts.arrays["vocabulary"]),
            Arcs(*(parts.arrays[name] for name in Arcs._fields)),
            int(parts.settings["start_state"]),
            history_starts=[int(start) for start in parts.settings["history_starts"]],
        )

    def arcs_for(self, state: int, word: int) -> range:
        """Internal: a state's arcs for a word."""
        first = self.arcs.first.data
        words = self.arcs.word.data
        begin = bisect_left(words, word, first[state], first[state + 1])
        return range(begin, bisect_right(words, word, begin, first[state + 1]))

    def _back_off(self, state: int, word: int) -> tuple[float, int]:
        arcs = self.arcs
        score = 0.0
        while state != NO_STATE:
            for arc in self.arcs_for(state, word):
                return score + arcs.weight.item(arc), arcs.target.item(arc)
            score += arcs.backoff_weight.item(state)
            state = arcs.backoff.item(state)
        return -math.inf, 0

    def _sum_paths(self, frontier: Frontier, word: int) -> tuple[float, Frontier]:
        arcs = self.arcs
        waiting = dict(frontier)
        reached: dict[int, float] = {}

        def pass_on(shares: dict[int, float], target: int, share: float) -> None:
            shares[target] = shares.get(target, 0.0) + share

        while waiting and word != MISSING:
            state = max(waiting)
            share = waiting.pop(state)
            for label, shares in (word, reached), (NULL_WORD, waiting):
                for arc in self.arcs_for(state, label):
                    pass_on(shares, arcs.target.item(arc), share * math.exp(arcs.weight.item(arc)))
            if (backoff := arcs.backoff.item(state)) != NO_STATE:
                pass_on(waiting, backoff, share * math.exp(arcs.backoff_weight.item(state)))
        if not (total := sum(reached.values())):
            return -math.inf, self.restart()
        return math.log(total), tuple((state, share / total) for state, share in sorted(reached.items()))
