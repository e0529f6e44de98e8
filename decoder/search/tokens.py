"""Active HMMs: the Viterbi step, and entering new ones."""

import numpy as np

from decoder.search.lookahead import Frame, future_of, prefetch_next_frame
from decoder.search.network import Network
from decoder.search.workspace import NONE, TOKENS_FULL, Record, Workspace
from vinsa_support.kernels.hash_tables import first_slot
from vinsa_support.kernels.jit import float32, subkernel, uint64
from vinsa_support.kernels.prefetch import prefetch

_IMPOSSIBLE = float32(-np.inf)


@subkernel
def update_hmms(network: Network, space: Workspace, frame: Frame) -> None:
    """Carry the tokens that survived pruning over to this frame, list their exits, and note the best rank."""
    status = space.status[0]
    slots = space.token_slots
    previous, current = space.tokens[(status.frame - 1) & 1], space.tokens[status.frame & 1]
    floor = status.previous_floor
    shift = status.best
    width = status.width
    stamp = status.token_stamp
    count = 0
    exits = 0
    best = _IMPOSSIBLE
    for index in range(status.previous_tokens):
        prefetch_next_frame(frame, index)
        old = previous[index]
        if old.rank >= floor:
            slot = first_slot(slots, old.node, old.hmm)
            while slots[slot] >= stamp:
                slot = (slot + 1) & (len(slots) - 1)
            slots[slot] = stamp + count
            moves = network.transitions[old.matrix]
            best = max(best, _viterbi_step(old, current[uint64(count)], moves, frame, shift))
            count += 1
            # Each exit is written but only a promising one is counted, since a branch would often mispredict.
            exit_score = _write_exit(old, space.exits[uint64(exits)], moves, shift)
            exits += exit_score + frame.onset[old.next_phone] > best - width
    status.tokens = status.carried = count
    status.exits = exits
    status.floor = best - width


@subkernel
def _write_exit(token: Record, leaving: Record, moves: Record, shift: float) -> float:
    score, trace = _best_arrival(token, moves, len(token.scores))
    leaving.node = token.node
    leaving.phone = token.phone
    leaving.next_phone = token.next_phone
    leaving.score, leaving.trace = score - shift, trace
    return score - shift


@subkernel
def _best_arrival(token: Record, moves: Record, state: int) -> tuple[float, int]:
    """Return the best way into a state, or into the exit, from the states before it."""
    score, trace = token.scores[state - 1] + moves.step[state - 1], token.traces[state - 1]
    if state >= 2 and token.scores[state - 2] + moves.skip[state - 2] > score:
        return token.scores[state - 2] + moves.skip[state - 2], token.traces[state - 2]
    return score, trace


@subkernel
def _viterbi_step(old: Record, new: Record, moves: Record, frame: Frame, shift: float) -> float:
    """Compute new[j] = emission[j] + max over i <= j of old[i] + transition[i, j]. Return the rank."""
    length = len(old.scores)
    rank = _IMPOSSIBLE
    phone = old.phone
    next_phone = old.next_phone
    new.node = old.node
    new.hmm = old.hmm
    new.matrix = old.matrix
    new.phone = phone
    new.next_phone = next_phone
    for state in range(length):
        score, trace = old.scores[state] + moves.stay[state], old.traces[state]
        if state:
            arriving, arriving_trace = _best_arrival(old, moves, state)
            trace ^= (trace ^ arriving_trace) * (arriving > score)  # a branch here would often mispredict
            score = max(score, arriving)
        tied_state = old.tied_states[state]
        score += frame.scores[tied_state] - shift
        new.tied_states[state] = tied_state
        new.scores[state] = score
        new.traces[state] = trace
        rank = max(rank, score + future_of(frame, phone, state, length, next_phone))
    new.rank = rank
    return rank


@subkernel
def enter_children(
    network: Network, space: Workspace, frame: Frame, node: Record, context: int, score: float, trace: int
) -> bool:
    """Start the phone of `context` once for each child of `node`, its right neighbour. False if all are pruned."""
    floor = space.status[0].floor
    phone = network.context_phone[context]
    length = len(network.hmms[0].states)
    least_lookahead = floor - score - frame.onset[phone]
    any_entered = False
    for index in range(node.first_child, node.first_child + node.children):
        child = space.nodes[uint64(index)]
        if child.lookahead < least_lookahead:
            break
        hmm = network.hmm[context, child.phone]
        entered = score + child.lookahead + frame.scores[hmm.first_state]
        rank = entered + future_of(frame, phone, 0, length, child.phone)
        if rank >= floor:
            enter(network, space, index, hmm.number, entered, rank, trace)
            any_entered = True
    return any_entered


@subkernel
def enter(network: Network, space: Workspace, node: int, hmm: int, score: float, rank: float, trace: int) -> None:
    status = space.status[0]
    slots = space.token_slots
    tokens = space.tokens[status.frame & 1]
    slot = first_slot(slots, node, hmm)
    while slots[slot] >= status.token_stamp:
        token = tokens[uint64(slots[slot] - status.token_stamp)]
        if token.node == node and token.hmm == hmm:
            if score > token.scores[0]:
                token.scores[0] = score
                token.traces[0] = trace
                token.rank = max(token.rank, rank)
            return
        slot = (slot + 1) & (len(slots) - 1)
    if status.tokens == len(tokens):
        status.full = TOKENS_FULL
        return
    token = tokens[uint64(status.tokens)]
    token.node = node
    token.hmm = hmm
    token.scores[0] = score
    token.traces[0] = trace
    token.rank = rank
    slots[slot] = status.token_stamp + status.tokens
    status.tokens += 1
    prefetch(network.hmms, hmm)


@subkernel
def complete_new_tokens(network: Network, space: Workspace) -> None:
    """Fill in what `enter` left, now that the HMMs have come from memory."""
    status = space.status[0]
    for index in range(uint64(status.carried), uint64(status.tokens)):
        token = space.tokens[status.frame & 1, index]
        hmm = network.hmms[token.hmm]
        token.matrix = hmm.matrix
        token.phone = hmm.phone
        token.next_phone = space.nodes[token.node].phone
        for state in range(len(token.scores)):
            token.tied_states[state] = hmm.states[state]
            if state:
                token.scores[state] = _IMPOSSIBLE
                token.traces[state] = NONE
