"""Speak a Kaldi `text` list with flite's voices, making a data folder of synthetic speech."""

import argparse
import os
import re
import shutil
import subprocess
import tempfile
import zlib
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import soundfile

from recipes.script import run_script
from vinsa_support.errors import require
from vinsa_support.tables import read_table
from vinsa_support.text import write_lines
from vinsa_support.writing import atomic_path, file_name

VOICES = ("slt", "rms", "awb", "kal16")


def speak_list(text: Path, folder: Path, snr: float | None = None) -> None:
    """Each speaker (from `utt2spk` beside the list, else the id up to its first `-`) keeps one voice."""
    require(shutil.which("flite"), "flite is not installed. On Debian: apt-get install flite")
    sentences = read_table(text)
    listed = read_table(text.with_name("utt2spk")) if text.with_name("utt2spk").exists() else {}
    speakers = {key: listed.get(key, key.partition("-")[0]) for key in sentences}
    voices = {speaker: VOICES[turn % len(VOICES)] for turn, speaker in enumerate(sorted(set(speakers.values())))}
    files = {key: file_name(key, ".wav") for key in sentences}

    def speak_one(key: str) -> None:
        samples, rate = synthesise(sentences[key], voices[speakers[key]])
        if snr is not None:
            samples = add_noise(samples, snr, seed=zlib.crc32(key.encode()))
        with atomic_path(folder / files[key]) as scratch:
            soundfile.write(scratch, samples, rate, "PCM_16", format="WAV")

    with ThreadPoolExecutor(os.cpu_count()) as pool:
        list(pool.map(speak_one, sentences))
    for name, table in ("text", sentences), ("utt2spk", speakers), ("wav.scp", files):
        write_lines(folder / name, (f"{key} {value}" for key, value in table.items()))


def synthesise(sentence: str, voice: str) -> tuple[np.ndarray, int]:
    with tempfile.TemporaryDirectory() as scratch:
        output = Path(scratch, "speech.wav")
        command = ["flite", "-voice", voice, "-t", f" {spell_letter_a(sentence.lower())}", "-o", str(output)]
        subprocess.run(command, check=True)
        samples, rate = soundfile.read(output)
    return samples, rate


def spell_letter_a(sentence: str) -> str:
    """flite reads `a` as the article. Beside another single letter, as in `a m`, it is the letter."""
    return re.sub(r"(?<!\S)a(?= [a-hj-z](?!\S))|(?<=(?<!\S)[a-hj-z] )a(?!\S)", "ay", sentence)


def add_noise(samples: np.ndarray, snr: float, seed: int) -> np.ndarray:
    """Add white noise `snr` decibels below the utterance's mean power."""
    level = np.sqrt(np.mean(samples**2)) * 10 ** (-snr / 20) if len(samples) else 0.0
    return np.clip(samples + np.random.default_rng(seed).normal(0, level, len(samples)), -1, 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text", type=Path, help="lines of: id word word ...")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the data folder to write")
    parser.add_argument("--snr", type=float, help="add white noise at this signal-to-noise ratio, in dB")
    arguments = parser.parse_args()
    speak_list(arguments.text, arguments.output, arguments.snr)


if __name__ == "__main__":
    run_script(main)
