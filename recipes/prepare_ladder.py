"""Mix noise into the LibriSpeech sets, so that wav2vec 2.0, which was trained on them, has errors to mend."""

import argparse
import shutil
from pathlib import Path

import numpy as np

from acoustic.audio.noises import Noises, within_full_scale
from recipes.benchmarks.conditions import changed_copy
from recipes.script import run_script
from vinsa.corpora.paths import noise_files

_RATE = 16000
_SNR = 5.0


def prepare(librispeech: Path, noise: Path, folder: Path) -> None:
    noises = Noises(noise_files(noise), _RATE)

    def noisy(samples: np.ndarray, random: np.random.Generator) -> np.ndarray:
        mixed = noises.mixed_into(samples, _SNR, random)
        return within_full_scale(mixed)

    for part in "dev", "test":
        copy = folder / f"librispeech-noisy-{part}"
        if not copy.exists():
            unfinished = copy.with_suffix(".unfinished")
            shutil.rmtree(unfinished, ignore_errors=True)
            changed_copy(librispeech / part, unfinished, noisy).rename(copy)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("librispeech", type=Path, help="holds the data folders dev and test")
    parser.add_argument("noise", type=Path, help="a recording of noise, or a folder of them")
    parser.add_argument("-o", "--output", type=Path, required=True)
    arguments = parser.parse_args()
    prepare(arguments.librispeech, arguments.noise, arguments.output)


if __name__ == "__main__":
    run_script(main)
