"""Learning what to make of spliced cepstra: LDA, then MLLT (Gales, 1999), which suits them to diagonal Gaussians."""

from dataclasses import replace

import numpy as np

from acoustic.adaptation.fmllr import targets, update_rows, weighted_squares
from acoustic.features.mfcc import DIMENSIONS, SPLICED_DIMENSIONS, MfccFrontEnd, spliced
from acoustic.gmm.model import GaussianModel
from acoustic.training.tally import Example, Tally
from acoustic.training.update import single_gaussians

_RIDGE = 1e-4  # keeps a scatter invertible where there is little data


class LdaTally(Tally):
    def __init__(self, model: GaussianModel) -> None:
        super().__init__(model)
        self.state_sums = np.zeros((model.hmms.columns, SPLICED_DIMENSIONS + 1))  # of [x, 1]
        self.squares = np.zeros((SPLICED_DIMENSIONS, SPLICED_DIMENSIONS))

    def sums(self) -> list[np.ndarray]:
        return [*super().sums(), self.state_sums, self.squares]

    def count(self, example: Example, vectors: np.ndarray, states: np.ndarray) -> None:
        wide = spliced(example.cepstra).astype(np.float64)
        np.add.at(self.state_sums, states, np.column_stack([wide, np.ones(len(wide))]))
        self.squares += wide.T @ wide

    def updated(self, model: GaussianModel, floor_share: float) -> GaussianModel:
        """Return the directions that best tell the states apart, scaled so that a state has unit variance in each."""
        frames = self.state_sums[:, -1:]
        means = self.state_sums[:, :-1] / np.maximum(frames, 1)
        overall = self.state_sums[:, :-1].sum(0) / frames.sum()
        explained = (means * frames).T @ means / frames.sum()
        within = self.squares / frames.sum() - explained + _RIDGE * np.eye(SPLICED_DIMENSIONS)
        whitening = np.linalg.inv(np.linalg.cholesky(within))
        _, directions = np.linalg.eigh(whitening @ (explained - np.outer(overall, overall)) @ whitening.T)
        rows = directions.T[::-1][:DIMENSIONS] @ whitening
        rows *= np.sign(rows[np.arange(len(rows)), np.abs(rows).argmax(axis=1)])[:, None]  # eigh's signs are arbitrary
        mixtures = single_gaussians(means @ rows.T, np.ones((len(means), len(rows))))
        spread = rows @ (self.squares / frames.sum() - np.outer(overall, overall) + _RIDGE * np.eye(len(within)))
        return replace(_projecting(model, rows, np.linalg.solve(spread @ rows.T, spread)), mixtures=mixtures)


class MlltTally(Tally):
    def __init__(self, model: GaussianModel) -> None:
        super().__init__(model)
        self.squares = np.zeros((DIMENSIONS,) * 3)

    def sums(self) -> list[np.ndarray]:
        return [*super().sums(), self.squares]

    def count(self, example: Example, vectors: np.ndarray, states: np.ndarray) -> None:
        scaled_means, precisions = targets(self.statistics.gather(vectors, states))
        self.squares += weighted_squares(vectors - scaled_means / precisions, precisions)

    def updated(self, model: GaussianModel, floor_share: float) -> GaussianModel:
        """This is fMLLR of the frames' distances from their means, with no offset."""
        mixtures = super().updated(model, floor_share).mixtures
        transform = np.eye(DIMENSIONS, DIMENSIONS + 1)
        quadratic = np.pad(self.squares, ((0, 0), (0, 1), (0, 1))) + _RIDGE * self.frames * np.eye(DIMENSIONS + 1)
        update_rows(transform, quadratic, np.zeros(transform.shape), self.frames, DIMENSIONS)
        rotation = transform[:, :-1]
        assert isinstance(model.front_end, MfccFrontEnd)
        means = (mixtures.means[0] @ rotation.T).astype(np.float32)
        rows = np.array(model.front_end.projection)
        restoration = np.array(model.front_end.restoration)
        rotated = _projecting(model, rotation @ rows, np.linalg.solve(rotation.T, restoration))
        return replace(rotated, mixtures=replace(mixtures, means=(means,)))


def _projecting(model: GaussianModel, rows: np.ndarray, restoration: np.ndarray) -> GaussianModel:
    assert isinstance(model.front_end, MfccFrontEnd)
    front_end = replace(model.front_end, projection=rows.round(7).tolist(), restoration=restoration.round(7).tolist())
    return replace(model, front_end=front_end)
