"""Tuning by real searches. Each one's lattices show which way the weights should move for the next."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from decoder.lattice.graph import Lattice
from decoder.search.options import SearchSettings
from decoder.wer.options import ScoringOptions
from vinsa.batch.groups import SessionPlan
from vinsa.corpora.utterance import Item
from vinsa.recognition.pipeline import Finisher, Pipeline, Request
from vinsa.recognition.rescoring import Rescoring
from vinsa.results import Failure
from vinsa.tuning.grid import CENTRE, ErrorGrid, error_grid

_MOST_ROUNDS = 5
_SETTLED_STEPS = 2  # of the grid. Lattices are a fair guide over so short a way.
_BEAM_GROWTH = 1.25  # for each step of widening, in which the number of hypotheses doubles
# The steps of widening that are tried in the end, from the widened beams of tuning. The first is where it started, and
# none is narrower, since a dev set has too little hard speech to show what that would cost.
_WIDTHS = -1, 0, 1
_SAME_ERRORS = 0.015  # a narrower beam is taken if it makes no more than this share more errors
_UNKNOWN_STEP = 4.0  # times the LM weight
_MOST_UNKNOWN_STEPS = 6


class Trial(NamedTuple):
    """One search of the whole set."""

    options: SearchSettings
    grid: ErrorGrid
    cpu_seconds: float


@dataclass
class DevSet:
    """A set of utterances with their references, and the pipeline that searches it."""

    pipeline: Pipeline
    items: Sequence[Item]
    references: Mapping[str, str]
    jobs: int | None = None
    plan: SessionPlan = field(default_factory=SessionPlan)
    scoring: ScoringOptions | None = None
    respell: Callable[[Lattice], Lattice] = lambda lattice: lattice
    on_search: Callable[[], None] = lambda: None

    def search(self, options: SearchSettings) -> Trial:
        started = time.process_time()
        lattices = {}
        for result in self.pipeline.with_options(options).run(self.items, Request(0, True, self.plan), self.jobs):
            if isinstance(result, Failure):  # a figure for part of the set would mislead
                raise result.error
            if result.lattice:
                lattices[result.id] = self.respell(result.lattice)
        cpu_seconds = time.process_time() - started
        self.on_search()
        return Trial(options, error_grid(lattices, self.references, self.scoring), cpu_seconds)

    def without_rescoring(self) -> "DevSet":
        return replace(self, pipeline=replace(self.pipeline, finisher=Finisher(Rescoring())))


def widened(options: SearchSettings, steps: int) -> SearchSettings:
    """Return the options with wider beams, or for a negative number of steps narrower ones."""
    max_active = min(max(round(options.max_active * 2.0**steps), 1), 10**7)
    return replace(options, beam=round(options.beam * _BEAM_GROWTH**steps, 1), max_active=max_active)


def tuned_weights(dev: DevSet, start: SearchSettings) -> tuple[SearchSettings, Trial]:
    """Return the options with the best weights and penalties, and the last search, around which they were found."""
    trial = dev.search(start)
    for _ in range(_MOST_ROUNDS):
        unknown_penalty = trial.options.unknown_penalty
        if dev.pipeline.first_pass.graph.spells_unknown:
            trial = _with_best_unknown_penalty(dev, trial)
        point = trial.grid.best_point()
        best = at_point(trial, point)
        is_near = max(abs(point[0] - CENTRE[0]), abs(point[1] - CENTRE[1])) <= _SETTLED_STEPS
        if is_near and trial.options.unknown_penalty == unknown_penalty:
            return best, trial
        further = dev.search(best)
        if further.grid.least_smoothed_errors() > 1.1 * trial.grid.least_smoothed_errors():  # the lattices misled
            return trial.options, trial
        trial = further
    return at_point(trial, trial.grid.best_point()), trial


def at_point(trial: Trial, point: tuple[int, int]) -> SearchSettings:
    """Return the options at a point of a trial's grid. What is measured in units of the LM grows with its weight."""
    options = trial.options
    lm_weight = float(trial.grid.weights[point[0]])
    growth = lm_weight / options.lm_weight
    return replace(
        options,
        lm_weight=lm_weight,
        word_penalty=float(trial.grid.penalties[point[1]]),
        unknown_penalty=round(options.unknown_penalty * growth, 2),
        beam=round(options.beam * growth, 1),
        lattice_beam=round(options.lattice_beam * growth, 1),
    )


def _with_best_unknown_penalty(dev: DevSet, trial: Trial) -> Trial:
    """Step the penalty for unknown words down, or else up, for as long as the errors fall."""
    best = trial
    for direction in -1, 1:
        for _ in range(_MOST_UNKNOWN_STEPS):
            penalty = round(best.options.unknown_penalty + direction * _UNKNOWN_STEP * best.options.lm_weight, 2)
            if penalty > 0 or not math.isfinite(penalty):
                break
            other = dev.search(replace(best.options, unknown_penalty=penalty))
            if other.grid.least_smoothed_errors() > best.grid.least_smoothed_errors() - 1:
                break
            best = other
        if best is not trial:
            break
    return best


def narrowest_good_beam(dev: DevSet, options: SearchSettings) -> Trial:
    """Return the search with the narrowest of several beams that makes hardly more errors than the best of them."""
    trials = [dev.search(widened(options, steps)) for steps in _WIDTHS]
    least = min(trial.grid.wer() for trial in trials)
    return next(trial for trial in trials if trial.grid.wer() <= least * (1 + _SAME_ERRORS))
