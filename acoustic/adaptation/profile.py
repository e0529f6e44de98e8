"""What has been learnt of one speaker: how it is fitted, stored and put to use."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from statistics import mode
from typing import NamedTuple

import numpy as np

from acoustic.adaptation.fmllr import Evidence, estimate_transform, is_sound
from acoustic.adaptation.means import map_means
from acoustic.features.front_end import Passband, transformed
from acoustic.gmm.mixtures import Mixtures, projected
from acoustic.gmm.model import GaussianModel, GaussianScorer
from acoustic.gmm.scoring import density_coefficients
from acoustic.gmm.statistics import Statistics
from vinsa_support.errors import FileError, StrPath, require, warn
from vinsa_support.files.store import load_arrays, save_arrays

KIND = "speaker profile"
VERSION = 1
_LEAST_FOR_MEANS = 3000  # frames
_SURE = 0.8  # the confidence of a word that may move the means
_MAX_VALUE = 1e6
_LEAST_HEARD = 0.1  # of a direction's spread, that a narrow band must keep for it to count as heard


class Speech(NamedTuple):
    """Frames of one segment, aligned with its words."""

    evidence: Evidence
    passband: Passband | None


@dataclass(frozen=True, eq=False)
class SpeakerProfile:
    """One speaker's adaptation of one acoustic model. Its fields are internal.

    Get one from `Recognizer.fit_profile` or `Stream.profile`, and give it or its file to a `Recognizer`.
    """

    model_digest: str
    frames: int  # of speech, that it rests on
    transform: np.ndarray
    means: tuple[np.ndarray, ...] = ()  # of each stream, if they were moved
    passband: Passband | None = None  # of the audio that the means are for

    def save(self, path: StrPath) -> None:
        """Write it to the file `path`, by convention `NAME.vsp`."""
        require(is_sound(self.transform), "This profile is unsound, so it is not saved. Make it again.")
        arrays = {"transform": self.transform} | {f"means/{stream}": means for stream, means in enumerate(self.means)}
        settings = {"model": self.model_digest, "frames": self.frames, "passband": self.passband}
        save_arrays(path, KIND, VERSION, arrays, settings)


def read_profile(path: StrPath) -> SpeakerProfile:
    stored = load_arrays(path)
    stored.expect(KIND, VERSION)
    settings = stored.settings
    arrays = stored.arrays
    try:
        means = tuple(arrays[f"means/{stream}"] for stream in range(len(arrays) - 1))
        passband = settings["passband"] and (int(settings["passband"][0]), int(settings["passband"][1]))
        return SpeakerProfile(str(settings["model"]), int(settings["frames"]), arrays["transform"], means, passband)
    except (LookupError, TypeError, ValueError):
        raise stored.damaged("a part is missing or of the wrong type") from None


class Adapter:
    """Fits profiles to a model, and makes their scorers."""

    def __init__(self, model: GaussianModel, unadapted: GaussianScorer) -> None:
        self._model = model.for_adapting
        self.unadapted = unadapted
        self._scorer = GaussianScorer(self._model) if model.normalized else unadapted

    @cached_property
    def _digest(self) -> str:
        return hashlib.sha256(b"".join(means.tobytes() for means in self._model.mixtures.means)).hexdigest()[:16]

    def fit(self, speech: Sequence[Speech], earlier: SpeakerProfile | None = None) -> SpeakerProfile | None:
        """Return a profile of the speech, or None if there is too little.

        The means move only where an `earlier` profile found the words.
        """
        if not speech:
            return None
        evidence = Evidence(*map(np.concatenate, zip(*(part.evidence for part in speech), strict=True)))
        passband = mode(part.passband for part in speech)
        mixtures = self._mixtures(passband)
        frames = len(evidence.states)
        start = earlier.transform if earlier else None
        has_deltas = not self._model.front_end.projection
        unheard = self._unheard(passband) if passband else None
        transform = estimate_transform(mixtures, evidence, start, has_deltas=has_deltas, unheard=unheard)
        if transform is None:
            return None
        if not earlier or frames < _LEAST_FOR_MEANS:
            return SpeakerProfile(self._digest, frames, transform)
        statistics = Statistics(mixtures)
        sure = Evidence(*(column[evidence.weights > _SURE] for column in evidence))
        statistics.gather(transformed(sure.vectors, transform), sure.states, sure.weights)
        means = map_means(statistics)
        if not all(np.abs(stream).max() < _MAX_VALUE for stream in means):
            return SpeakerProfile(self._digest, frames, transform)
        return SpeakerProfile(self._digest, frames, transform, means, passband)

    def scorer(self, profile: SpeakerProfile | None) -> GaussianScorer:
        if profile is None:
            return self.unadapted
        if not profile.means:
            return self._scorer.adapted(profile.transform)
        coefficients = map(density_coefficients, profile.means, self._mixtures(profile.passband).variances)
        return self._scorer.adapted(profile.transform, {profile.passband: list(coefficients)})

    def load_profile(self, source: StrPath | SpeakerProfile) -> SpeakerProfile | None:
        """Return a profile, read from its file if need be and checked against the model; or None if it is unsound."""
        profile = source if isinstance(source, SpeakerProfile) else read_profile(source)
        name = "The profile" if isinstance(source, SpeakerProfile) else source
        if profile.model_digest != self._digest:
            raise FileError(name, "it was made with another acoustic model", "Name that model, or make it again")
        front_end = self._model.front_end
        (first, stop) = profile.passband or (0, 1)
        shapes = [means.shape for means in self._model.mixtures.means] if profile.means else []
        if not (
            profile.transform.shape == (front_end.dimensions, front_end.dimensions + 1)
            and [means.shape for means in profile.means] == shapes
            and all(np.abs(array).max() < _MAX_VALUE for array in (profile.transform, *profile.means))
            and 0 <= first < stop <= len(front_end.band_hz)
        ):
            raise FileError(name, "damaged (its parts do not fit the model)", "Make it again")
        if not is_sound(profile.transform):
            warn(f"{name}: it would distort the speech beyond recognition, so it is not used. Make it again.")
            return None
        return profile

    def _unheard(self, passband: Passband) -> np.ndarray:
        """Return the projection onto the directions of the features that a narrow band does not reach."""
        projection = self._model.normalizer.projection(passband)
        _, kept, directions = np.linalg.svd(projection)
        lost = directions[kept < _LEAST_HEARD]
        runs = self._model.front_end.dimensions // len(projection)
        return np.asarray(np.kron(np.eye(runs), lost.T @ lost))

    def _mixtures(self, passband: Passband | None) -> Mixtures:
        mixtures = self._model.mixtures
        if passband is None:
            return mixtures
        means, variances = projected(mixtures.means, mixtures.variances, self._model.normalizer.projection(passband))
        return replace(mixtures, means=means, variances=variances)
