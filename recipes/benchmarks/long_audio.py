"""The same speech cut into utterances, as one long recording, and as a live stream. One core."""

import argparse
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from recipes.benchmarks.data_folders import audio_files
from recipes.benchmarks.measure import CLIP, VINSA, measure, spelled_out, warm_up, wer_of
from recipes.script import run_script
from vinsa import Recognizer, read_transcripts, word_errors

_RATE = 16000
_CHUNK = 1600


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder of 16 kHz mono audio, in spoken order")
    parser.add_argument("--skip-cut", action="store_true", help="do not decode the separate utterances")
    arguments = parser.parse_args()
    data = arguments.data
    said = spelled_out(" ".join(read_transcripts(arguments.data).values()))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "whole.wav")
        with soundfile.SoundFile(path, "w", _RATE, 1) as whole:
            for part in audio_files(data):
                whole.write(soundfile.read(part, dtype="int16")[0])
        warm_up()
        if not arguments.skip_cut:
            print(f"Cut up: WER {wer_of(measure([*VINSA, 'decode', data]), data):.2f}%")
        run = measure([*VINSA, "decode", path])
        wer = word_errors(said, spelled_out(run.output.partition(" ")[2])).wer
        print(f"In one file: WER {wer:.2f}%, {run.peak_megabytes:.0f} MB")
        measure_lengths(soundfile.read(path, 60 * _RATE, dtype="int16")[0], Path(folder, "repeated.wav"))
        measure_stream(path, said)


def measure_lengths(minute: np.ndarray, path: Path) -> None:
    """The same minute is repeated, so that only the length changes."""
    start_up = statistics.median(measure([*VINSA, "decode", CLIP]).cpu_seconds for _ in range(5))
    for repeats in 1, 10, 60:
        with soundfile.SoundFile(path, "w", _RATE, 1) as file:
            for _ in range(repeats):
                file.write(minute)
        run = measure([*VINSA, "decode", path])
        seconds = repeats * len(minute) / _RATE
        print(f"{seconds / 60:.0f} minute(s): CPU / audio {run.cpu_seconds / seconds:.4f}, ", end="")
        print(f"or {(run.cpu_seconds - start_up) / seconds:.4f} without start-up; {run.peak_megabytes:.0f} MB")


def measure_stream(path: Path, said: str) -> None:
    stream = Recognizer().stream()
    texts = []
    waits = []
    for chunk in soundfile.blocks(path, _CHUNK, dtype="int16"):
        started = time.perf_counter()
        if finals := [result.text for result in stream.feed(chunk) if result.final]:
            waits.append(1000 * (time.perf_counter() - started))
            texts += finals
    texts += [result.text for result in stream.finish()]
    print(
        f"Streamed: WER {word_errors(said, spelled_out(' '.join(texts))).wer:.2f}% in {len(texts)} utterances; ", end=""
    )
    print(f"a final result takes {np.median(waits):.0f} ms (median), at most {max(waits):.0f} ms")


if __name__ == "__main__":
    run_script(main)
