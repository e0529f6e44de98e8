"""The course of training: a flat start, monophones, then tied triphones twice over, with ever more Gaussians."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from acoustic.features.front_end import FrontEnd
from acoustic.gmm.model import GaussianModel
from acoustic.hmm import HmmSet
from acoustic.training.tally import Example, Tally, tally_examples
from acoustic.training.tying import tie_states
from acoustic.training.update import single_gaussians, split_mixtures, updated_mixtures, with_transitions
from vinsa_support.errors import require
from vinsa_support.executors import Executor
from vinsa_support.threads import one_blas_thread

SILENCE = "SIL"
HMM_STATES = 3
_SCORE_SCALE = 0.5
# Variances stay above a share of the whole data's. Few speakers need a high floor, or new ones fit badly.
_FLOOR_SHARES = 0.05, 0.35
_SCARCE_FRAMES = 250_000  # beyond this, the floor falls from its highest
Shard = Callable[[], Iterable[Example]]


class Iteration(NamedTuple):
    """Align and re-estimate; then tie the states anew, or split toward a number of Gaussians, or neither."""

    stage: str
    gaussians: int = 0
    tied_states: int = 0
    flat_start: bool = False
    floor_share: float = _FLOOR_SHARES[0]


def plan_iterations(
    frames: int, phones: int, states: int | None = None, gaussians: int | None = None
) -> list[Iteration]:
    """Sizes that are left out grow with the amount of data."""
    monophone_states = HMM_STATES * phones
    states = max(states or round(0.65 * math.sqrt(frames)), monophone_states)
    gaussians = gaussians or min(frames // 130, 32 * states)

    def growing(stage: str, start: int, stop: int, count: int) -> list[Iteration]:
        return [Iteration(stage, round(size)) for size in np.geomspace(start, max(stop, start), count + 1)[1:]]

    floor_share = float(np.clip(_FLOOR_SHARES[1] * math.sqrt(_SCARCE_FRAMES / max(frames, 1)), *_FLOOR_SHARES))
    plan = [
        Iteration("flat start", flat_start=True),
        *[Iteration("monophones")] * 5,
        *growing("monophones", monophone_states, min(6 * monophone_states, gaussians), 6),
        Iteration("monophones", tied_states=states),
        *growing("first triphones", states, gaussians // 2, 5),
        Iteration("first triphones", tied_states=states),
        *growing("triphones", states, gaussians, 8),
        *[Iteration("triphones")] * 4,
    ]
    return [iteration._replace(floor_share=floor_share) for iteration in plan]


def flat_model(front_end: FrontEnd, phones: Sequence[str], dimensions: int) -> GaussianModel:
    """Monophones that are all alike. `phones` must include SILENCE."""
    hmms, states = HmmSet.context_free(phones, SILENCE, states=HMM_STATES), HMM_STATES * len(phones)
    mixtures = single_gaussians(np.zeros((states, dimensions)), np.ones((states, dimensions)))
    return GaussianModel(front_end, hmms, mixtures, {}, _SCORE_SCALE)


def iterate(
    model: GaussianModel, iteration: Iteration, shards: Sequence[Shard], executor: Executor
) -> tuple[GaussianModel, Tally]:
    """Return the next model, and what the given one made of the data."""
    total = Tally(model)
    with one_blas_thread():
        for tally in executor.map(partial(_tally_shard, model, iteration), shards):
            total.absorb(tally)
        require(total.frames, "No utterance could be aligned. Check that the transcripts match the audio.")
        hmms = with_transitions(model.hmms, total.moves)
        if iteration.tied_states:
            hmms, mixtures = tie_states(hmms, total.contexts, iteration.tied_states, iteration.floor_share)
        else:
            mixtures = updated_mixtures(total.statistics, iteration.floor_share)
    if iteration.gaussians:
        mixtures = split_mixtures(mixtures, total.statistics.occupancy[0].sum(axis=1).round(3), iteration.gaussians)
    return replace(model, hmms=hmms, mixtures=mixtures), total


def _tally_shard(model: GaussianModel, iteration: Iteration, shard: Shard) -> Tally:
    with one_blas_thread():
        return tally_examples(model, shard(), iteration.flat_start, with_contexts=bool(iteration.tied_states))
