"""Kaldi's tied states and their stored scores, in the forms that Vinsa's search takes."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from acoustic.hmm import HmmSet
from acoustic.model import ScoreModel
from recipes.benchmarks.kaldi.graphs import SILENCE
from recipes.benchmarks.kaldi.shell import run
from vinsa_support.errors import VinsaError

_STATES = 3
_HEADER = struct.Struct("<5sxixi")  # the marks of a binary matrix of floats, and its rows and columns


class KaldiStates(ScoreModel):
    """The HMMs of the triphone model in a folder. It scores no audio."""

    sample_rate = 16000
    frame_seconds = 0.01

    def __init__(self, folder: Path, phones: Sequence[str]) -> None:
        tokens = iter(run(folder, "copy-tree --binary=false tri.tree -").split()[4:])
        middle, left, right, state = np.indices((*[len(phones)] * 3, _STATES))
        columns = _answers(tokens, {-1: state, 0: left + 1, 1: middle + 1, 2: right + 1})
        described = np.concatenate([middle[..., :1], columns], axis=-1).reshape(-1, 1 + _STATES)
        distinct, lookup = np.unique(described, axis=0, return_inverse=True)
        distinct = distinct.astype(np.int32)
        self.hmms = replace(
            HmmSet.context_free(phones, SILENCE, states=_STATES),
            lookup=np.stack([lookup.reshape(middle.shape[:3])] * 4).astype(np.int32),
            base_phone=distinct[:, 0].copy(),
            states=distinct[:, 1:].copy(),
            matrix=distinct[:, 0].copy(),
        )

    def score(self, samples: np.ndarray) -> np.ndarray:
        raise VinsaError("This model takes only stored scores.")


def read_matrices(path: Path) -> dict[str, np.ndarray]:
    """Read a binary archive of matrices of floats."""
    content = path.read_bytes()
    matrices = {}
    place = 0
    while place < len(content):
        space = content.index(b" ", place)
        _, rows, columns = _HEADER.unpack_from(content, space + 1)
        start = space + 1 + _HEADER.size
        values = np.frombuffer(content, "<f4", rows * columns, start)
        matrices[content[place:space].decode()] = values.reshape(rows, columns).copy()
        place = start + values.nbytes
    return matrices


def _answers(tokens: Iterator[str], facts: dict[int, np.ndarray]) -> np.ndarray:
    """Read a decision tree's node, which is a leaf, a table or a question, and return its answer in each context."""
    kind = next(tokens)
    if kind in ("NULL", "CE"):
        return np.full(facts[0].shape, int(next(tokens)) if kind == "CE" else 0)
    fact = facts[int(next(tokens))]
    if kind == "TE":
        count = int(next(tokens))
        next(tokens)
        answers = np.select([fact == value for value in range(count)], [_answers(tokens, facts) for _ in range(count)])
    else:
        next(tokens)
        is_among = np.isin(fact, list(map(int, iter(tokens.__next__, "]"))))
        next(tokens)
        answers = np.where(is_among, _answers(tokens, facts), _answers(tokens, facts))
    next(tokens)
    return answers
