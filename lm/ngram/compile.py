"""A backoff n-gram as an Automaton, and back, without loss. Linear time one way, n log n the other.

Each n-gram is an arc from its context's state. It is a state too if it has arcs or a backoff weight.
"""

from collections.abc import Iterator

import numpy as np

from lm.arcs import NO_STATE, Arcs
from lm.automaton import Automaton
from lm.ngram.listing import Listing, in_parts
from lm.ngram.trie import ABSENT, BackoffModel, Level, unigram_level
from lm.text.vocabulary import BEGIN
from vinsa_support.arrays import joined_and_freed, release_memory
from vinsa_support.errors import VinsaError, require


def to_automaton(model: BackoffModel, consume: bool = False) -> Automaton:
    """Return the automaton. With `consume`, the model is emptied meanwhile, so that the two are never both whole."""
    require_countable(sum(len(level.word) for level in model.levels))
    levels = model.levels if consume else list(model.levels)
    probabilities = model.log_probabilities if consume else list(model.log_probabilities)
    log_backoffs = model.log_backoffs if consume else list(model.log_backoffs)
    arc_counts = [np.array([0, len(model.vocabulary)], np.int32)]
    words = []
    targets = []
    backoffs = [np.array([NO_STATE], np.int32)]
    backoff_weights = [np.zeros(1, np.float32)]
    history_starts = [0, 1]
    state_after = np.zeros(1, np.int32)  # for each n-gram of the level below
    while levels:
        words.append(levels[0].word)
        state_after = state_after[levels.pop(0).suffix]
        level_backoffs = log_backoffs.pop(0)
        if levels:
            children = np.zeros(len(state_after), np.int32)
            np.add.at(children, levels[0].context, np.int32(1))
            is_state = (children > 0) | (level_backoffs != 0)
            arc_counts.append(children[is_state])
            backoffs.append(state_after[is_state])
            backoff_weights.append(level_backoffs[is_state].astype(np.float32, copy=False))
            history_starts.append(history_starts[-1] + len(backoffs[-1]))
            state_after[is_state] = np.arange(history_starts[-2], history_starts[-1], dtype=np.int32)
            del children, is_state
        targets.append(state_after)
        release_memory()
    start_state = int(targets[0][BEGIN])
    del state_after, level_backoffs
    first = joined_and_freed(arc_counts)
    arcs = Arcs(
        np.cumsum(first, dtype=np.int32, out=first),
        joined_and_freed(words),
        joined_and_freed(probabilities, np.float32),
        joined_and_freed(targets),
        joined_and_freed(backoffs),
        joined_and_freed(backoff_weights),
    )
    return Automaton(model.vocabulary, arcs, start_state, history_starts=history_starts)


def require_countable(ngrams: int) -> None:
    require(ngrams < 2**31, "The model has over two billion n-grams. Lower the order or set cut-offs.")


def to_backoff_model(automaton: Automaton) -> BackoffModel:
    from lm.ngram.finding import Finder  # imports numba, which training does without

    model = BackoffModel(automaton.vocabulary, [], [], [])
    for context, order_arcs, backoffs in _orders(automaton):
        word = automaton.arcs.word[order_arcs]
        if model.levels:
            suffix = Finder(model.levels[-1]).find(model.levels[-1].suffix[context], word)
            _require_intact(ABSENT not in suffix)
            model.levels.append(Level(context, word, suffix))
        else:
            model.levels.append(unigram_level(automaton.vocabulary))
            _require_intact(np.array_equal(word, model.levels[0].word))
        model.log_probabilities.append(automaton.arcs.weight[order_arcs].astype(np.float64))
        model.log_backoffs.append(backoffs.astype(np.float64))
    return model


def listed_ngrams(automaton: Automaton) -> Iterator[Iterator[Listing]]:
    """Yield each order's n-grams, a part at a time."""
    levels: list[Level] = []
    for context, order_arcs, backoffs in _orders(automaton):
        levels = [*levels, Level(context, automaton.arcs.word[order_arcs], context[:0])]  # spelling needs no suffixes
        yield in_parts(levels, automaton.arcs.weight[order_arcs], backoffs)


def _orders(automaton: Automaton) -> Iterator[tuple[np.ndarray, slice, np.ndarray]]:
    """Yield each order's contexts, arcs and backoffs."""
    arcs = automaton.arcs
    starts = automaton.history_starts
    histories = np.zeros(1, np.int32)  # the n-gram of each state at the current level
    for length in range(len(starts) - 1):
        first = arcs.first[starts[length] : starts[length + 1] + 1]
        _require_intact(len(histories) == len(first) - 1)
        context = np.repeat(histories, np.diff(first))
        order_arcs = slice(first[0], first[-1])
        targets = arcs.target[order_arcs]
        histories = np.flatnonzero(targets >= starts[length + 1]).astype(np.int32)
        backoffs = np.zeros(len(context), "f4")
        backoffs[histories] = arcs.backoff_weight[targets[histories]]
        yield context, order_arcs, backoffs


def _require_intact(condition: bool) -> None:
    if not condition:
        raise VinsaError("The model's states do not form an n-gram, so its file was altered. Make it again.")
