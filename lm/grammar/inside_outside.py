"""Training a PCFG on plain text by the inside-outside algorithm: O(rules x length^3) a sentence."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from lm.grammar.normal_form import NormalForm


def reestimate(form: NormalForm, sentences: Mapping[tuple[int, ...], int]) -> tuple[NormalForm, float, int]:
    """Take one step of EM. Also returns the log-likelihood before it, and how many sentences have no parse."""
    size = len(form.names)
    binary_counts = np.zeros(len(form.head))
    likelihood = 0.0
    unparsed = 0
    lexical_counts: list[tuple[np.ndarray, ...]] = []
    for words, repeats in sentences.items():
        leaves = form.lexical[:, list(words)].toarray().T
        peaks = np.maximum(leaves.max(axis=1, keepdims=True), 1e-300)  # scaled against underflow
        inside = _inside(form, leaves / peaks)
        if not (total := inside[0, len(words), 0]):
            unparsed += repeats
            continue
        likelihood += repeats * (np.log(total) + np.log(peaks).sum())
        outside = _outside(form, inside, repeats / total, binary_counts)
        places = np.arange(len(words))
        expected = outside[places, places + 1] * inside[places, places + 1]
        place, symbol = np.nonzero(expected)
        lexical_counts.append((expected[place, symbol], symbol, np.array(words)[place]))
    if not lexical_counts:
        return form, 0.0, unparsed
    counts, symbols, word_numbers = map(np.concatenate, zip(*lexical_counts, strict=True))
    totals = np.bincount(form.head, binary_counts, size) + np.bincount(symbols, counts, size)
    lexical = sparse.csc_array((counts / totals[symbols], (symbols, word_numbers)), shape=form.lexical.shape)
    used = binary_counts > 0
    head = form.head[used]
    left = form.left[used]
    right = form.right[used]
    trained = replace(
        form,
        head=head,
        left=left,
        right=right,
        probability=binary_counts[used] / totals[head],
        lexical=lexical,
        empty=0.0,
    )
    return trained, float(likelihood), unparsed


def _spans(length: int) -> Sequence[tuple[int, int]]:
    return [(start, start + width) for width in range(2, length + 1) for start in range(length - width + 1)]


def _inside(form: NormalForm, leaves: np.ndarray) -> np.ndarray:
    """Compute the inside probabilities, `[start, end, symbol]`."""
    length, size = leaves.shape
    inside = np.zeros((length + 1, length + 1, size))
    inside[np.arange(length), np.arange(length) + 1] = leaves
    for start, end in _spans(length):
        joint = np.einsum(
            "sr,sr->r", inside[start, start + 1 : end][:, form.left], inside[start + 1 : end, end][:, form.right]
        )
        inside[start, end] = np.bincount(form.head, form.probability * joint, size)
    return inside


def _outside(form: NormalForm, inside: np.ndarray, weight: float, binary_counts: np.ndarray) -> np.ndarray:
    """Compute the outside probabilities, and add each binary rule's expected uses to `binary_counts`."""
    length = len(inside) - 1
    size = inside.shape[2]
    outside = np.zeros_like(inside)
    outside[0, length, 0] = weight
    for start, end in reversed(_spans(length)):
        rules = np.flatnonzero((outside[start, end] * inside[start, end])[form.head])
        if not len(rules):
            continue
        above = outside[start, end, form.head[rules]] * form.probability[rules]
        left = form.left[rules]
        right = form.right[rules]
        for split in range(start + 1, end):
            of_left = inside[start, split, left]
            of_right = inside[split, end, right]
            binary_counts[rules] += above * of_left * of_right
            outside[start, split] += np.bincount(left, above * of_right, size)
            outside[split, end] += np.bincount(right, above * of_left, size)
    return outside
