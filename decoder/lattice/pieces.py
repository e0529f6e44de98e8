"""Joining a lattice of word pieces into one of words. The cost is that of the ways to spell each word in it."""

from collections.abc import Iterator
from dataclasses import replace
from heapq import nlargest
from typing import NamedTuple

import numpy as np

from acoustic.neural.tokens import MAY, MUST, NEVER, Tokens
from decoder.ctc_lexicon import piece_columns
from decoder.lattice.graph import FILLER, SENTENCE_END, Lattice, make_edges
from decoder.search.ctc_spelling import as_word

_CUT_OFF_COST = 1000.0
_MOST_UNFINISHED = 12  # words under way at one node


class _Piece(NamedTuple):
    spelled: bytes
    opens: int
    next_opens: int


class _Word(NamedTuple):
    """A word, or the start of one."""

    source: int
    spelled: bytes
    next_opens: int
    acoustic: float
    lm: float
    slack: float


def joined_pieces(lattice: Lattice, tokens: Tokens) -> Lattice:
    """Return the lattice with an edge for each word that its pieces spell. The word penalty then applies to words."""
    numbers: dict[str, int] = {}
    rows = []
    for source, target, text, acoustic, lm in _word_edges(lattice, _pieces(lattice.words, tokens)):
        label = text if isinstance(text, int) else numbers.setdefault(text, len(numbers))
        rows.append((source, target, label, acoustic, lm))
    return replace(lattice, words=list(numbers), edges=make_edges(*np.array(rows).T)).pruned(np.inf)


def _pieces(names: list[str], tokens: Tokens) -> list[_Piece]:
    columns = piece_columns(tokens, names)
    meanings = [tokens.written_meanings[columns[name]] or (NEVER, b"") for name in names]
    pairs = zip(names, meanings, strict=True)
    return [_Piece(spelled, opens, tokens.next_opens(tokens.names[columns[name]])) for name, (opens, spelled) in pairs]


def _word_edges(lattice: Lattice, pieces: list[_Piece]) -> Iterator[tuple[int, int, str | int, float, float]]:
    """Yield the edges of whole words, and the old edges that are not pieces, whose labels stay numbers."""
    unfinished: list[list[_Word]] = [[] for _ in lattice.times]
    before_any_word = {0}
    source, target, label, acoustic, lm = (column.tolist() for column in lattice.edges)
    for edge, slack in enumerate(lattice.slack.tolist()):
        if edge == 0 or source[edge] != source[edge - 1]:
            arrived = nlargest(_MOST_UNFINISHED, unfinished[source[edge]], key=lambda word: -word.slack)
        if label[edge] in (FILLER, SENTENCE_END):
            yield source[edge], target[edge], label[edge], acoustic[edge], lm[edge]
            before_any_word |= {target[edge]} if source[edge] in before_any_word else set()
            unfinished[target[edge]] += [word._replace(acoustic=word.acoustic + acoustic[edge]) for word in arrived]
            continue
        piece = pieces[label[edge]]
        words = [word for word in arrived if (piece.opens if word.next_opens == MAY else word.next_opens) != MUST]
        if piece.opens != NEVER or source[edge] in before_any_word:
            words.append(_Word(source[edge], b"", MAY, 0.0, 0.0, 0.0))
        for word in words:
            longer = _Word(
                word.source,
                word.spelled + piece.spelled,
                piece.next_opens,
                word.acoustic + acoustic[edge],
                word.lm + lm[edge],
                max(word.slack, slack),
            )
            unfinished[target[edge]].append(longer)
            is_cut_off = piece.next_opens == NEVER  # only the end of the utterance should leave a word so
            acoustic_score = longer.acoustic - _CUT_OFF_COST * is_cut_off
            yield longer.source, target[edge], as_word(longer.spelled) or FILLER, acoustic_score, longer.lm
