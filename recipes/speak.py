"""Speak a Kaldi `text` list at an even pace. `vinsa speak` does this and more."""

import argparse
from pathlib import Path

from recipes.script import run_script
from vinsa import speak


def speak_list(text: Path, folder: Path, snr: float | None = None) -> None:
    speak(text, folder, snr=snr, speed_range=0.0, overwrite=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text", type=Path, help="lines of: id word word ...")
    parser.add_argument("-o", "--output", type=Path, required=True, help="the data folder to write")
    parser.add_argument("--snr", type=float, help="add white noise at this signal-to-noise ratio, in dB")
    arguments = parser.parse_args()
    speak_list(arguments.text, arguments.output, arguments.snr)


if __name__ == "__main__":
    run_script(main)
