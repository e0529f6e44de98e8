"""The VNSA's heuristic state minimisation (section 4.5): delete the states of rare histories."""

from bisect import bisect_left

import numpy as np

from lm.arcs import NO_STATE, sorted_arcs
from lm.vnsa.model import StateFacts, Vnsa
from vinsa_support.errors import require


def prune_states(model: Vnsa, threshold: float) -> Vnsa:
    """Delete the states whose history occurs at most `threshold` times.

    An arc into a deleted state gives its probability to its source's null transition. From a null state
    it goes instead to the other arc for the same word, if that survives. One-word histories always stay,
    since the empty history has no null transition to take their share.
    """
    arcs = model.arcs
    source = model.arcs.sources()
    deleted = (model.states.history_count <= threshold) & (model.states.history_length > 1)
    lost = deleted[arcs.target]
    probability = np.exp(arcs.weight.astype(np.float64))
    pairs = np.flatnonzero((source[1:] == source[:-1]) & (arcs.word[1:] == arcs.word[:-1]))
    pairs = pairs[(model.states.is_null[source[pairs]] == 1) & (lost[pairs] != lost[pairs + 1])]
    giver = pairs + lost[pairs + 1]
    taker = pairs + lost[pairs]
    probability[taker] += probability[giver]
    probability[giver] = 0
    null = np.exp(arcs.backoff_weight.astype(np.float64)) + np.bincount(source[lost], probability[lost], len(deleted))
    with np.errstate(divide="ignore"):
        weight = np.log(probability[~lost])
        null_weight = np.log(null)
    kept = sorted_arcs(source[~lost], arcs.word[~lost], weight, arcs.target[~lost], arcs.backoff, null_weight)
    settings = model.settings | {"threshold": max(threshold, model.settings.get("threshold", 0))}
    return reachable_part(Vnsa(model.vocabulary, kept, model.start_state, model.states, settings))


def prune_to_size(model: Vnsa, size: int) -> Vnsa:
    pruned = prune_states(model, threshold_for(model, size))
    require(
        pruned.arc_count <= size,
        f"Pruning cannot leave fewer than {pruned.arc_count:,} transitions. Ask for at least that.",
    )
    return pruned


def threshold_for(model: Vnsa, size: int) -> int:
    """Return the lowest that leaves at most `size` transitions, or else the highest."""
    thresholds = [0, *np.unique(model.states.history_count[model.states.history_length > 1]).tolist()]
    place = bisect_left(thresholds, True, key=lambda threshold: prune_states(model, threshold).arc_count <= size)
    return int(thresholds[min(place, len(thresholds) - 1)])


def reachable_part(model: Vnsa) -> Vnsa:
    arcs = model.arcs
    source = model.arcs.sources()
    reached = np.zeros(model.state_count, bool)
    reached[[0, model.start_state]] = True
    count = 0
    while count < (count := int(reached.sum())):  # about `order` rounds
        reached[arcs.target[reached[source]]] = True
        reached[arcs.backoff[reached & (arcs.backoff != NO_STATE)]] = True
    number = np.append(np.cumsum(reached) - 1, NO_STATE)
    kept = reached[source]
    new_arcs = sorted_arcs(
        number[source[kept]],
        arcs.word[kept],
        arcs.weight[kept],
        number[arcs.target[kept]],
        number[arcs.backoff[reached]],
        arcs.backoff_weight[reached],
    )
    states = StateFacts(*(column[reached] for column in model.states))
    return Vnsa(model.vocabulary, new_arcs, int(number[model.start_state]), states, model.settings)
