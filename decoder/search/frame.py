"""The search loop: time-synchronous Viterbi over a network with the language model inside it.

Each LM state has a prefix tree of the words on its own arcs. A word end takes its arc and then the null
transitions, so all histories meet in the lower-order trees (Riccardi, Pieraccini and Bocchieri, 1996).
A frame costs time in proportion to its active tokens, whatever the size of the model.
"""

import numpy as np

from acoustic.hmm import FIRST, INSIDE, LAST
from decoder.search.lookahead import WINDOW_FRAMES, Frame, Lookahead, frame_of, look_ahead, take_frame
from decoder.search.network import Network
from decoder.search.pruning import set_pruning_floor
from decoder.search.tokens import complete_new_tokens, enter_children, update_hmms
from decoder.search.trace import add_trace, boundary_context, take_back_if_last
from decoder.search.tree import expand, prefetch_below
from decoder.search.words import arrive, end_words, enter_next_words, follow_nulls
from decoder.search.workspace import BOUNDARY, NONE, Workspace
from vinsa_support.kernels.jit import float32, kernel, subkernel, uint64
from vinsa_support.kernels.prefetch import prefetch


@kernel
def search_block(
    network: Network, space: Workspace, ahead: Lookahead, scores: np.ndarray, first: int, final: bool
) -> None:
    """Take the scores of the frames from `first`, and search as far as the look-ahead allows.

    After it has stopped at a full pool, the same call goes on from there.
    """
    status = space.status[0]
    progress = ahead.progress[0]
    stop = first + len(scores)
    while True:
        _advance(network, space, ahead, progress.window, progress.ready)
        if status.full:
            return
        while progress.taken < min(stop, progress.ready + WINDOW_FRAMES):
            take_frame(ahead, scores[progress.taken - first])
        # Waiting for one frame more than the window tells us that the window is not the last.
        if progress.taken == stop and not (final and progress.ready < stop):
            return
        look_ahead(ahead, final)


@subkernel
def _advance(network: Network, space: Workspace, ahead: Lookahead, first: int, stop: int) -> None:
    """Search up to frame `stop`, or until a pool is full. The look-ahead starts at frame `first`."""
    status = space.status[0]
    while status.frame < stop:
        frame = frame_of(ahead, status.frame, first)
        traces = status.traces
        empty_tables(space)
        update_hmms(network, space, frame)
        if status.frame == 0:
            open_with_silence(network, space)
        _shortlist_exits(space, frame)
        _enter_next_phones(network, space, frame)
        follow_nulls(network, space, frame)
        enter_next_words(network, space, frame)
        if status.full:
            status.traces = traces
            return
        complete_new_tokens(network, space)
        finish_frame(space)


@subkernel
def empty_tables(space: Workspace) -> None:
    status = space.status[0]
    status.token_stamp += status.tokens
    status.junction_stamp += status.junctions
    status.tokens = status.junctions = 0


@subkernel
def open_with_silence(network: Network, space: Workspace) -> None:
    silence = network.lexicon.first_of_word[len(network.lexicon.first_of_word) - 1]
    zero = float32(0)
    trace = add_trace(space, NONE, silence, network.opening_context, zero, zero)
    arrive(space, network.start_state, network.opening_context, zero, zero, trace)


@subkernel
def _shortlist_exits(space: Workspace, frame: Frame) -> None:
    """Keep the exits that clear the floor, now that it is known, and ask for the nodes that they lead to."""
    status = space.status[0]
    count = 0
    floor = space.status[0].floor
    for index in range(status.exits):
        leaving = space.exits[index]
        promising = leaving.score + frame.onset[leaving.next_phone] > floor
        prefetch(space.nodes, leaving.node)
        space.exits[uint64(count)] = leaving
        count += promising
    status.exits = count
    for index in range(count):
        prefetch_below(space, space.nodes[space.exits[index].node])


@subkernel
def _enter_next_phones(network: Network, space: Workspace, frame: Frame) -> None:
    """Move the tokens that left their HMM in the last frame on to the phone that they had chosen."""
    status = space.status[0]
    for index in range(status.exits):
        leaving = space.exits[index]
        node = space.nodes[leaving.node]
        score = leaving.score
        trace = leaving.trace
        if not expand(network, space, node):
            return
        score -= node.lookahead
        position = INSIDE
        if node.depth == 1:  # the HMM just left was the last of a word
            meeting = boundary_context(network, leaving.phone, node.phone)
            position = FIRST
            trace = add_trace(space, trace, BOUNDARY, meeting, score, float32(0))
        context = network.context[position, node.phone, leaving.phone]
        entered = enter_children(network, space, frame, node, context, score, trace)
        if node.word_ends:
            context = network.context[position | LAST, node.phone, leaving.phone]
            end_words(network, space, frame, node, context, score, trace)
        if position == FIRST and not entered:
            take_back_if_last(space, trace)


@subkernel
def finish_frame(space: Workspace) -> None:
    status = space.status[0]
    status.offset += status.best
    set_pruning_floor(space)
    status.previous_tokens = status.tokens
    status.frame += 1
