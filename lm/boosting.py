"""Adding words and phrases to a finished automaton, for decoding. Its states then sum to slightly over one."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from lm.arcs import NO_STATE, Arcs
from lm.automaton import Automaton
from lm.text.vocabulary import Phrase, Vocabulary

RARE_PROBABILITY = 1e-5  # what a boost multiplies, for a new word or phrase
_MOST = 0.5  # that a boost makes any one arc's probability


def boosted(model: Automaton, boosts: Mapping[Phrase, float]) -> Automaton:
    """A known word's arcs are all multiplied. A new word gets an arc from state 0, and a phrase a path."""
    editor = _Editor(model, Vocabulary([*model.vocabulary, *(word for phrase in boosts for word in phrase)]))
    factors = np.zeros(len(editor.vocabulary) + 1, np.float32)  # the last for null arcs
    for phrase, boost in boosts.items():
        numbers = editor.vocabulary.numbers(phrase).tolist()
        if len(numbers) == 1 and numbers[0] < len(model.vocabulary):
            factors[numbers[0]] = math.log(boost)
        else:
            editor.add_path(numbers, min(boost * RARE_PROBABILITY, _MOST))
    arcs = editor.edited_arcs()
    weight = np.minimum(arcs.weight + factors[arcs.word], np.maximum(arcs.weight, np.float32(math.log(_MOST))))
    starts = [*model.history_starts[:-1], len(arcs.backoff)] if model.is_ngram else []
    if len(starts) == 2:  # a unigram's new states need a level of their own
        starts.insert(1, 1)
    return Automaton(editor.vocabulary, arcs._replace(weight=weight), model.start_state, history_starts=starts)


def with_bonus(model: Automaton, words: Sequence[str], bonus: float) -> Automaton:
    """Return the model with this added to the log probability of some words, however high that takes it."""
    arcs = model.arcs
    weight = arcs.weight + np.float32(bonus) * np.isin(arcs.word, model.vocabulary.numbers(words))
    return Automaton(
        model.vocabulary, arcs._replace(weight=weight), model.start_state, history_starts=model.history_starts
    )


class _Editor:
    def __init__(self, model: Automaton, vocabulary: Vocabulary) -> None:
        self._model = model
        self.vocabulary = vocabulary
        self._arcs: dict[tuple[int, int], tuple[float, int]] = {}  # by state and word: probability and target
        self._backoffs: list[int] = []  # of the new states

    def add_path(self, words: list[int], probability: float) -> None:
        """Raise each word's probability after those before it just enough for the whole to gain `probability`."""
        state = 0
        for place, word in enumerate(words):
            old, target = self._follow(state, word)
            # Later words get at most _MOST each, so earlier ones make up for that.
            share = min(old + probability / _MOST ** (len(words) - 1 - place), max(old, _MOST))
            # From the second word on, and for a new word, the path needs a state that no other history shares.
            if place < len(words) - 1 and target < self._model.state_count and (place or not target):
                self._backoffs.append(target)
                target = self._model.state_count + len(self._backoffs) - 1
            self._arcs[state, word] = share, target
            state = target
            probability = min(probability / share, 1.0)

    def _follow(self, state: int, word: int) -> tuple[float, int]:
        arcs = self._model.arcs
        scale = 1.0
        old_states = self._model.state_count
        while state != NO_STATE:
            if (state, word) in self._arcs:
                return scale * self._arcs[state, word][0], self._arcs[state, word][1]
            if state >= old_states:
                state = self._backoffs[state - old_states]
                continue
            if found := self._model.arcs_for(state, word):
                arc = max(found, key=arcs.weight.item)
                return scale * math.exp(arcs.weight.item(arc)), arcs.target.item(arc)
            state, scale = arcs.backoff.item(state), scale * math.exp(arcs.backoff_weight.item(state))
        return 0.0, 0

    def edited_arcs(self) -> Arcs:
        """Return all the arcs.

        Each new arc goes before any old one for the same word, so that an n-gram takes it instead.
        """
        arcs = self._model.arcs
        old_states = self._model.state_count
        keys = sorted(self._arcs)
        places = [
            self._model.arcs_for(state, word).start if state < old_states else len(arcs.word) for state, word in keys
        ]
        added = np.bincount(
            np.array([state + 1 for state, _ in keys], int), minlength=old_states + len(self._backoffs) + 1
        )
        return Arcs(
            np.pad(arcs.first, (0, len(self._backoffs)), mode="edge") + np.cumsum(added),
            np.insert(arcs.word, places, [word for _, word in keys]),
            np.insert(arcs.weight, places, [math.log(self._arcs[key][0]) for key in keys]),
            np.insert(arcs.target, places, [self._arcs[key][1] for key in keys]),
            np.append(arcs.backoff, np.array(self._backoffs, np.int32)),
            np.pad(arcs.backoff_weight, (0, len(self._backoffs))),
        )
