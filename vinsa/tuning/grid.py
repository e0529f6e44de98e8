"""The errors that a set's lattices make over a grid of LM weights and word penalties, and the best point of it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Unpack

import numpy as np

from decoder.lattice.graph import Edges, Lattice
from decoder.wer.arguments import ScoringArguments
from decoder.wer.conventions import Conventions
from decoder.wer.options import ScoringOptions
from decoder.wer.score import WordErrors, count_errors
from vinsa_support.errors import require
from vinsa_support.kernels.jit import kernel
from vinsa_support.settings import takes_options
from vinsa_support.type_checks import checks_types

_REACH = 7  # steps of the grid on each side of the lattices' own settings
CENTRE = _REACH, _REACH
_WEIGHT_FACTORS = 1.09 ** np.arange(-_REACH, _REACH + 1)
_PENALTY_STEPS = 0.35 * np.arange(-_REACH, _REACH + 1)  # times the LM weight, which sets the scale of all scores
_SMOOTHING_STEPS = 1.5
_LUCK = 0.5  # times the square root of the errors: how far those of two good points differ by chance
_LEAST_GAIN = 0.05  # in errors, so that the settings do not drift across a plain


@dataclass(frozen=True, kw_only=True)
class Tuning:
    lm_weight: float
    word_penalty: float
    wer: float  # in percent, on the set tuned on
    untuned_wer: float
    cache_scale: float | None = None  # if the model has caches, and they hold recognised words


@dataclass(frozen=True, eq=False)
class ErrorGrid:
    ids: list[str]
    errors: np.ndarray  # [utterance, weight, penalty]
    words: np.ndarray  # [utterance]
    weights: np.ndarray
    penalties: np.ndarray

    def wer(self, point: tuple[int, int] = CENTRE) -> float:
        return float(100 * self.errors[:, point[0], point[1]].sum() / max(self.words.sum(), 1))

    def best_point(self) -> tuple[int, int]:
        return best_point(self.errors.sum(axis=0))

    def least_smoothed_errors(self) -> float:
        return float(smoothed(self.errors.sum(axis=0)).min())


def level_grid(errors: WordErrors) -> ErrorGrid:
    """Return the grid of results that have no weights to change."""
    counts = [count_errors([pairs]) for pairs in errors.alignments.values()]
    level = np.multiply.outer([each.errors for each in counts], np.ones((2 * _REACH + 1,) * 2, np.int32))
    words = np.array([each.words for each in counts])
    return ErrorGrid(list(errors.alignments), level, words, _WEIGHT_FACTORS, _PENALTY_STEPS)


def smoothed(errors: np.ndarray) -> np.ndarray:
    """Return `[..., weight, penalty]` errors averaged with their neighbours', since one low point is mostly luck."""
    steps = np.arange(len(_WEIGHT_FACTORS))
    window = np.exp(-0.5 * np.square((steps[:, None] - steps) / _SMOOTHING_STEPS))
    window /= window.sum(axis=1, keepdims=True)
    return np.asarray(window @ errors @ window.T)


def best_point(errors: np.ndarray) -> tuple[int, int]:
    """Return the middle of the valley of the smoothed errors. Its very lowest point moves far with the speakers."""
    costs = smoothed(errors)
    least = costs.min()
    plausibility = np.exp((least - costs) / (_LUCK * np.sqrt(max(least, 1))))
    row, column = (round(np.average(axis, weights=plausibility)) for axis in np.indices(errors.shape))
    return (row, column) if costs[row, column] < costs[CENTRE] - _LEAST_GAIN else CENTRE


def best_text(lattice: Lattice) -> str:
    labels = lattice.edges.label[lattice.best_edges()]
    return " ".join(lattice.words[label] for label in labels.tolist() if label >= 0)


def conventions_for(
    lattices: Mapping[str, Lattice], references: Mapping[str, str], scoring: ScoringOptions | None
) -> Conventions:
    """Return how the lattices' paths are scored, which is as `wer` would score the best ones."""
    ids = [key for key in lattices if key in references]
    require(ids, "No lattice has a reference. Use the same ids in both.")
    return Conventions([references[key] for key in ids], [best_text(lattices[key]) for key in ids], scoring)


def error_grid(
    lattices: Mapping[str, Lattice], references: Mapping[str, str], scoring: ScoringOptions | None = None
) -> ErrorGrid:
    """Return the errors of each lattice that has a reference, at each point around the lattices' own settings."""
    conventions = conventions_for(lattices, references, scoring)
    ids = [key for key in lattices if key in references]
    first = lattices[ids[0]]
    weights = np.array([float(f"{weight:.3g}") for weight in first.lm_weight * _WEIGHT_FACTORS])
    penalties = (first.word_penalty + first.lm_weight * _PENALTY_STEPS).round(2)
    weights[_REACH] = first.lm_weight
    penalties[_REACH] = first.word_penalty
    errors = np.zeros((len(ids), len(weights), len(penalties)), np.int32)
    words = np.zeros(len(ids), np.int32)
    for row, key in enumerate(ids):
        texts, text_of_point = _best_texts(lattices[key], weights, penalties)
        scored = [count_errors([conventions.align(references[key], text)]) for text in texts]
        errors[row] = np.array([each.errors for each in scored])[text_of_point].reshape(errors.shape[1:])
        words[row] = scored[text_of_point[len(text_of_point) // 2]].words
    return ErrorGrid(ids, errors, words, weights, penalties)


@takes_options(ScoringOptions)
@checks_types
def tune_weights(
    lattices: Mapping[str, Lattice], references: Mapping[str, str], **options: Unpack[ScoringArguments]
) -> Tuning:
    """Return the LM weight and word penalty that make the fewest errors, from a smoothed grid around the lattices' own.

    Args:
        lattices: The lattices, by id.
        references: What was said, by id.
    """
    return best_weights(error_grid(lattices, references, ScoringOptions.from_arguments(options)))


def best_weights(grid: ErrorGrid) -> Tuning:
    """Return the weights for a second pass, which are never worse on the set than those that it started from."""
    point = grid.best_point()
    if grid.wer(point) > grid.wer():
        point = CENTRE
    return Tuning(
        lm_weight=float(grid.weights[point[0]]),
        word_penalty=float(grid.penalties[point[1]]),
        wer=grid.wer(point),
        untuned_wer=grid.wer(),
    )


def _best_texts(lattice: Lattice, weights: np.ndarray, penalties: np.ndarray) -> tuple[list[str], list[int]]:
    """Return the distinct best texts over the grid, and which of them each point has."""
    nodes = len(lattice.times)
    totals = np.empty(nodes)
    taken = np.empty(nodes, np.int64)
    labels = np.empty(nodes, np.int32)
    numbers: dict[bytes, int] = {}
    text_of_point = []
    for weight in weights.tolist():
        for penalty in penalties.tolist():
            length = _best_labels(lattice.edges, weight, penalty, totals, taken, labels)
            text_of_point.append(numbers.setdefault(labels[:length].tobytes(), len(numbers)))
    paths = (np.frombuffer(path, np.int32).tolist() for path in numbers)
    return [" ".join(lattice.words[label] for label in path) for path in paths], text_of_point


@kernel
def _best_labels(
    edges: Edges, weight: float, penalty: float, totals: np.ndarray, taken: np.ndarray, labels: np.ndarray
) -> int:
    """Write the words of the best path into `labels`, and return how many there are."""
    for node in range(len(totals)):
        totals[node] = -np.inf
        taken[node] = -1
    totals[len(totals) - 1] = 0
    for edge in range(len(edges.source) - 1, -1, -1):
        score = edges.acoustic[edge] + weight * edges.lm[edge] + penalty * (edges.label[edge] >= 0)
        if score + totals[edges.target[edge]] >= totals[edges.source[edge]]:
            totals[edges.source[edge]] = score + totals[edges.target[edge]]
            taken[edges.source[edge]] = edge
    length = 0
    edge = taken[0]
    while edge >= 0:
        labels[length] = edges.label[edge]
        if edges.label[edge] >= 0:
            length += 1
        edge = taken[edges.target[edge]]
    return length
