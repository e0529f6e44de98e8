"""The same speech cut into utterances, as one long recording, and as a live stream. One core."""

import argparse
import tempfile
import time
from pathlib import Path

import numpy as np
import soundfile

from recipes.data_folders import audio_files
from recipes.measure import VINSA, measure, spelled_out, warm_up, wer_of
from recipes.script import run_script
from vinsa import Recognizer, read_transcripts, word_errors

_RATE = 16000
_CHUNK = 1600


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder of 16 kHz mono audio, in spoken order")
    parser.add_argument("--skip-cut", action="store_true", help="do not decode the separate utterances")
    arguments = parser.parse_args()
    data, said = arguments.data, spelled_out(" ".join(read_transcripts(arguments.data).values()))
    with tempfile.TemporaryDirectory() as folder:
        paths = {name: Path(folder, f"{name}.wav") for name in ("minute", "whole")}
        with soundfile.SoundFile(paths["whole"], "w", _RATE, 1) as whole:
            for path in audio_files(data):
                whole.write(soundfile.read(path, dtype="int16")[0])
        soundfile.write(paths["minute"], soundfile.read(paths["whole"], 60 * _RATE, dtype="int16")[0], _RATE)
        warm_up()
        if not arguments.skip_cut:
            print(f"Cut up: WER {wer_of(measure([*VINSA, 'decode', data]), data):.2f}%")
        for path in paths.values():
            run, seconds = measure([*VINSA, "decode", path]), soundfile.info(path).duration
            print(
                f"{seconds / 60:.0f} minute(s) in one file: "
                f"CPU / audio {run.cpu_seconds / seconds:.4f}, {run.peak_megabytes:.0f} MB"
            )
        print(f"In one file: WER {word_errors(said, spelled_out(run.output.partition(' ')[2])).wer:.2f}%")
        measure_stream(paths["whole"], said)


def measure_stream(path: Path, said: str) -> None:
    stream, texts, waits = Recognizer().stream(), [], []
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
