"""Expansion (Riccardi, section 6.2): each class label of an automaton becomes that class's automaton.

A class is copied once for each state that its label leads to, and entered by a null transition, so the
result has about (such pairs) x (arcs of a class) more arcs.
"""

from collections.abc import Mapping

import numpy as np

from lm.arcs import NO_STATE, NULL_WORD, sorted_arcs
from lm.automaton import Automaton
from lm.text.vocabulary import END, MISSING, Vocabulary
from vinsa_support.errors import require

MAX_ARCS = 100_000_000
_EXIT = -1
Columns = list[np.ndarray]  # source, word, weight, target


def expand_classes(skeleton: Automaton, classes: Mapping[str, Automaton], vocabulary: Vocabulary) -> Automaton:
    """Class automata must have no null transitions and must not accept the empty phrase."""
    arcs = skeleton.arcs
    source = skeleton.arcs.sources()
    bodies = {label: _body(automaton, vocabulary) for label, automaton in classes.items()}
    by_word = np.argsort(arcs.word, kind="stable")
    first_use = np.searchsorted(arcs.word[by_word], np.arange(len(skeleton.vocabulary) + 1))
    numbers = {label: skeleton.vocabulary.index[label] for label in classes}
    uses = {label: by_word[first_use[number] : first_use[number + 1]] for label, number in numbers.items()}
    exits = {label: np.unique(arcs.target[label_arcs]) for label, label_arcs in uses.items()}
    size = sum(len(exits[label]) * len(bodies[label][1][0]) for label in classes)
    require(size <= MAX_ARCS, f"The classes would expand to {size:,} arcs. Lower the order or prune the model.")

    # Null transitions must lead down, so the copies are numbered between state 0 and the other states.
    copied = sum(len(exits[label]) * bodies[label][0] for label in classes)
    number = np.concatenate([[0], copied + np.arange(1, skeleton.state_count), [NO_STATE]])
    word = vocabulary.numbers(skeleton.vocabulary.words)
    word[list(numbers.values())] = MISSING
    plain = (arcs.word == NULL_WORD) | (word[arcs.word] != MISSING)
    plain_words = np.append(word, NULL_WORD)[arcs.word[plain]]
    parts = [[number[source[plain]], plain_words, arcs.weight[plain], number[arcs.target[plain]]]]
    first = 1
    for label, label_arcs in uses.items():
        states, body = bodies[label]
        entries = first + states * np.arange(len(exits[label]))
        parts.append(_copies(body, entries, number[exits[label]]))
        entry = entries[np.searchsorted(exits[label], arcs.target[label_arcs])]
        later = source[label_arcs] != 0
        parts.append(
            [
                number[source[label_arcs[later]]],
                np.full(later.sum(), NULL_WORD),
                arcs.weight[label_arcs[later]],
                entry[later],
            ]
        )
        for arc, start in zip(label_arcs[~later], entry[~later], strict=True):  # nothing is below state 0
            origin, first_word, weight, target = _copies(body, start[None], number[arcs.target[[arc]]])
            opening = origin == start
            parts.append(
                [0 * origin[opening], first_word[opening], weight[opening] + arcs.weight[arc], target[opening]]
            )
        first += states * len(entries)

    backoff = np.full(copied + skeleton.state_count, NO_STATE)
    backoff_weight = np.zeros(copied + skeleton.state_count)
    backoff[number[:-1]] = number[arcs.backoff]
    backoff_weight[number[:-1]] = arcs.backoff_weight
    origin, words, weight, target = (np.concatenate(column) for column in zip(*parts, strict=True))
    expanded = sorted_arcs(origin, words, weight, target, backoff, backoff_weight)
    return Automaton(vocabulary, expanded, int(number[skeleton.start_state]))


def _body(automaton: Automaton, vocabulary: Vocabulary) -> tuple[int, Columns]:
    """Return a class's states that have words to come, from its start as 0, and arcs that go on or exit."""
    arcs = automaton.arcs
    source = automaton.arcs.sources()
    spoken = arcs.word != END
    ending = np.bincount(source[~spoken], np.exp(arcs.weight[~spoken].astype(np.float64)), automaton.state_count)
    going_on = np.bincount(source[spoken], minlength=automaton.state_count) > 0
    states = sorted(np.flatnonzero(going_on).tolist(), key=lambda state: state != automaton.start_state)
    number = np.full(automaton.state_count, _EXIT)
    number[states] = np.arange(len(states))
    stays = np.flatnonzero(spoken & going_on[arcs.target])
    leaves = np.flatnonzero(spoken & (ending[arcs.target] > 0))
    chosen = np.append(stays, leaves)
    # The choice between going on and ending moves onto the arcs into a state, so that each still sums to one.
    staying = np.log(np.maximum(1 - ending, 1e-30))
    weight = arcs.weight[chosen] - staying[source[chosen]]
    weight += np.append(staying[arcs.target[stays]], np.log(ending[arcs.target[leaves]]))
    word = vocabulary.numbers(automaton.vocabulary.words)[arcs.word[chosen]]
    return len(states), [
        number[source[chosen]],
        word,
        weight,
        np.append(number[arcs.target[stays]], np.full(len(leaves), _EXIT)),
    ]


def _copies(body: Columns, entries: np.ndarray, exits: np.ndarray) -> Columns:
    source, word, weight, target = body
    return [
        (entries[:, None] + source).ravel(),
        np.tile(word, len(entries)),
        np.tile(weight.astype(np.float32), len(entries)),
        np.where(target == _EXIT, exits[:, None], entries[:, None] + target).ravel(),
    ]
