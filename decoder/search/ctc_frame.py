"""The search's step for CTC. The trees, junctions, Viterbi step, pruning and traces are those of `frame.py`.

What differs is how a token moves on. It waits at the node that it has spelled, as its last label or the blank. Each
likely label of the frame then takes it down as many nodes as that label has bytes, so every way of cutting a word
into pieces is tried and none is listed. A label that starts a word first ends the words of the token's node.

A word that the LM lacks is one node that takes any letters. It must end wherever greedy decoding starts a word, so
that gluing two such words together saves nothing.
"""

from typing import NamedTuple

import numpy as np

from acoustic.neural.tokens import MUST, NEVER
from decoder.ctc_lexicon import ANY_LETTERS
from decoder.search.candidates import Spellings, best_score, list_candidates, note_greedy, opens_after
from decoder.search.frame import empty_tables, finish_frame, open_with_silence
from decoder.search.lookahead import Frame
from decoder.search.network import Network
from decoder.search.tokens import complete_new_tokens, enter, update_hmms
from decoder.search.trace import add_trace, take_back_if_last
from decoder.search.tree import expand, root_of
from decoder.search.words import arrive, end_words, follow_nulls, prefetch_trees, trace_nulls
from decoder.search.workspace import NONE, Record, Workspace
from vinsa_support.kernels.jit import float32, int64, kernel, subkernel, uint64

_HOPELESS = float32(-1e4)
_DROPPING_FACTOR = float32(3)
_GIVING_UP = float32(0.8)  # of the beam: the cost of giving up on a word that nothing in the lexicon can finish


class Evidence(NamedTuple):
    """Room for what one frame says."""

    spellings: Spellings
    candidates: np.ndarray
    token_beam: float
    frame: Frame  # its scores are filled in only for the labels of live tokens; it has no look-ahead
    spells_unknown: bool
    letter_cost: float  # in a word that the LM lacks. The lattice has the spelling model's score in its place.
    may_give_up: bool
    dropping_cost: float  # the most that is added to the blank's loss, in a frame where the model writes something
    end_label: int  # one past the tokens: the label of the frame that ends the utterance


@kernel
def advance_ctc(
    network: Network, space: Workspace, evidence: Evidence, block: np.ndarray, greedy: np.ndarray, first: int, stop: int
) -> None:
    """Search up to frame `stop`, or until a pool is full. The block starts at frame `first`.

    Frame -1 opens the utterance, and a frame past the block ends it. `greedy[1 + frame]` is a frame's record.
    """
    status = space.status[0]
    quiet_frames = 0
    while status.frame < stop:
        place = status.frame - first
        traces = status.traces
        count = int64(status.frame >= 0)
        at_boundary = place >= len(block)
        if 0 <= place < len(block):
            count = _read_frame(space, evidence, block[place], greedy)
            at_boundary = greedy[status.frame + 1].opens_word != 0
        else:
            _read_ending(space, evidence)
        # Once every token is in the blank, a surely blank frame changes nothing. Two at a time keep the rows in turn.
        quiet_frames = quiet_frames + 1 if count == 0 and status.frame >= 0 else 0
        if (
            quiet_frames > 1
            and place + 1 < len(block)
            and _is_blank(evidence, block[place + 1], greedy, status.frame + 1)
        ):
            status.frame += 2
            continue
        empty_tables(space)
        update_hmms(network, space, evidence.frame)
        if status.frame < 0:
            open_with_silence(network, space)
        if at_boundary and evidence.spells_unknown:
            _drop_unknown_words(space)
        for index in range(count):
            _try_label(network, space, evidence, evidence.candidates[index], at_boundary)
        if at_boundary and evidence.may_give_up and not status.junctions:
            _give_up_word(network, space, evidence)
        follow_nulls(network, space, evidence.frame)
        _enter_next_words(network, space, evidence)
        if status.full:
            status.traces = traces
            return
        complete_new_tokens(network, space)
        finish_frame(space)


@subkernel
def _read_frame(space: Workspace, evidence: Evidence, row: np.ndarray, greedy: np.ndarray) -> int:
    """List a frame's labels.

    Scores count from the frame's best, so a path's acoustic score is its loss against greedy decoding.
    """
    status = space.status[0]
    scores = evidence.frame.scores
    blank = evidence.spellings.blank
    peak = best_score(evidence.spellings, row)
    previous = space.tokens[(status.frame - 1) & 1]
    for index in range(status.previous_tokens):
        label = previous[index].label
        scores[label] = max(row[label] - peak, _HOPELESS) if label < len(row) else _HOPELESS
    blank_loss = peak - row[blank]
    scores[blank] = max(-blank_loss - min(_DROPPING_FACTOR * blank_loss, evidence.dropping_cost), _HOPELESS)
    count = list_candidates(evidence.spellings, row, peak, evidence.token_beam, evidence.candidates)
    note_greedy(
        evidence.spellings, evidence.candidates, count, scores[blank], greedy[status.frame], greedy[status.frame + 1]
    )
    return count


@subkernel
def _is_blank(evidence: Evidence, row: np.ndarray, greedy: np.ndarray, frame: int) -> bool:
    spellings = evidence.spellings
    note_greedy(spellings, evidence.candidates, 0, float32(0), greedy[frame], greedy[frame + 1])
    return list_candidates(spellings, row, best_score(spellings, row), evidence.token_beam, evidence.candidates) == 0


@subkernel
def _read_ending(space: Workspace, evidence: Evidence) -> None:
    status = space.status[0]
    scores = evidence.frame.scores
    for index in range(status.previous_tokens):
        scores[space.tokens[(status.frame - 1) & 1, index].label] = _HOPELESS
    scores[evidence.spellings.blank] = _HOPELESS
    evidence.candidates[0].token = evidence.end_label
    evidence.candidates[0].score = 0


@subkernel
def _try_label(network: Network, space: Workspace, evidence: Evidence, candidate: Record, at_boundary: bool) -> None:
    status = space.status[0]
    label = candidate.token
    previous = space.tokens[(status.frame - 1) & 1]
    gain = candidate.score - status.best
    for index in range(status.previous_tokens):
        token = previous[index]
        if token.rank < status.previous_floor or token.rank + gain < status.floor:
            continue
        state = 1 if token.label == label or token.scores[1] > token.scores[0] else 0  # a repeat needs a blank between
        node = space.nodes[token.node]
        trace = token.traces[state]
        score = token.scores[state] + gain - node.lookahead
        if score == -np.inf or not expand(network, space, node):
            continue
        opens = opens_after(evidence.spellings, token.label, label)
        must_end = opens == MUST or (at_boundary and node.byte == ANY_LETTERS)
        if node.depth == 0 or not must_end:
            _spell(network, space, evidence, token.node, label, score, trace)
        if opens != NEVER and node.word_ends:
            end_words(network, space, evidence.frame, node, label, score, trace)


@subkernel
def _drop_unknown_words(space: Workspace) -> None:
    """Keep the words that the LM lacks from going on through this frame. They can still end in it."""
    status = space.status[0]
    best = float32(-np.inf)
    for index in range(status.tokens):
        token = space.tokens[status.frame & 1, index]
        if space.nodes[token.node].byte == ANY_LETTERS:
            token.scores[0] = token.scores[1] = token.rank = -np.inf
        best = max(best, token.rank)
    status.floor = best - status.width


@subkernel
def _give_up_word(network: Network, space: Workspace, evidence: Evidence) -> None:
    """Where no word can end, end the best token's anyway, so that the rest of the sentence is still searched.

    It becomes a word that the LM lacks, or a pause if those are forbidden.
    """
    status = space.status[0]
    previous = space.tokens[(status.frame - 1) & 1]
    best = 0
    for index in range(status.previous_tokens):
        if previous[index].rank > previous[best].rank:
            best = index
    token = previous[best]
    node = space.nodes[token.node]
    if not status.previous_tokens or node.depth == 0:
        return
    state = 1 if token.scores[1] > token.scores[0] else 0
    label = evidence.candidates[0].token
    cost = float32(node.lookahead - _GIVING_UP * status.width)
    score = float32(token.scores[state] - status.best - node.lookahead + cost)
    if evidence.spells_unknown:  # the lattice gives it its proper score, in place of the cost
        trace = add_trace(space, token.traces[state], network.unknown_word, label, score, cost)
    else:
        silence = network.lexicon.first_of_word[len(network.lexicon.first_of_word) - 1]
        trace = add_trace(space, token.traces[state], silence, label, score, float32(0))
    arrive(space, 0, label, score, float32(0), trace)


@subkernel
def _enter_next_words(network: Network, space: Workspace, evidence: Evidence) -> None:
    """Go on from each junction's root with the label that ended its word."""
    prefetch_trees(network, space)
    for index in range(space.status[0].junctions):
        junction = space.junctions[index]
        if junction.score >= space.status[0].floor:
            root = root_of(network, space, junction.state)
            if root == NONE:
                return
            trace = trace_nulls(space, junction)
            if (
                not _spell(network, space, evidence, root, junction.next_label, junction.score, trace)
                and junction.null_weight
            ):
                take_back_if_last(space, trace)


@subkernel
def _spell(
    network: Network, space: Workspace, evidence: Evidence, start: int, label: int, score: float, trace: int
) -> bool:
    """Enter the node that the label's bytes lead to from `start`. False if there is none above the floor."""
    spellings = evidence.spellings
    node = int64(start)
    entered = False
    first, stop = spellings.first_byte[label], spellings.first_byte[label + 1]
    if evidence.spells_unknown and first < stop:
        unknown = node
        lowered = score + evidence.letter_cost * spellings.letters[label]
        if space.nodes[node].depth == 0:
            unknown = _child(network, space, node, ANY_LETTERS, lowered)
        if unknown != NONE and space.nodes[unknown].byte == ANY_LETTERS:
            entered = _enter_node(network, space, unknown, label, lowered, trace)
    for place in range(first, stop):
        node = _child(network, space, node, spellings.spelled[place], score)
        if node == NONE:
            return entered
    return _enter_node(network, space, node, label, score, trace) or entered


@subkernel
def _child(network: Network, space: Workspace, parent: int, byte: int, score: float) -> int:
    node = space.nodes[uint64(parent)]
    least_lookahead = space.status[0].floor - score
    if expand(network, space, node):
        for index in range(node.first_child, node.first_child + node.children):
            child = space.nodes[uint64(index)]
            if child.lookahead < least_lookahead:
                break
            if child.byte == byte:
                return int64(index)
    return NONE


@subkernel
def _enter_node(network: Network, space: Workspace, node: int, label: int, score: float, trace: int) -> bool:
    """Enter a node. The floor rises as it goes, since a frame's best token is usually a new one."""
    status = space.status[0]
    rank = float32(score + space.nodes[uint64(node)].lookahead)
    if rank < status.floor:
        return False
    enter(network, space, node, label, rank, rank, trace)
    status.floor = max(status.floor, rank - status.width)
    return True
