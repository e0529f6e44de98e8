"""A continuous Sphinx model as large as the published ones, in Vinsa and in PocketSphinx.

It is made from the default model: each state draws 32 Gaussians from its mixtures, on 36 projected features.
"""

import argparse
import shutil
import struct
import tempfile
from pathlib import Path

import numpy as np

from acoustic import load_model
from acoustic.sphinx.definition import read_hmms
from acoustic.sphinx.parameters import read_transitions
from recipes.benchmarks.data_folders import every_nth
from recipes.benchmarks.decoding import benchmark
from recipes.script import run_script
from vinsa.models.defaults import default_model_folder

GAUSSIANS = 32
FEATURES = 36
_WIDENING = 1.5  # a few draws must cover what the whole mixture did


def parameter_file(sizes: list[int], values: np.ndarray, order: str = "<") -> bytes:
    numbers = struct.pack(f"{order}{len(sizes) + 2}i", 0x11223344, *sizes, values.size)
    return b"s3\nendhdr\n" + numbers + values.astype(f"{order}f4").tobytes()


def write_continuous_model(folder: Path) -> None:
    source = default_model_folder()
    random = np.random.default_rng(0)
    model = load_model(source)
    mixtures = model.mixtures
    hmms = model.hmms
    states = len(mixtures.codebook)
    ours = np.zeros(states, int)  # loading renumbers the states
    ours[read_hmms(source / "mdef", read_transitions(source / "transition_matrices"), states).states] = hmms.states
    codebook = mixtures.codebook[ours, None]
    drawn = []
    for weights, variances in zip(mixtures.weights, mixtures.variances, strict=True):
        shares = np.cumsum(weights[ours] * np.isfinite(variances).all(axis=2)[codebook[:, 0]], axis=1)
        quantiles = random.permuted(np.tile(np.arange(0.5, GAUSSIANS) / GAUSSIANS, (states, 1)), axis=1)
        drawn.append((shares[:, None] < (quantiles * shares[:, -1:])[..., None]).sum(axis=2))
    for name, streams, factor in ("means", mixtures.means, 1), ("variances", mixtures.variances, _WIDENING):
        values = np.concatenate(
            [stream[codebook, chosen] for stream, chosen in zip(streams, drawn, strict=True)], axis=2
        )
        (folder / name).write_bytes(parameter_file([states, 1, GAUSSIANS, FEATURES], factor * values[..., :FEATURES]))
    (folder / "mixture_weights").write_bytes(parameter_file([states, 1, GAUSSIANS], np.ones((states, GAUSSIANS))))
    (folder / "feature_transform").write_bytes(parameter_file([1, FEATURES, 39], np.eye(FEATURES, 39)))
    for name in "mdef", "transition_matrices", "noisedict":
        shutil.copy(source / name, folder)
    settings = (source / "feat.params").read_text().splitlines(keepends=True)
    (folder / "feat.params").write_text(
        "".join(line for line in settings if not line.startswith(("-svspec", "-model")))
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder of 16 kHz mono audio")
    parser.add_argument("--every", type=int, default=10, help="use one utterance in this many")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as model, tempfile.TemporaryDirectory() as sample:
        write_continuous_model(Path(model))
        benchmark(every_nth(arguments.data, arguments.every, Path(sample)), {"model": model})


if __name__ == "__main__":
    run_script(main)
