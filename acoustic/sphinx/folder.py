"""Assembles an acoustic model from a Sphinx model folder."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from acoustic.gmm.mixtures import Mixtures
from acoustic.gmm.model import GaussianModel
from acoustic.hmm import HmmSet
from acoustic.sphinx.definition import read_hmms
from acoustic.sphinx.parameters import (
    read_gaussians,
    read_mixture_weights,
    read_projection,
    read_sendump,
    read_transitions,
)
from acoustic.sphinx.settings import read_front_end
from vinsa_support.errors import FileError, StrPath
from vinsa_support.files.text import read_lines

_VARIANCE_FLOOR = 1e-4
_MAX_MEAN = 1e6  # features are of the order of 100; anything near this would overflow the scores
_MISMATCH = "Use files that come from one model"


def load_sphinx_model(folder: StrPath) -> GaussianModel:
    """Load a continuous, tied-mixture or semi-continuous Sphinx model."""
    folder = Path(folder)
    path = folder / "feature_transform"
    projection = read_projection(path) if path.exists() else None
    means, variances = read_gaussians(folder / "means"), read_gaussians(folder / "variances")
    settings = _first_of(folder, "feat.params", "feat_params.json")
    front_end = read_front_end(settings, [stream.shape[2] for stream in means], projection)
    if max(np.abs(stream).max() for stream in means) > _MAX_MEAN:
        raise FileError(folder / "means", "a mean is impossibly large", "Get an intact copy")
    if (folder / "sendump").exists():
        weights = read_sendump(folder / "sendump", len(means))
    else:
        weights = read_mixture_weights(folder / "mixture_weights")
    same_shapes = [stream.shape for stream in means] == [stream.shape for stream in variances]
    if not same_shapes or (len(weights), weights.shape[2]) != (len(means), means[0].shape[1]):
        raise FileError(folder, "the means, variances and mixture weights differ in size", _MISMATCH)
    hmms = read_hmms(folder / "mdef", read_transitions(folder / "transition_matrices"), weights.shape[1])

    # Renumber the states so that each codebook's lie together, which the scorer relies on.
    codebook = _codebook_of_states(folder, hmms, len(means[0]), weights.shape[1])
    place_in_hmm = np.zeros(len(codebook), int)
    place_in_hmm[hmms.states] = np.arange(hmms.states.shape[1])
    order = np.lexsort((place_in_hmm, codebook))
    hmms = replace(hmms, states=np.argsort(order).astype(np.int32)[hmms.states])
    for stream in weights:  # in place, since a copy would set the peak memory
        stream[:] = stream[order]
    mixtures = Mixtures(means, tuple(map(_floor, variances)), weights, codebook[order])
    noises = _read_noises(_first_of(folder, "noisedict", "noisedict.txt"), hmms)
    dictionary = folder / "dict.txt"
    is_shipped = settings.suffix == ".json" and dictionary.is_file()  # in other folders, a user may have put it there
    return GaussianModel(front_end, hmms, mixtures, noises, dictionary=dictionary if is_shipped else None)


def _first_of(folder: Path, *names: str) -> Path:
    """Return the first of these files that exists, if any does."""
    return next((folder / name for name in names if (folder / name).exists()), folder / names[0])


def _codebook_of_states(folder: Path, hmms: HmmSet, codebooks: int, states: int) -> np.ndarray:
    if codebooks == states:
        return np.arange(states, dtype=np.int32)
    codebook = np.zeros(states, np.int32)
    if codebooks == len(hmms.phones):
        codebook[hmms.states] = hmms.base_phone[:, None]
    elif codebooks != 1:
        raise FileError(folder, f"{codebooks} codebooks match neither the phones nor the states", _MISMATCH)
    return codebook


def _floor(variances: np.ndarray) -> np.ndarray:
    """Drop the Gaussians that collapsed in training, unless that leaves their codebook empty."""
    collapsed = variances.min(axis=2, keepdims=True) < _VARIANCE_FLOOR
    dropped = collapsed & ~collapsed.all(axis=1, keepdims=True)
    return np.where(dropped, np.float32(np.inf), np.maximum(variances, _VARIANCE_FLOOR))


def _read_noises(path: Path, hmms: HmmSet) -> dict[str, tuple[int, ...]]:
    if not path.exists():
        return {}
    noises: dict[tuple[int, ...], str] = {}
    for number, line in read_lines(path):
        if not line or line.startswith(("##", ";;")):
            continue
        word, *phones = line.split()
        if not phones or not set(phones) <= set(hmms.phones):
            raise FileError(path, f"{word} needs phones that the model has", "Correct or remove it", number)
        if phones != ["SIL"]:
            noises.setdefault(tuple(map(hmms.phones.index, phones)), word)
    return {word: phones for phones, word in noises.items()}
