"""Decision-tree state tying (Young, Odell and Woodland, 1994), with questions found by clustering the phones.

Each state of each phone has a tree. The leaf whose best question gains most likelihood is split next.
"""

import heapq
from itertools import count
from typing import NamedTuple

import numpy as np

from acoustic.gmm.mixtures import Mixtures
from acoustic.hmm import FIRST, LAST, HmmSet
from acoustic.training.update import moments, single_gaussians, variance_floor

_LEAST_FRAMES = 50
_LEAST_GAIN = 100.0
_POSITION, _PHONE, _LEFT, _RIGHT, _PLACE = range(5)
Question = tuple[int, np.ndarray]  # which part of the context, and for each of its values the answer


class ContextSums(NamedTuple):
    contexts: np.ndarray  # [row, (position, phone, left, right, place in the HMM)], each once
    sums: np.ndarray  # [row, term] of [x, x*x, 1]


def tie_states(hmms: HmmSet, counted: ContextSums, most_states: int, floor_share: float) -> tuple[HmmSet, Mixtures]:
    """Return triphone HMMs, and a Gaussian for each tied state."""
    contexts, sums = counted
    phones = len(hmms.phones)
    length = hmms.states.shape[1]
    floor = variance_floor(sums, floor_share)
    questions = _questions(counted, phones, length, floor)
    answers = np.array([answer[contexts[:, part]] for part, answer in questions])
    # The tied state of every context, seen or not: [phone, place, position, left, right].
    tied = np.arange(phones * length, dtype=np.int32).reshape(phones, length, 1, 1, 1) + np.zeros(
        (4, phones, phones), np.int32
    )
    queue: list[tuple[float, int, int, int, np.ndarray]] = []
    serial = count()
    states = phones * length

    def consider(state: int, rows: np.ndarray) -> None:
        yes = answers[:, rows] @ sums[rows]
        no = sums[rows].sum(axis=0) - yes
        gains = _fit(yes, floor) + _fit(no, floor) - _fit(yes + no, floor)
        gains = np.where(np.minimum(yes[:, -1], no[:, -1]) >= _LEAST_FRAMES, gains.round(3), 0)
        if gains.max() > _LEAST_GAIN:
            heapq.heappush(queue, (-gains.max(), next(serial), state, int(gains.argmax()), rows))

    for state in range(states):
        if state // length != hmms.silence:
            consider(state, np.flatnonzero(contexts[:, _PHONE] * length + contexts[:, _PLACE] == state))
    while queue and states < most_states:
        _, _, state, question, rows = heapq.heappop(queue)
        (part, answer) = questions[question]
        tree = tied[contexts[rows[0], _PHONE], contexts[rows[0], _PLACE]]
        shape = {_POSITION: (-1, 1, 1), _LEFT: (1, -1, 1), _RIGHT: (1, 1, -1)}[part]
        tree[(tree == state) & answer.reshape(shape)] = states
        consider(state, rows[~answers[question, rows]])
        consider(states, rows[answers[question, rows]])
        states += 1

    pooled = np.zeros((states, sums.shape[1]))
    np.add.at(pooled, tied[tuple(contexts[:, [_PHONE, _PLACE, _POSITION, _LEFT, _RIGHT]].T)], sums)
    pooled[pooled[:, -1] < 2] = sums.sum(axis=0)
    return _hmms_of(hmms, tied), single_gaussians(*moments(pooled, floor))


def _hmms_of(old: HmmSet, tied: np.ndarray) -> HmmSet:
    phones, length = tied.shape[:2]
    states, hmm = np.unique(tied.transpose(2, 0, 3, 4, 1).reshape(-1, length), axis=0, return_inverse=True)
    lookup = hmm.reshape(4, phones, phones, phones).astype(np.int32)
    base_phone = np.zeros(len(states), np.int32)
    base_phone[lookup] = np.arange(phones)[:, None, None]
    return HmmSet(old.phones, old.silence, lookup, base_phone, states, base_phone, old.transitions)


def _fit(sums: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Return the log-likelihood of frames under their own Gaussian, less a constant for each frame."""
    return np.asarray(-0.5 * sums[..., -1] * np.log(moments(sums, floor)[1]).sum(axis=-1))


def _questions(counted: ContextSums, phones: int, length: int, floor: np.ndarray) -> list[Question]:
    """Return the sets of phones that a tree may ask about.

    A left neighbour matters by how it ends and a right one by how it starts; both also by their middles.
    """
    by_state = np.zeros((length, phones, counted.sums.shape[1]))
    np.add.at(by_state, (counted.contexts[:, _PLACE], counted.contexts[:, _PHONE]), counted.sums)
    first, middle, last = (_clusters(by_state[place], floor) for place in (0, length // 2, length - 1))
    return [
        *((_POSITION, np.arange(4) & bit > 0) for bit in (FIRST, LAST)),
        *((_LEFT, members) for members in np.unique([*last, *middle], axis=0)),
        *((_RIGHT, members) for members in np.unique([*first, *middle], axis=0)),
    ]


def _clusters(sums: np.ndarray, floor: np.ndarray) -> list[np.ndarray]:
    """Return every set of phones that forms while the two most alike are merged, again and again."""
    sums = sums / np.maximum(sums[:, -1:], 1)  # each phone counts the same, however common
    members = np.eye(len(sums), dtype=bool)
    found = list(members.copy())
    while len(sums) > 2:
        unsplit_fit = _fit(sums, floor)
        loss = (
            unsplit_fit[:, None] + unsplit_fit - _fit(sums[:, None] + sums, floor) + np.diag(np.full(len(sums), np.inf))
        )
        kept, merged = sorted(np.unravel_index(loss.round(9).argmin(), loss.shape))
        sums[kept] += sums[merged]
        members[kept] |= members[merged]
        found.append(members[kept].copy())
        sums = np.delete(sums, merged, axis=0)
        members = np.delete(members, merged, axis=0)
    return found
