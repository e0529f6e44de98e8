"""What the search reads and never changes: the language model, the lexicon and the HMMs."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from acoustic.hmm import ONLY, HmmSet
from decoder.lexicon import Pronunciations
from lm.arcs import NULL_WORD, Arcs
from lm.automaton import Automaton

OPENING_PHONES = 8
_phone_tables = WeakKeyDictionary[HmmSet, dict[str, Any]]()  # which all the languages of one model share


class Network(NamedTuple):
    """A phone's context is its place in the word and its left neighbour: all but the right neighbour."""

    arcs: Arcs
    has_null_arcs: bool  # besides backoffs
    start_state: int
    lexicon: Pronunciations
    openings: np.ndarray  # uint64[pronunciation]: see `_openings`
    context: np.ndarray  # uint32[position, phone, left phone]; equal where the HMMs are
    context_phone: np.ndarray  # uint32[context]
    hmm: np.ndarray  # [context, right phone]: records of an HMM's `number` and, to test it quickly, its `first_state`
    hmms: np.ndarray  # records of `phone`, `matrix` and `states`
    transitions: np.ndarray  # records of `stay`, `step` and `skip`: log probabilities out of each state
    opening_context: int  # that of the silence with which an utterance opens
    unknown_word: int = -1  # for CTC, the pronunciation that stands for any word that the LM lacks


def build_network(model: Automaton, lexicon: Pronunciations, hmms: HmmSet) -> Network:
    if hmms not in _phone_tables:
        _phone_tables[hmms] = _tables_of(hmms)
    openings = _openings(lexicon, len(hmms.phones))
    return Network(model.arcs, _has_null_arcs(model), model.start_state, lexicon, openings, **_phone_tables[hmms])


def _tables_of(hmms: HmmSet) -> dict[str, Any]:
    """Return the fields of a network that depend on the acoustic model alone."""
    phones = len(hmms.phones)
    rows = hmms.lookup.reshape(-1, phones)
    numbers: dict[bytes, int] = {}
    context = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows], np.uint32)
    hmm = rows[np.unique(context, return_index=True)[1]].astype(np.uint32)
    context = context.reshape(-1, phones, phones)

    index_type = "u2" if max(len(hmms.states), hmms.states.max()) < 1 << 16 else "u4"  # small, to stay in the cache
    choices = np.zeros(hmm.shape, [("number", index_type), ("first_state", index_type)])
    choices["number"] = hmm
    choices["first_state"] = hmms.states[hmm, 0]
    return {
        "context": context,
        "context_phone": hmms.base_phone[hmm[:, 0]].astype(np.uint32),
        "hmm": choices,
        "hmms": _hmm_records(hmms.states, hmms.matrix, hmms.base_phone),
        "transitions": transition_records(hmms.transitions),
        "opening_context": int(context[ONLY, hmms.silence, hmms.silence]),
    }


def build_ctc_network(model: Automaton, lexicon: Pronunciations, tokens: int, blank: int, symbols: int) -> Network:
    """Each token is an HMM of two states, itself and then the blank, and so is one more that ends the utterance.

    A word end's context is the token that follows it. The tables of phones in context are not used.
    """
    states = np.column_stack([np.arange(tokens + 1), np.full(tokens + 1, blank)])
    zeros = np.zeros(tokens + 1, np.uint32)
    return Network(
        model.arcs,
        _has_null_arcs(model),
        model.start_state,
        lexicon,
        _openings(lexicon, symbols),
        np.zeros((0, 0, 0), np.uint32),
        zeros,
        np.zeros((0, symbols), [("number", "u2"), ("first_state", "u2")]),
        _hmm_records(states, zeros, zeros),
        transition_records(np.array([[[0, 0, 0], [-np.inf, 0, 0]]], np.float32)),
        opening_context=tokens,
        unknown_word=int(lexicon.first_of_word[-1]) + 1,  # it follows silence, if the lexicon has it
    )


def _has_null_arcs(model: Automaton) -> bool:
    return bool(model.arcs.word.min(initial=0) == NULL_WORD)


def _hmm_records(states: np.ndarray, matrix: np.ndarray, phone: np.ndarray) -> np.ndarray:
    # The length is part of the record type, so numba compiles loops over an HMM's states unrolled.
    records = np.zeros(len(states), [("states", "u4", (states.shape[1],)), ("matrix", "u2"), ("phone", "u2")])
    records["states"] = states
    records["matrix"] = matrix
    records["phone"] = phone
    return records


def _openings(lexicon: Pronunciations, past_the_end: int) -> np.ndarray:
    """Return each pronunciation's first phones as the bytes of a number, lowest first."""
    starts, stops = lexicon.first_phone[:-1], lexicon.first_phone[1:]
    openings = np.empty((len(starts), OPENING_PHONES), np.uint8)
    for depth in range(OPENING_PHONES):
        openings[:, depth] = np.where(
            starts + depth < stops, lexicon.phones.take(starts + depth, mode="clip"), past_the_end
        )
    return openings.view("<u8")[:, 0].astype(np.uint64)


def transition_records(matrices: np.ndarray) -> np.ndarray:
    names = ("stay", "step", "skip")
    length = matrices.shape[1]
    padded = np.pad(matrices, ((0, 0), (0, 0), (0, 1)), constant_values=-np.inf)
    records = np.zeros(len(matrices), [(name, "f4", (length,)) for name in names])
    for distance, name in enumerate(names):
        records[name] = np.diagonal(padded, distance, axis1=1, axis2=2)
    return records
