"""Where decoding spends its time, beside the bare matrix product that evaluates every Gaussian. One core."""

import argparse
import cProfile
import pstats
import timeit
from pathlib import Path

import numpy as np

from acoustic.gmm.folder import load_model
from acoustic.gmm.model import GaussianModel
from recipes.benchmarks.measure import CLIP
from recipes.script import run_script
from vinsa import Recognizer, Transcript
from vinsa.models.defaults import default_model_folder
from vinsa_support.parallel.threads import one_blas_thread
from vinsa_support.plain_tables import table_lines

# Each stage is the time inside these functions, none of which calls another.
STAGES = {
    "Reading audio": ["reading.py:read_audio"],
    "Features": ["normalizer.py:features", "segments.py:speech_in"],
    "State scores": ["model.py:scores"],
    "Search, with its look-ahead": ["frame.py:search_block"],
    "Cutting back trees": ["pools.py:make_room"],
    "Lattices and confidences": [
        "survivors.py:find_survivors",
        "from_search.py:acoustic_lattice",
        "from_search.py:with_lm_scores",
        "confidence.py:timed_words",
    ],
}


def stage_microseconds(recognizer: Recognizer, data: Path, frame_seconds: float) -> dict[str, float]:
    """The time that each stage takes for one frame."""
    recognizer.transcribe(CLIP)  # loads the compiled code
    with cProfile.Profile() as profile:
        results = list(recognizer.transcribe_all(data, jobs=1))
    frames = sum(result.duration for result in results if isinstance(result, Transcript)) / frame_seconds
    timings = pstats.Stats(profile).stats  # type: ignore[attr-defined]
    inside = {f"{Path(file).name}:{name}": seconds for (file, _, name), (*_, seconds, _) in timings.items()}
    stages = {stage: sum(inside.get(function, 0.0) for function in functions) for stage, functions in STAGES.items()}
    total = sum(self_seconds for _, _, self_seconds, *_ in timings.values())
    stages |= {"The rest": total - sum(stages.values()), "All": total}
    return {stage: 1e6 * seconds / frames for stage, seconds in stages.items()}


def product_microseconds(model: GaussianModel) -> float:
    """BLAS's best time for one frame, over several block sizes."""
    matrices = [np.ascontiguousarray(stream.reshape(-1, stream.shape[-1]).T) for stream in model.mixtures.coefficients]

    def seconds(matrix: np.ndarray, frames: int) -> float:
        terms = np.ones((frames, len(matrix)), np.float32)
        densities = np.empty((frames, matrix.shape[1]), np.float32)
        return min(timeit.repeat(lambda: np.matmul(terms, matrix, out=densities), number=50, repeat=5)) / 50

    with one_blas_thread():
        return 1e6 * min(sum(seconds(matrix, frames) for matrix in matrices) / frames for frames in (16, 32, 64, 128))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder")
    parser.add_argument("--lm", help="default: the general English trigram")
    arguments = parser.parse_args()
    model = load_model(default_model_folder())
    stages = stage_microseconds(Recognizer(arguments.lm, model=model), arguments.data, model.front_end.frame_seconds)
    rows = [[stage, f"{time:.1f}", f"{time / stages['All']:.0%}"] for stage, time in stages.items()]
    print(*table_lines(["stage", "microseconds a frame", "share"], rows), sep="\n")
    product = product_microseconds(model)
    print(f"The bare product takes {product:.1f}. State scores take {stages['State scores'] / product:.1f} times that,")
    print(f"and all of decoding {stages['All'] / product:.1f} times.")


if __name__ == "__main__":
    run_script(main)
