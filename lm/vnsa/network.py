"""The canonical VNSA network (section 4.1), linear in size in the number of n-grams.

Each history of 1 to order - 1 words has a non-null state, and a null state too if a longer one backs
off to it. The empty history has only a null state. A state with history h has:

- for each word w seen after h, an arc to the non-null state h w (the history grows) and one to the
  non-null state h[1:] w (it stays as long). They take beta and 1 - beta of P(w | h). Where only one
  of those states can exist, it takes all;
- a null transition to the null state h[1:], with the probability that discounting set free.
"""

from collections.abc import Sequence

import numpy as np

from lm.arcs import NO_STATE, Arcs, sorted_arcs
from lm.ngram.counts import Counts
from lm.text.vocabulary import BEGIN, END
from lm.vnsa.model import StateFacts

_WHOLE, _GROWS, _STAYS = range(3)


class Network:
    """The states and arcs, to be weighted many times while alpha and beta are sought."""

    def __init__(self, counts: Counts) -> None:
        self.counts = counts
        self._number_states()
        source, word, target, event, split = (np.concatenate(column) for column in zip(*self._list_arcs(), strict=True))
        order = np.argsort((source.astype(np.int64) << 32) + word, kind="stable")
        self._event = event[order]
        self._split = split[order]
        unweighted = np.zeros(len(order), np.float32)
        self._arcs = sorted_arcs(
            source[order], word[order], unweighted, target[order], self._backoff, 0 * self._backoff
        )
        self.start_state = int(self._non_null[1][BEGIN]) if len(counts.levels) > 1 else 0

    def weighted(self, shares: Sequence[np.ndarray], beta: float) -> Arcs:
        """Return the weighted arcs. `shares` holds the discounted P(w | h) of every n-gram, by order."""
        freed = np.concatenate(
            [1 - self.counts.per_history(index, level_shares) for index, level_shares in enumerate(shares)]
        )
        with np.errstate(divide="ignore"):
            weight = np.log(np.concatenate(shares))[self._event] + np.log([1, beta, 1 - beta])[self._split]
            backoff_weight = np.where(self._backoff == NO_STATE, 0, np.log(np.maximum(freed, 0))[self._history])
        return self._arcs._replace(weight=weight, backoff_weight=backoff_weight).frozen()

    def _number_states(self) -> None:
        """Number the states. Shorter histories get lower numbers, as null transitions require."""
        levels = self.counts.levels
        self._null, self._non_null = [np.zeros(1, int)], [np.full(1, NO_STATE)]  # by length, then by n-gram
        columns = [np.array([[NO_STATE], [0], [0], [1], [self.counts.counts[0].sum()]])]
        states = 1
        first_history = 1
        for length, level in enumerate(levels[:-1], 1):
            is_history = level.word != END
            backed_off_to = np.zeros(len(level.word), bool)
            if length + 1 < len(levels):
                backed_off_to[levels[length].suffix[levels[length].word != END]] = True
            for numbers, mask in (self._null, backed_off_to), (self._non_null, is_history):
                ngrams = np.flatnonzero(mask)
                numbers.append(np.where(mask, states + np.cumsum(mask) - 1, NO_STATE))
                backoff = self._null[length - 1][level.suffix[ngrams]]
                count = self.counts.counts[length - 1][ngrams]
                columns.append(
                    np.array(np.broadcast_arrays(backoff, first_history + ngrams, length, mask is backed_off_to, count))
                )
                states += len(ngrams)
            first_history += len(level.word)
        self._backoff, self._history, lengths, is_null, occurrences = np.concatenate(columns, axis=1)
        self.states = StateFacts(lengths.astype(np.uint8), is_null.astype(np.uint8), occurrences.astype(np.int64))

    def _list_arcs(self) -> list[list[np.ndarray]]:
        """Return columns of source, word, target, n-gram and share of beta."""
        found = []
        first_event = 0
        longest = len(self.counts.levels) - 1
        for length, level in enumerate(self.counts.levels):
            nowhere = np.full(len(level.word), NO_STATE)
            grown = self._non_null[length + 1] if length < longest else nowhere
            stayed = self._non_null[length][level.suffix]
            both = (grown != NO_STATE) & (stayed != NO_STATE)
            only = np.maximum(np.maximum(grown, stayed), 0)  # 0 after `</s>`, and in a unigram model
            for states in self._null[length], self._non_null[length]:
                source = states[level.context]
                for split, target, mask in (_WHOLE, only, ~both), (_GROWS, grown, both), (_STAYS, stayed, both):
                    ngrams = np.flatnonzero(mask & (source != NO_STATE) & (level.word != BEGIN))
                    splits = np.full(len(ngrams), split, np.uint8)
                    found.append([source[ngrams], level.word[ngrams], target[ngrams], first_event + ngrams, splits])
            first_event += len(level.word)
        return found
