"""Vinsa and PocketSphinx at their defaults, in turn, on the same audio and models, one core each."""

import argparse
import json
from pathlib import Path

from recipes.data_folders import audio_seconds
from recipes.measure import PEER, VINSA, measure, warm_up, wer_of
from recipes.script import run_script
from vinsa_support.layout import table_lines


def benchmark(data: Path, models: dict[str, str]) -> None:
    options = [part for name, path in models.items() for part in (f"--{name}", path)]
    peer_models = {"hmm" if name == "model" else name: path for name, path in models.items()}
    warm_up(*options)
    runs = {
        "Vinsa": measure([*VINSA, "decode", data, *options]),
        "PocketSphinx": measure([*PEER, data, "--settings", json.dumps(peer_models)]),
    }
    seconds = audio_seconds(data)
    rows = [
        [
            name,
            f"{wer_of(run, data):.2f}",
            f"{run.cpu_seconds:.1f}",
            f"{run.cpu_seconds / seconds:.4f}",
            f"{run.peak_megabytes:.0f}",
        ]
        for name, run in runs.items()
    ]
    print(f"{data}: {seconds:.0f} s of audio")
    print(*table_lines(["decoder", "WER %", "CPU s", "CPU / audio", "peak MB"], rows), sep="\n")
    print(f"Vinsa is {runs['PocketSphinx'].cpu_seconds / runs['Vinsa'].cpu_seconds:.1f} times as fast.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder of 16 kHz mono audio")
    parser.add_argument("--lm", help="an ARPA file (default: the general English trigram)")
    parser.add_argument("--dict", help="a dictionary in the LM's case (default: CMUdict)")
    arguments = vars(parser.parse_args())
    benchmark(arguments["data"], {name: arguments[name] for name in ("lm", "dict") if arguments[name]})


if __name__ == "__main__":
    run_script(main)
