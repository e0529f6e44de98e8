"""Active HMMs: the Viterbi step, entering new ones, and the pruning floor."""

import numpy as np

from decoder.search.lookahead import Frame, future_of
from decoder.search.network import Network
from decoder.search.workspace import HISTOGRAM_BINS, NONE, TOKENS_FULL, Record, Workspace
from vinsa_support.jit import float32, int64, subkernel

_IMPOSSIBLE = float32(-np.inf)
_WIDENING = float32(3.0)  # nats a frame by which a beam that was narrowed opens again


@subkernel
def first_slot(slots: np.ndarray, major: int, minor: int) -> int:
    """Where probing for a pair of numbers starts, by multiplicative hashing."""
    key = (np.uint64(major) << np.uint64(20)) + np.uint64(minor)
    return int64((key * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(33)) & (len(slots) - 1)


@subkernel
def update_hmms(network: Network, space: Workspace, frame: Frame) -> None:
    """Carry the tokens that survived pruning over to this frame, and note the best rank."""
    status, slots = space.status[0], space.token_slots
    previous, current = space.tokens[(status.frame - 1) & 1], space.tokens[status.frame & 1]
    floor, shift, stamp = status.previous_floor, status.best, status.token_stamp
    count, best = 0, _IMPOSSIBLE
    for index in range(status.previous_tokens):
        if previous[index].rank >= floor:
            current[np.uint64(count)] = previous[index]
            token = current[np.uint64(count)]
            _viterbi_step(token, network.transitions[token.matrix], frame, shift)
            best = max(best, token.rank)
            slot = first_slot(slots, token.node, token.hmm)
            while slots[slot] >= stamp:
                slot = (slot + 1) & (len(slots) - 1)
            slots[slot] = stamp + count
            count += 1
    status.tokens = count
    status.floor = best - status.width


@subkernel
def _best_arrival(token: Record, moves: Record, state: int) -> tuple[float, int]:
    """The best way into a state, or into the exit, from the states before it."""
    score, trace = token.scores[state - 1] + moves.step[state - 1], token.traces[state - 1]
    if state >= 2 and token.scores[state - 2] + moves.skip[state - 2] > score:
        return token.scores[state - 2] + moves.skip[state - 2], token.traces[state - 2]
    return score, trace


@subkernel
def _viterbi_step(token: Record, moves: Record, frame: Frame, shift: float) -> None:
    """score[j] = emission[j] + max over i <= j of score[i] + transition[i, j]"""
    length, rank = len(token.scores), _IMPOSSIBLE
    for state in range(length - 1, -1, -1):
        score, trace = token.scores[state] + moves.stay[state], token.traces[state]
        if state:
            arriving, arriving_trace = _best_arrival(token, moves, state)
            trace ^= (trace ^ arriving_trace) * (arriving > score)  # a branch here would often mispredict
            score = max(score, arriving)
        score += frame.scores[token.tied_states[state]] - shift
        token.scores[state], token.traces[state] = score, trace
        rank = max(rank, score + future_of(frame, token.phone, state, length, token.next_phone))
    token.rank = rank
    token.exit_score, token.exit_trace = _best_arrival(token, moves, length)


@subkernel
def enter_children(
    network: Network, space: Workspace, frame: Frame, node: Record, context: int, score: float, trace: int
) -> bool:
    """Start the phone of `context` once for each child of `node`, its right neighbour. False if all are pruned."""
    floor, phone, length = space.status[0].floor, network.context_phone[context], len(network.hmms[0].states)
    least_lookahead, any_entered = floor - score - frame.onset[phone], False
    for index in range(node.first_child, node.first_child + node.children):
        child = space.nodes[np.uint64(index)]
        if child.lookahead < least_lookahead:
            break
        hmm = network.hmm[context, child.phone]
        entered = score + child.lookahead + frame.scores[network.hmms[hmm].states[0]]
        rank = entered + future_of(frame, phone, 0, length, child.phone)
        if rank >= floor:
            _enter(network, space, index, hmm, entered, rank, trace)
            any_entered = True
    return any_entered


@subkernel
def _enter(network: Network, space: Workspace, node: int, hmm: int, score: float, rank: float, trace: int) -> None:
    status, slots = space.status[0], space.token_slots
    tokens = space.tokens[status.frame & 1]
    slot = first_slot(slots, node, hmm)
    while slots[slot] >= status.token_stamp:
        token = tokens[np.uint64(slots[slot] - status.token_stamp)]
        if token.node == node and token.hmm == hmm:
            break
        slot = (slot + 1) & (len(slots) - 1)
    else:
        if status.tokens == len(tokens):
            status.full = TOKENS_FULL
            return
        token = tokens[np.uint64(status.tokens)]
        slots[slot] = status.token_stamp + status.tokens
        status.tokens += 1
        _clear(token, network.hmms[hmm])
        token.node, token.hmm, token.next_phone = node, hmm, space.nodes[np.uint64(node)].phone
    if score > token.scores[0]:
        token.scores[0], token.traces[0], token.rank = score, trace, max(token.rank, rank)
        if len(token.scores) <= 2:  # so short that it may exit at once
            moves = network.transitions[token.matrix]
            token.exit_score, token.exit_trace = _best_arrival(token, moves, len(token.scores))


@subkernel
def _clear(token: Record, hmm: Record) -> None:
    token.matrix, token.phone = hmm.matrix, hmm.phone
    token.rank, token.exit_score, token.exit_trace = _IMPOSSIBLE, _IMPOSSIBLE, NONE
    for state in range(len(token.scores)):
        token.tied_states[state], token.scores[state], token.traces[state] = (hmm.states[state], _IMPOSSIBLE, NONE)


@subkernel
def set_pruning_floor(space: Workspace) -> None:
    """Find the frame's best rank, and narrow the beam if it holds more than `max_active` tokens."""
    status, histogram = space.status[0], space.histogram
    tokens, best, width = space.tokens[status.frame & 1], float32(-1e30), status.beam
    for index in range(status.tokens):
        best = max(best, tokens[index].rank)
    if status.tokens > status.max_active:
        bins_per_nat = float32(HISTOGRAM_BINS / status.beam)
        for level in range(HISTOGRAM_BINS):
            histogram[level] = 0
        for index in range(status.tokens):
            histogram[np.uint32(min((best - tokens[index].rank) * bins_per_nat, float32(HISTOGRAM_BINS - 1)))] += 1
        kept = 0
        for level in range(HISTOGRAM_BINS):
            kept += histogram[level]
            if kept >= status.max_active:
                width = float32(level + 1) / bins_per_nat
                break
    status.best, status.previous_floor = best, best - width
    status.width = min(min(width, status.width) + _WIDENING, status.beam)
