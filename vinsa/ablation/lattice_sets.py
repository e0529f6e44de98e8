"""The file in which one step of an ablation hands a set's lattices to the next."""

import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from decoder.lattice.graph import Edges, Lattice
from vinsa.results import Failure, Transcript
from vinsa_support.store import load_arrays, save_arrays

_KIND = "set of lattices"
_VERSION = 1


def load_results(parts: list[Path]) -> tuple[list[Transcript], float]:
    """Transcripts that have only their lattices, and the CPU seconds spent on them."""
    results = []
    seconds = 0.0
    for path in parts:
        stored = load_arrays(path)
        stored.expect(_KIND, _VERSION)
        seconds += stored.settings["seconds"]
        for index, (key, speaker, duration, words, *weights) in enumerate(stored.settings["utterances"]):
            times, *columns = (stored.arrays[f"{index}/{name}"].copy() for name in ("times", *Edges._fields))
            lattice = Lattice(words, times, Edges(*columns), *weights)
            results.append(Transcript(id=key, words=(), duration=duration, speaker=speaker, lattice=lattice))
    return results, seconds


def save_results(output: Path, results: Iterable[Transcript | Failure], earlier_seconds: float) -> None:
    started = time.thread_time()
    utterances = []
    arrays: dict[str, np.ndarray] = {}
    for index, result in enumerate(results):
        if isinstance(result, Failure):  # a WER over part of a test set would mislead
            raise result.error
        if lattice := result.lattice:
            utterances.append(
                [result.id, result.speaker, result.duration, lattice.words, lattice.lm_weight, lattice.word_penalty]
            )
            arrays |= {
                f"{index}/{name}": array for name, array in {"times": lattice.times, **lattice.edges._asdict()}.items()
            }
    seconds = earlier_seconds + time.thread_time() - started
    save_arrays(output, _KIND, _VERSION, arrays, {"utterances": utterances, "seconds": seconds})
