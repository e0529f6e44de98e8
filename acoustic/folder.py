"""Acoustic model folders: Sphinx's, or ours, which hold `model.vam` and perhaps `dictionary.txt`."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from acoustic.audio import MAX_RATE, MIN_RATE
from acoustic.features import FrontEnd
from acoustic.hmm import MAX_HMM_STATES, MAX_PHONES, HmmSet
from acoustic.mfcc import DIMENSIONS, MfccFrontEnd
from acoustic.mixtures import Mixtures
from acoustic.model import AcousticModel
from acoustic.sphinx.folder import load_sphinx_model
from acoustic.sphinx.front_end import SphinxFrontEnd
from acoustic.sphinx.settings import is_usable
from vinsa_support.errors import FileError, StrPath
from vinsa_support.files import atomic_path, read_bytes
from vinsa_support.store import Stored, load_arrays, save_arrays

MODEL_FILE, DICTIONARY_FILE = "model.vam", "dictionary.txt"
KIND, VERSION = "acoustic model", 1
_HMM_ARRAYS = "lookup", "base_phone", "states", "matrix"


def load_model(folder: StrPath) -> AcousticModel:
    """Load a model trained or adapted by Vinsa, or a continuous or tied-mixture Sphinx model."""
    folder = Path(folder)
    if (folder / MODEL_FILE).is_file():
        dictionary = folder / DICTIONARY_FILE
        return replace(read_model(folder / MODEL_FILE)[0], dictionary=dictionary if dictionary.is_file() else None)
    if (folder / "mdef").is_file():
        return load_sphinx_model(folder)
    remedy = f"Name a folder that holds {MODEL_FILE}, or a Sphinx model's mdef and means"
    raise FileError(folder, "not an acoustic model folder", remedy)


def save_model(model: AcousticModel, folder: StrPath) -> None:
    """Write a model, with its dictionary if it has one, as a folder for `load_model`."""
    if model.dictionary:
        with atomic_path(Path(folder, DICTIONARY_FILE)) as scratch:
            scratch.write_bytes(read_bytes(model.dictionary))
    write_model(model, Path(folder, MODEL_FILE))


def write_model(model: AcousticModel, path: Path, notes: dict[str, Any] | None = None) -> None:
    hmms, mixtures, front_end = model.hmms, model.mixtures, model.front_end
    arrays = {name: getattr(hmms, name) for name in (*_HMM_ARRAYS, "transitions")}
    arrays |= {"weights": mixtures.weights, "codebook": mixtures.codebook}
    for stream, (means, variances) in enumerate(zip(mixtures.means, mixtures.variances, strict=True)):
        arrays |= {f"means/{stream}": means, f"variances/{stream}": variances}
    settings = {
        "front_end": ["sphinx" if isinstance(front_end, SphinxFrontEnd) else "mfcc", asdict(front_end)],  # type: ignore[call-overload]
        "phones": hmms.phones,
        "silence": hmms.silence,
        "noises": dict(model.noises),
        "scale": model.scale,
        "notes": notes or {},
    }
    save_arrays(path, KIND, VERSION, arrays, settings)


def read_model(path: Path) -> tuple[AcousticModel, dict[str, Any]]:
    stored = load_arrays(path)
    stored.expect(KIND, VERSION)
    try:
        model = _assemble(stored)
        if _is_consistent(model):
            return model, dict(stored.settings["notes"])
    except (LookupError, TypeError, ValueError, AttributeError):
        pass
    raise stored.damaged("its parts do not fit together")


def _assemble(stored: Stored) -> AcousticModel:
    settings, arrays = stored.settings, stored.arrays
    kind, values = settings["front_end"]
    front_end: FrontEnd = {"sphinx": SphinxFrontEnd, "mfcc": MfccFrontEnd}[kind](**values)
    indices = {name: arrays[name].astype(np.int32) for name in _HMM_ARRAYS}
    transitions, weights = (arrays[name].astype(np.float32) for name in ("transitions", "weights"))
    hmms = HmmSet(tuple(map(str, settings["phones"])), int(settings["silence"]), **indices, transitions=transitions)
    means, variances = (
        tuple(arrays[f"{name}/{stream}"].astype(np.float32) for stream in range(len(weights)))
        for name in ("means", "variances")
    )
    mixtures = Mixtures(means, variances, weights, arrays["codebook"].astype(np.int32))
    noises = {str(word): tuple(map(int, phones)) for word, phones in settings["noises"].items()}
    return AcousticModel(front_end, hmms, mixtures, noises, float(settings["scale"]))


def _is_consistent(model: AcousticModel) -> bool:
    hmms, mixtures, front_end = model.hmms, model.mixtures, model.front_end
    phones, (count, length), (_, states, gaussians) = len(hmms.phones), hmms.states.shape, mixtures.weights.shape
    codebooks, dimensions = len(mixtures.means[0]), sum(means.shape[2] for means in mixtures.means)
    ranges = [
        (hmms.lookup, count),
        (hmms.base_phone, phones),
        (hmms.states, states),
        (hmms.matrix, min(len(hmms.transitions), 1 << 16)),
        (mixtures.codebook, codebooks),
        *((np.array(own), phones) for own in ([hmms.silence], *model.noises.values())),
    ]
    return bool(
        phones <= MAX_PHONES
        and length <= MAX_HMM_STATES
        and hmms.lookup.shape == (4, phones, phones, phones)
        and hmms.base_phone.shape == hmms.matrix.shape == (count,)
        and hmms.transitions.shape[1:] == (length, length + 1)
        and hmms.transitions.max() <= 0 < model.scale <= 100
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
            else dimensions == DIMENSIONS and MIN_RATE <= front_end.sample_rate <= MAX_RATE
        )
    )
