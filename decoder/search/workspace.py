"""What the search writes: pools of records, each with a count in `status`.

A kernel that finds a pool full sets `status.full` and abandons the frame. The previous frame's tokens
are untouched, so the caller can make room and run the frame again.
"""

from typing import Any, NamedTuple

import numpy as np

from decoder.search.network import Network
from decoder.search.options import SearchSettings

Record = Any  # one element of a structured array
NONE = -1
NOTHING_FULL, TOKENS_FULL, JUNCTIONS_FULL, TREES_FULL, TRACE_FULL = range(5)
SLOTS_PER_ITEM = 4  # of the hash tables
HISTOGRAM_BINS = 256
_ARCS_FOR_EACH_SIZE = 64
# A word end has the next word's LM score still to pay, so it must clear the floor by this, or this share of the beam.
_WORD_MARGIN = 50.0
_WORD_MARGIN_SHARE = 0.45


_CTC_NAMES = {"hmm": "label", "phone": "byte", "context": "next_label"}


def _record(**fields: Any) -> np.dtype:
    """Return a record type. The CTC search reads three of the fields by its own names, which are their titles."""
    names = [(_CTC_NAMES[name], name) if name in _CTC_NAMES else name for name in fields]
    return np.dtype(list(zip(names, fields.values(), strict=True)), align=True)


def token_type(states: int) -> np.dtype:
    """Return the record type of an active HMM. It runs one step late: `node` is the phone that follows, so its context
    is known.
    """
    return _record(
        node="u4",
        hmm="u4",
        rank="f4",  # the best state's score plus its acoustic look-ahead: what pruning compares
        matrix="u2",
        phone="u1",
        next_phone="u1",
        tied_states=("u4", (states,)),
        scores=("f4", (states,)),  # these include the node's LM look-ahead
        traces=("i4", (states,)),
    )


# A node of one LM state's prefix tree. It owns a range of entries; those that end here come first.
NODE = _record(
    lookahead="f4",  # the best weight in its range
    phone="u2",
    depth="u2",
    first_child="i4",  # NONE until the node is expanded. Children lie together, best first.
    children="u4",
    first_entry="u4",
    entries="u4",
    word_ends="u4",
    state="u4",
)
# One pronunciation of one arc, with the LM weight and the penalty applied.
# It carries its opening phones, so that sorting it seldom waits for the lexicon to come from memory.
ENTRY = np.dtype([("opening", "u8"), ("pronunciation", "u4"), ("target", "u4"), ("weight", "f4")])
# A token that may be leaving its HMM for the phone of its node.
EXIT = _record(node="u4", score="f4", trace="i4", phone="u2", next_phone="u2")
# The best word end of this frame to reach an LM state with a given last phone still to run.
JUNCTION = _record(state="u4", context="u4", score="f4", null_weight="f4", trace="i4")
# A back-pointer. A path has one for each word, as its last phone starts; then one for any null
# transitions; then one for the boundary at which that phone ends.
TRACE = _record(
    score="f8",  # of the path so far, without look-ahead
    previous="i4",
    pronunciation="i4",  # or NULLS, or BOUNDARY
    frame="i4",  # the first frame after this point
    context="u4",  # the phones that meet here; paths with the same frame and context sound alike onward
    weight="f4",  # what the LM and the penalties added at this point
)
NULLS = -2
BOUNDARY = -1
# The words of an expanding node that have one phone next.
BUCKET = _record(entries="u4", next_free="u4", lookahead="f4")
STATUS = _record(
    frame="i8",
    full="i8",
    tokens="i8",
    previous_tokens="i8",
    carried="i8",  # the tokens that come from the last frame, which lie first
    exits="i8",
    junctions="i8",
    nodes="i8",
    entries="i8",
    traces="i8",
    token_stamp="i8",  # hash slots hold stamp + index, so raising the stamp empties the table
    junction_stamp="i8",
    offset="f8",  # taken off the tokens' scores to keep them precise in float32
    best="f4",
    floor="f4",
    previous_floor="f4",
    width="f4",  # the beam, as `max_active` has narrowed it
    lm_weight="f4",
    word_penalty="f4",
    silence_penalty="f4",
    noise_penalty="f4",
    unknown_penalty="f4",  # with the word penalty
    beam="f4",
    max_active="i8",
    word_margin="f4",
)


class Workspace(NamedTuple):
    status: np.ndarray  # STATUS[1]
    tokens: np.ndarray  # [2, token]: frames write the two rows in turn
    token_slots: np.ndarray
    exits: np.ndarray
    junctions: np.ndarray
    junction_slots: np.ndarray
    arrivals: np.ndarray  # uint32: junctions whose null transitions are still to be followed
    nodes: np.ndarray
    entries: np.ndarray
    roots: np.ndarray  # int32[LM state]: 1 + the root of its tree, or 0
    buckets: np.ndarray  # BUCKET[phone + 1]
    bucket_order: np.ndarray
    traces: np.ndarray
    histogram: np.ndarray


def first_pool_size(network: Network, largest: int) -> int:
    """Return the size of workspace that suits a network. A small language starts small, since pools can double."""
    return min(1 << (len(network.arcs.word) // _ARCS_FOR_EACH_SIZE + 3).bit_length(), largest)


def new_workspace(network: Network, options: SearchSettings, size: int) -> Workspace:
    """Return an empty workspace. `size`, a power of two, scales the pools' first capacities."""
    status = np.zeros(1, STATUS)
    for name in "lm_weight", "word_penalty", "silence_penalty", "noise_penalty", "beam", "max_active":
        status[name] = getattr(options, name)
    status["unknown_penalty"] = max(options.unknown_penalty + options.word_penalty, -1e4)
    status["word_margin"] = min(_WORD_MARGIN, _WORD_MARGIN_SHARE * options.beam)
    phones = network.hmm.shape[1]
    return Workspace(
        status=status,
        tokens=np.zeros((2, 4 * size), token_type(network.hmms["states"].shape[1])),
        token_slots=np.zeros(4 * size * SLOTS_PER_ITEM, np.uint32),
        exits=np.zeros(4 * size, EXIT),
        junctions=np.zeros(size, JUNCTION),
        junction_slots=np.zeros(size * SLOTS_PER_ITEM, np.uint32),
        arrivals=np.zeros(size, np.uint32),
        nodes=np.zeros(256 * size, NODE),
        entries=np.zeros(1600 * size, ENTRY),  # with fewer, a general trigram's large trees are often built again
        roots=np.zeros(len(network.arcs.backoff), np.int32),
        buckets=np.array([(0, 0, -np.inf)] * (phones + 1), BUCKET),
        bucket_order=np.zeros(phones + 2, np.uint32),  # counting writes one past the buckets in use
        traces=np.zeros(1024 * size, TRACE),
        histogram=np.zeros(HISTOGRAM_BINS, np.uint32),
    )


def active_tokens(space: Workspace) -> np.ndarray:
    """Return the tokens of the last finished frame."""
    status = space.status[0]
    return np.asarray(space.tokens[(status["frame"] - 1) & 1, : status["previous_tokens"]])
