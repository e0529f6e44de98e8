"""The course of training: monophones, tied triphones, learnt features, triphones again, and speakers normalised."""

import math
from collections.abc import Callable, Iterable, Sequence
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
_LEAST_AMPLE = 30_000  # frames; with fewer, learnt features and well-fitted mixtures would only know them by heart
_PERTURBED_GROWTH = 1.6
_PERTURBED_FRAMES = 7_000_000  # with less than 20 hours, the audio is also sped up and slowed
_SETTLING_PASSES = 2  # at the end of an iteration, in which nothing is split
Shard = Callable[[bool], Iterable[Example]]  # given `all_speeds`
TallyKind = Callable[[GaussianModel], Tally]


class Iteration(NamedTuple):
    """One alignment, and some passes that count and update with it, and perhaps split toward a number of Gaussians."""

    stage: str
    gaussians: int = 0
    passes: Sequence[TallyKind] = (Tally,)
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

    is_ample = frames >= _LEAST_AMPLE

    def growing(stage: str, start: float, stop: float, count: int, passes: Sequence[TallyKind]) -> list[Iteration]:
        if not is_ample:  # many passes would learn a poor alignment by heart, and aligning again costs little
            count *= 3
        sizes = np.geomspace(start, max(stop, start), count + 1)[1:]
        return [Iteration(stage, round(size), passes) for size in sizes]

    tying = [partial(ContextTally, tied_states=states)]
    fitting = [Tally] * (7 if is_ample else 1)
    rotating = [Tally, MlltTally, Tally, MlltTally, Tally, Tally, Tally]
    perturbs = frames < _PERTURBED_FRAMES
    final_gaussians = _PERTURBED_GROWTH * gaussians if perturbs and not given_gaussians else gaussians
    most_for_monophones = min(8 * monophone_states, gaussians)
    first = [
        Iteration("flat start", passes=[FlatTally]),
        *[Iteration("monophones")] * 4,
        *growing("monophones", monophone_states, most_for_monophones, 7, fitting),
        *[Iteration("monophones", passes=fitting)] * 2,
        Iteration("monophones", passes=tying),
        *growing("first triphones", states, gaussians, 3, fitting),
    ]
    if is_ample:
        first += [Iteration("LDA", passes=[LdaTally]), *growing("MLLT", states, gaussians // 2, 2, rotating)]
    first += [
        Iteration("first triphones", passes=tying),
        *growing("triphones", states, gaussians, 2, rotating if is_ample else fitting),
    ]
    last = growing("triphones", gaussians, final_gaussians, 1, fitting)
    if is_ample:
        last.append(Iteration("speaker-adaptive training", passes=[SpeakerTally] * 3))
    floor_share = float(np.clip(_FLOOR_SHARES[1] * math.sqrt(_SCARCE_FRAMES / max(frames, 1)), *_FLOOR_SHARES))
    plan = first + [iteration._replace(all_speeds=perturbs) for iteration in last]
    floors = {"monophones": _FLOOR_SHARES[0]} if is_ample else {}  # they then have much data for each Gaussian
    return [iteration._replace(floor_share=floors.get(iteration.stage, floor_share)) for iteration in plan]


def flat_model(front_end: FrontEnd, phones: Sequence[str], dimensions: int) -> GaussianModel:
    """Return a model of monophones that are all alike. `phones` must include SILENCE."""
    hmms = HmmSet.context_free(phones, SILENCE, states=HMM_STATES)
    states = HMM_STATES * len(phones)
    mixtures = single_gaussians(np.zeros((states, dimensions)), np.ones((states, dimensions)))
    return GaussianModel(front_end, hmms, mixtures, {}, _SCORE_SCALE)


def iterate(
    model: GaussianModel, iteration: Iteration, shards: Sequence[Shard], executor: Executor
) -> tuple[GaussianModel, Tally]:
    """Return the next model, and what the given one made of the data when it aligned it."""
    parts = [_Part(shard, iteration.all_speeds) for shard in shards]
    aligning = None
    with one_blas_thread():
        for number, kind in enumerate(iteration.passes):
            total = kind(model)
            for place, tally in enumerate(executor.map(partial(_tally_part, model, kind), list(parts))):
                total.absorb(tally)
                if aligning is None:
                    parts[place] = parts[place]._replace(alignments=tally.alignments)
            if aligning is None:
                require(total.frames, "No utterance could be aligned. Check that the transcripts match the audio.")
                model = replace(model, hmms=with_transitions(model.hmms, total.moves))
                aligning = total
            model = total.updated(model, iteration.floor_share)
            splits_left = max(len(iteration.passes) - _SETTLING_PASSES, 1) - number
            if iteration.gaussians and splits_left > 0:
                model = _grown(model, total, iteration.gaussians, splits_left)
    assert aligning
    return model, aligning


class _Part(NamedTuple):
    """A shard, with its alignments once a pass has made them."""

    shard: Shard
    all_speeds: bool
    alignments: Sequence[np.ndarray] = ()


def _tally_part(model: GaussianModel, kind: TallyKind, part: _Part) -> Tally:
    examples = part.shard(part.all_speeds)
    if part.alignments:
        examples = (example._replace(states=states) for example, states in zip(examples, part.alignments, strict=True))
    with one_blas_thread():
        tally = kind(model)
        tally.count_all(model, examples)
    return tally


def _grown(model: GaussianModel, tally: Tally, gaussians: int, splits_left: int) -> GaussianModel:
    """Split the Gaussians, by the one factor that brings them to this many in the splits that are left."""
    count = np.count_nonzero(model.mixtures.weights)
    wanted = round(count * (gaussians / count) ** (1 / splits_left))
    frames = tally.statistics.occupancy[0].sum(axis=1).round(3)
    return replace(model, mixtures=split_mixtures(model.mixtures, frames, wanted))
