"""Acoustic model folders: Sphinx's, or ours, which hold `model.vam` and perhaps `dictionary.txt`."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from acoustic.features.front_end import FrontEnd
from acoustic.features.mfcc import DIMENSIONS, MfccFrontEnd
from acoustic.gmm.mixtures import Mixtures
from acoustic.gmm.model import GaussianModel
from acoustic.hmm import HmmSet
from acoustic.sphinx.folder import load_sphinx_model
from acoustic.sphinx.front_end import SphinxFrontEnd
from acoustic.sphinx.settings import is_usable
from vinsa_support.errors import FileError, StrPath
from vinsa_support.files.opening import read_bytes
from vinsa_support.files.outputs import Output
from vinsa_support.files.reads import file_digest
from vinsa_support.files.result_folder import ResultFolder
from vinsa_support.files.store import Stored, load_arrays, save_arrays
from vinsa_support.files.writing import atomic_path
from vinsa_support.type_checks import checks_types

MODEL_FILE = "model.vam"
DICTIONARY_FILE = "dictionary.txt"
KIND = "acoustic model"
VERSION = 3
_NORMALIZED = "normalized/"
_HMM_ARRAYS = "lookup", "base_phone", "states", "matrix"


@checks_types
def load_model(folder: StrPath) -> GaussianModel:
    """Load a model trained or adapted by Vinsa, or a continuous or tied-mixture Sphinx model.

    Args:
        folder: It holds `model.vam`, or a Sphinx model's files.
    """
    folder = Path(folder)
    if (folder / MODEL_FILE).is_file():
        dictionary = folder / DICTIONARY_FILE
        return replace(read_model(folder / MODEL_FILE)[0], dictionary=dictionary if dictionary.is_file() else None)
    if (folder / "mdef").is_file():
        return load_sphinx_model(folder)
    remedy = f"Name a folder that holds {MODEL_FILE}, a Sphinx model's mdef and means, or model.onnx to decode with"
    raise FileError(folder, "not an acoustic model folder", remedy)


@checks_types
def save_model(model: GaussianModel, folder: StrPath, *, overwrite: bool = False) -> None:
    """Write a model, with its dictionary if it has one, as a folder for `load_model`.

    Args:
        model: A model of Gaussians.
        folder: The folder to write.
        overwrite: Replace files in the output folder that were edited, or are not Vinsa's.
    """
    stored, copied_dictionary = model_outputs(ResultFolder(folder, overwrite), model.dictionary)
    if model.dictionary and copied_dictionary:
        with atomic_path(copied_dictionary) as scratch:
            scratch.write_bytes(read_bytes(model.dictionary))
    write_model(model, stored)


def model_outputs(folder: ResultFolder, dictionary: StrPath | None) -> tuple[Output, Output | None]:
    """Return the outputs of a model and of its dictionary, if that is not there yet. Either may be refused."""
    stored = folder.output(MODEL_FILE)
    if not dictionary or file_digest(dictionary) == file_digest(folder.path / DICTIONARY_FILE):
        return stored, None
    return stored, folder.output(DICTIONARY_FILE)


def write_model(model: GaussianModel, path: StrPath, notes: dict[str, Any] | None = None) -> None:
    hmms = model.hmms
    mixtures = model.mixtures
    front_end = model.front_end
    arrays = {name: getattr(hmms, name) for name in (*_HMM_ARRAYS, "transitions")}
    arrays |= {"codebook": mixtures.codebook} | _mixture_arrays(mixtures, "")
    arrays |= _mixture_arrays(model.normalized, _NORMALIZED) if model.normalized else {}
    settings = {
        "front_end": ["sphinx" if isinstance(front_end, SphinxFrontEnd) else "mfcc", asdict(front_end)],  # type: ignore[call-overload]
        "phones": hmms.phones,
        "silence": hmms.silence,
        "noises": dict(model.noises),
        "scale": model.scale,
        "notes": notes or {},
    }
    save_arrays(path, KIND, VERSION, arrays, settings)


def _mixture_arrays(mixtures: Mixtures, prefix: str) -> dict[str, np.ndarray]:
    arrays = {f"{prefix}weights": mixtures.weights}
    for stream, (means, variances) in enumerate(zip(mixtures.means, mixtures.variances, strict=True)):
        arrays |= {f"{prefix}means/{stream}": means, f"{prefix}variances/{stream}": variances}
    return arrays


def _stored_mixtures(arrays: dict[str, np.ndarray], prefix: str) -> Mixtures:
    weights = arrays[f"{prefix}weights"].astype(np.float32)
    means, variances = (
        tuple(arrays[f"{prefix}{name}/{stream}"].astype(np.float32) for stream in range(len(weights)))
        for name in ("means", "variances")
    )
    return Mixtures(means, variances, weights, arrays["codebook"].astype(np.int32))


def read_model(path: Path) -> tuple[GaussianModel, dict[str, Any]]:
    stored = load_arrays(path)
    stored.expect(KIND, VERSION)
    try:
        model = _assemble(stored)
        if _is_consistent(model) and _is_consistent(model.for_adapting):
            return model, dict(stored.settings["notes"])
    except (LookupError, TypeError, ValueError, AttributeError):
        pass
    raise stored.damaged("its parts do not fit together")


def _assemble(stored: Stored) -> GaussianModel:
    settings = stored.settings
    arrays = stored.arrays
    kind, values = settings["front_end"]
    if kind == "mfcc" and stored.version < 2:
        values = values | {"speech_only": False}
    front_end: FrontEnd = {"sphinx": SphinxFrontEnd, "mfcc": MfccFrontEnd}[kind](**values)
    indices = {name: arrays[name].astype(np.int32) for name in _HMM_ARRAYS}
    transitions = arrays["transitions"].astype(np.float32)
    hmms = HmmSet(tuple(map(str, settings["phones"])), int(settings["silence"]), **indices, transitions=transitions)
    normalized = _stored_mixtures(arrays, _NORMALIZED) if f"{_NORMALIZED}weights" in arrays else None
    noises = {str(word): tuple(map(int, phones)) for word, phones in settings["noises"].items()}
    return GaussianModel(
        front_end, hmms, _stored_mixtures(arrays, ""), noises, float(settings["scale"]), normalized=normalized
    )


def _is_consistent(model: GaussianModel) -> bool:
    hmms = model.hmms
    mixtures = model.mixtures
    front_end = model.front_end
    _, states, gaussians = mixtures.weights.shape
    codebooks = len(mixtures.means[0])
    dimensions = sum(means.shape[2] for means in mixtures.means)
    ranges = [
        (hmms.states, states),
        (mixtures.codebook, codebooks),
        *((np.array(noise_phones), len(hmms.phones)) for noise_phones in model.noises.values()),
    ]
    return bool(
        hmms.is_consistent()
        and 0 < model.scale <= 100
        and mixtures.codebook.shape == (states,)
        and np.diff(mixtures.codebook).min(initial=0) >= 0
        and mixtures.weights.min() >= 0
        and all(indices.min() >= 0 and indices.max() < stop for indices, stop in ranges)
        and all(
            means.shape == variances.shape
            and means.shape[:2] == (codebooks, gaussians)
            and variances.min() > 0
            and np.isfinite(means).all()
            for means, variances in zip(mixtures.means, mixtures.variances, strict=True)
        )
        and (
            is_usable(front_end, dimensions)
            if isinstance(front_end, SphinxFrontEnd)
            else isinstance(front_end, MfccFrontEnd) and dimensions == DIMENSIONS and front_end.is_usable()
        )
    )
