"""The course of training: monophones, tied triphones, learnt features, triphones again, and speakers normalised."""

import math
from collections.abc import Callable, Container, Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from acoustic.features.front_end import FrontEnd
from acoustic.gmm.model import GaussianModel
from acoustic.hmm import HmmSet
from acoustic.training.projection import LdaTally, MlltTally
from acoustic.training.speakers import SpeakerTally
from acoustic.training.tally import ContextTally, Example, FlatTally, Tally
from acoustic.training.update import single_gaussians, split_mixtures, with_transitions
from vinsa_support.errors import require
from vinsa_support.parallel.executors import Executor
from vinsa_support.parallel.threads import one_blas_thread

SILENCE = "SIL"
HMM_STATES = 3
_SCORE_SCALE = 0.75
# Variances stay above a share of the whole data's. Few speakers need a high floor, or new ones fit badly.
_FLOOR_SHARES = 0.05, 0.22
_SCARCE_FRAMES = 250_000  # beyond this, the floor falls from its highest
_LEAST_FOR_LDA = 30_000  # frames; fewer would be learnt by heart
_PERTURBED_GROWTH = 1.6
_PERTURBED_FRAMES = 7_000_000  # with less than 20 hours, the audio is also sped up and slowed
Shard = Callable[[bool], Iterable[Example]]  # given `all_speeds`


class Iteration(NamedTuple):
    """Align, count and update as `tally` says; then perhaps split toward a number of Gaussians."""

    stage: str
    gaussians: int = 0
    tally: Callable[[GaussianModel], Tally] = Tally
    floor_share: float = _FLOOR_SHARES[0]
    all_speeds: bool = False


def plan_iterations(
    frames: int, phones: int, states: int | None = None, gaussians: int | None = None
) -> list[Iteration]:
    """Return the schedule of training. Sizes that are left out grow with the amount of data."""
    monophone_states = HMM_STATES * phones
    states = max(states or round(0.65 * math.sqrt(frames)), monophone_states)
    given_gaussians = gaussians
    gaussians = gaussians or min(frames // 130, 32 * states)

    def growing(stage: str, start: float, stop: float, count: int, rotating: Container[int] = ()) -> list[Iteration]:
        sizes = np.geomspace(start, max(stop, start), count + 1)[1:]
        return [Iteration(stage, round(size), MlltTally if at in rotating else Tally) for at, size in enumerate(sizes)]

    tying = partial(ContextTally, tied_states=states)
    perturbs = frames < _PERTURBED_FRAMES
    final_gaussians = _PERTURBED_GROWTH * gaussians if perturbs and not given_gaussians else gaussians
    first = [
        Iteration("flat start", tally=FlatTally),
        *[Iteration("monophones")] * 5,
        *growing("monophones", monophone_states, min(6 * monophone_states, gaussians), 6),
        Iteration("monophones", tally=tying),
        *growing("first triphones", states, gaussians // 2, 5),
    ]
    if learns_features := frames >= _LEAST_FOR_LDA:
        first += [Iteration("LDA", tally=LdaTally), *growing("MLLT", states, gaussians // 2, 5, (0, 1, 2, 4))]
    first += [
        Iteration("first triphones", tally=tying),
        *growing("triphones", states, gaussians, 8, (2, 5) if learns_features else ()),
    ]
    last = [
        *growing("triphones", gaussians, final_gaussians, 2),
        *[Iteration("triphones")] * 2,
        *[Iteration("speaker-adaptive training", tally=SpeakerTally)] * 3 * learns_features,
    ]
    floor_share = float(np.clip(_FLOOR_SHARES[1] * math.sqrt(_SCARCE_FRAMES / max(frames, 1)), *_FLOOR_SHARES))
    plan = first + [iteration._replace(all_speeds=perturbs) for iteration in last]
    return [iteration._replace(floor_share=floor_share) for iteration in plan]


def flat_model(front_end: FrontEnd, phones: Sequence[str], dimensions: int) -> GaussianModel:
    """Return a model of monophones that are all alike. `phones` must include SILENCE."""
    hmms = HmmSet.context_free(phones, SILENCE, states=HMM_STATES)
    states = HMM_STATES * len(phones)
    mixtures = single_gaussians(np.zeros((states, dimensions)), np.ones((states, dimensions)))
    return GaussianModel(front_end, hmms, mixtures, {}, _SCORE_SCALE)


def iterate(
    model: GaussianModel, iteration: Iteration, shards: Sequence[Shard], executor: Executor
) -> tuple[GaussianModel, Tally]:
    """Return the next model, and what the given one made of the data."""
    total = iteration.tally(model)
    with one_blas_thread():
        for tally in executor.map(partial(_tally_shard, model, iteration), shards):
            total.absorb(tally)
        require(total.frames, "No utterance could be aligned. Check that the transcripts match the audio.")
        model = total.updated(replace(model, hmms=with_transitions(model.hmms, total.moves)), iteration.floor_share)
    if iteration.gaussians:
        frames = total.statistics.occupancy[0].sum(axis=1).round(3)
        model = replace(model, mixtures=split_mixtures(model.mixtures, frames, iteration.gaussians))
    return model, total


def _tally_shard(model: GaussianModel, iteration: Iteration, shard: Shard) -> Tally:
    with one_blas_thread():
        tally = iteration.tally(model)
        tally.count_all(model, shard(iteration.all_speeds))
    return tally
