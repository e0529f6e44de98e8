"""The files in which one step of an ablation hands a set's lattices, or its tuned weights, to the next."""

import time
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from decoder.lattice.graph import Edges, Lattice
from vinsa.results import Failure, Transcript
from vinsa.tuning.grid import ErrorGrid
from vinsa_support.files.store import load_arrays, save_arrays

_KIND = "set of lattices"
_TUNING_KIND = "tuning"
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


def save_results(
    output: Path, results: Iterable[Transcript | Failure], earlier_seconds: float, remembers: bool = False
) -> None:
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
    save_arrays(output, _KIND, _VERSION, arrays, {"utterances": utterances, "seconds": seconds, "remembers": remembers})


def save_tuning(output: Path, settings: dict[str, Any], dev: ErrorGrid) -> None:
    arrays = {name: array for name, array in vars(dev).items() if name != "ids"}
    numbers = {name: repr(value) for name, value in settings.items()}  # JSON has no infinity
    save_arrays(output, _TUNING_KIND, _VERSION, arrays, {"numbers": numbers, "ids": dev.ids})


def load_tuning(path: Path) -> tuple[dict[str, Any], ErrorGrid]:
    """Return the tuned settings, and the errors on the dev set from which they were chosen."""
    stored = load_arrays(path)
    stored.expect(_TUNING_KIND, _VERSION)
    settings = {name: int(text) if text.isdigit() else float(text) for name, text in stored.settings["numbers"].items()}
    return settings, ErrorGrid(stored.settings["ids"], **stored.arrays)


def load_lattices(parts: list[Path], spellings: dict[str, str]) -> dict[str, Lattice]:
    return {result.id: respelled(result.lattice, spellings) for result in load_results(parts)[0] if result.lattice}


def respelled(lattice: Lattice, spellings: dict[str, str]) -> Lattice:
    return replace(lattice, words=[spellings.get(word.lower(), word) for word in lattice.words])


def respelled_text(text: str, spellings: dict[str, str]) -> str:
    return " ".join(spellings.get(word.lower(), word) for word in text.split(" "))
