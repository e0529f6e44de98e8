"""The training data as cepstra on disk, a shard at a time. What a killed run made is used again."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr

from acoustic.alignment.viterbi import check_length
from acoustic.audio.noises import Noises, NoisyCopies
from acoustic.features.normalizer import Normalizer
from acoustic.gmm.model import GaussianModel
from acoustic.training.tally import Example
from decoder.pronouncer import Pronouncer
from vinsa.corpora.paths import noise_files
from vinsa.corpora.transcribed import Scripted, whole_speech, without_failures
from vinsa.recognition.adaptation import voice_of
from vinsa.results import Failure, failure
from vinsa_support.errors import FileError, StrPath, VinsaError, option, require
from vinsa_support.files.store import load_arrays, save_arrays
from vinsa_support.parallel.threads import one_blas_thread

OTHER_SPEEDS = 0.9, 1.1
_UTTERANCES = 100
_KIND = "shard of features"
_VERSION = 2


@dataclass(frozen=True)
class Shard:
    stem: Path
    items: list[Scripted | Failure]

    def prepare(
        self, model: GaussianModel, pronouncer: Pronouncer, speed: float, copies: NoisyCopies | None
    ) -> tuple[int, list]:
        """Store the shard, and return its frames and the ids and reasons of what it skipped."""
        try:
            settings = load_arrays(_path(self.stem, speed)).settings
        except FileError:
            with one_blas_thread():
                settings = self._store(model, pronouncer, speed, copies)
        return sum(length for _, length, _, _ in settings["examples"]), settings["skipped"]

    def _store(
        self, model: GaussianModel, pronouncer: Pronouncer, speed: float, copies: NoisyCopies | None
    ) -> dict[str, list]:
        rate = model.sample_rate
        width = model.front_end.coefficients
        normalizer = Normalizer(model.front_end)
        examples = []
        cepstra = [np.zeros((0, width), np.float32)]
        skipped = list[Failure]()
        for item in sorted(without_failures(self.items, skipped), key=lambda item: voice_of(item.utterance)):
            try:
                spoken = pronouncer(item.readings)
                samples = whole_speech(item.utterance, rate, model.front_end.trimming).samples
                if copies:
                    samples = copies.sometimes(samples, item.utterance.id, round(100 * speed))
                features = normalizer.features([samples if speed == 1 else soxr.resample(samples, rate * speed, rate)])
                audible = features.vectors[~features.dropout, :width]
                check_length(spoken, len(audible), model.hmms)
            except VinsaError as error:
                skipped.append(failure(item.utterance.id, error))
            else:
                examples.append((item.utterance.id, len(audible), spoken, f"{voice_of(item.utterance)} {speed}"))
                cepstra.append(audible)
        settings: dict[str, list] = {
            "examples": examples,
            "skipped": [(failed.id, str(failed.error)) for failed in skipped],
        }
        save_arrays(_path(self.stem, speed), _KIND, _VERSION, {"cepstra": np.concatenate(cepstra)}, settings)
        return settings


def make_shards(items: list[Scripted | Failure], folder: Path) -> list[Shard]:
    firsts = range(0, len(items), _UTTERANCES)
    return [Shard(folder / f"cepstra-{first}", items[first : first + _UTTERANCES]) for first in firsts]


def stored_examples(stem: Path, all_speeds: bool) -> Iterator[Example]:
    speeds = [1, *OTHER_SPEEDS] if all_speeds else [1]
    for speed in speeds:
        stored = load_arrays(_path(stem, speed))
        start = 0
        for key, length, words, voice in stored.settings["examples"]:
            yield Example(key, stored.arrays["cepstra"][start : start + length], words, voice)
            start += length


def _path(stem: Path, speed: float) -> Path:
    return stem.with_name(f"{stem.name}-{speed}")


def noisy_copies(noise: StrPath | None, snr: Sequence[float], rate: int) -> NoisyCopies | None:
    is_range = len(snr) == 2 and -30 <= snr[0] <= snr[1] <= 100
    require(is_range, f"Give {option('snr')} two numbers of dB from -30 to 100, the lower first; not {snr}.")
    return NoisyCopies(Noises(noise_files(noise), rate), (snr[0], snr[1])) if noise else None
