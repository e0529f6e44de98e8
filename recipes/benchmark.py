"""Vinsa and PocketSphinx at their defaults, in turn, on the same audio and models, one core each."""

import argparse
import json
import sys
from pathlib import Path

import soundfile

from recipes.measure import VINSA, measure, wer_of
from vinsa_support.errors import VinsaError
from vinsa_support.layout import table_lines
from vinsa_support.tables import read_table

PEER = [sys.executable, str(Path(__file__).with_name("pocketsphinx_peer.py"))]


def audio_files(data: Path) -> list[Path]:
    return [data / path for path in read_table(data / "wav.scp").values()]


def audio_seconds(data: Path) -> float:
    return float(sum(soundfile.info(path).duration for path in audio_files(data)))


def every_nth(data: Path, step: int, folder: Path) -> Path:
    """Make a data folder of a sample of the utterances."""
    said, paths = read_table(data / "text"), read_table(data / "wav.scp")
    chosen = list(paths)[::step]
    (folder / "wav.scp").write_text("".join(f"{key} {(data / paths[key]).absolute()}\n" for key in chosen))
    (folder / "text").write_text("".join(f"{key} {said[key]}\n" for key in chosen))
    return folder


def benchmark(data: Path, models: dict[str, str]) -> None:
    options = [part for name, path in models.items() for part in (f"--{name}", path)]
    measure([*VINSA, "decode", audio_files(data)[0], *options])  # fills the cache of compiled code
    runs = {
        "Vinsa": measure([*VINSA, "decode", data, *options]),
        "PocketSphinx": measure([*PEER, data, "--settings", json.dumps(models)]),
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
    try:
        benchmark(arguments["data"], {name: arguments[name] for name in ("lm", "dict") if arguments[name]})
    except VinsaError as error:
        sys.exit(f"error: {error}")


if __name__ == "__main__":
    main()
