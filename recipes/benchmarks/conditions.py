"""Recordings as people make them, from clean sets: mixed with a real noise."""

import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
import soundfile

from acoustic.audio.noises import within_full_scale
from lm import Grammar
from vinsa_support.files.text import read_table

Change = Callable[[np.ndarray, np.random.Generator], np.ndarray]
_FRAME = 2048


def in_noise(noise: np.ndarray, decibels: float) -> Change:
    """A random piece, whose loudest frame is this far below the speech's: the measure of Picovoice's benchmarks."""

    def loudest(samples: np.ndarray) -> float:
        return float(np.square(samples[: len(samples) // _FRAME * _FRAME].reshape(-1, _FRAME)).sum(axis=1).max())

    def mix(samples: np.ndarray, random: np.random.Generator) -> np.ndarray:
        piece = noise[random.integers(len(noise) - len(samples)) :][: len(samples)]
        mixed = samples + piece * np.sqrt(loudest(samples) / loudest(piece) / 10 ** (decibels / 10))
        return within_full_scale(mixed)

    return mix


def changed_copy(data: Path, folder: Path, change: Change) -> Path:
    """Write a Kaldi data folder's audio, changed, as another such folder."""
    folder.mkdir(parents=True)
    random = np.random.default_rng(0)
    paths = read_table(data / "wav.scp")
    for key, path in paths.items():
        samples, rate = soundfile.read(data / path)
        soundfile.write(folder / f"{key}.wav", change(samples, random), rate, "PCM_16")
    (folder / "wav.scp").write_text("".join(f"{key} {key}.wav\n" for key in paths))
    for name in (name for name in ("text", "utt2spk", "slots.json") if (data / name).is_file()):
        (folder / name).write_bytes((data / name).read_bytes())
    return folder


def has_slots(grammar: Grammar, text: str, slots: dict[str, str]) -> bool:
    """An order is accepted if every labelled slot is right."""
    found = {tag.tag: tag.text for tag in grammar.tags(text)}
    return all(found.get(name) == value.strip() for name, value in slots.items())


def read_slots(data: Path) -> dict[str, dict[str, str]]:
    return dict(json.loads((data / "slots.json").read_text()))
