"""A tied-mixture model's numbers, in the order in which its scorer reads them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from acoustic.gmm.scoring import NEGLIGIBLE
from vinsa_support.kernels.simd import LANES, aligned, pack_pairs

# Two frames of a tile of Gaussians are eight registers of sums: enough to keep the multipliers busy, with none spilled.
GAUSSIAN_TILE = 4 * LANES
TILE = 64  # states that are mixed at once
ROW = TILE // 2  # a Gaussian's weights for a tile of states, two to a float


class Codebooks(NamedTuple):
    coefficients: np.ndarray  # float32[codebook, stream, tile of Gaussians, term x GAUSSIAN_TILE], the constant first
    weights: np.ndarray  # float32[tile of states, stream x Gaussian x ROW]; see `pack_pairs`
    first_tile: np.ndarray  # int64[codebook + 1]
    first_state: np.ndarray  # int64[codebook + 1]


def tile_codebooks(coefficients: Sequence[np.ndarray], weights: np.ndarray, codebook: np.ndarray) -> Codebooks:
    first_state = np.searchsorted(codebook, np.arange(len(coefficients[0]) + 1))
    first_tile = np.concatenate([[0], np.cumsum(-(-np.diff(first_state) // TILE))])
    tiled = tile_coefficients(coefficients)
    return Codebooks(
        tiled, _tile_weights(weights, first_state, tiled.shape[2] * GAUSSIAN_TILE), first_tile, first_state
    )


def tile_coefficients(streams: Sequence[np.ndarray]) -> np.ndarray:
    codebooks, gaussians, _ = streams[0].shape
    tiles = -(-gaussians // TILE) * TILE // GAUSSIAN_TILE
    terms = max(stream.shape[-1] for stream in streams)
    padded = np.zeros((codebooks, len(streams), tiles * GAUSSIAN_TILE, terms), np.float32)
    for index, stream in enumerate(streams):
        padded[:, index, :gaussians, : stream.shape[-1]] = np.roll(stream, 1, axis=-1)
        padded[:, index, gaussians:, 0] = NEGLIGIBLE
    tiled = aligned((codebooks, len(streams), tiles, terms, GAUSSIAN_TILE))
    tiled[:] = padded.reshape(codebooks, len(streams), tiles, GAUSSIAN_TILE, terms).swapaxes(3, 4)
    return tiled.reshape(codebooks, len(streams), tiles, -1)


def _tile_weights(weights: np.ndarray, first_state: np.ndarray, gaussians: int) -> np.ndarray:
    spans = [
        (start, min(start + TILE, end)) for first, end in pairwise(first_state) for start in range(first, end, TILE)
    ]
    tiled = aligned((len(spans), len(weights), gaussians, ROW))
    for tile, (start, stop) in zip(tiled, spans, strict=True):
        padded = np.ones((len(weights), gaussians, TILE), np.float32)
        padded[:, : weights.shape[2], : stop - start] = weights[:, start:stop].swapaxes(1, 2)
        tile[:] = pack_pairs(padded[..., :ROW], padded[..., ROW:])
    return tiled.reshape(len(spans), -1)
