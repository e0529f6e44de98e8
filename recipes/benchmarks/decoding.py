"""Vinsa, PocketSphinx and perhaps an earlier Vinsa, in turn: the same audio and models, defaults, one core each."""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

from recipes.benchmarks.data_folders import audio_seconds
from recipes.benchmarks.measure import CLIP, PEER, VINSA, Run, measure, wer_of
from recipes.script import run_script
from vinsa_support.errors import require
from vinsa_support.own_source import SOURCE_ROOT
from vinsa_support.plain_tables import table_lines


def earlier_vinsa(commit: str, folder: Path) -> list[str]:
    """Check a commit out into a folder, and return the command that runs it."""
    archive = subprocess.run(["git", "-C", SOURCE_ROOT, "archive", "--end-of-options", commit], capture_output=True)
    require(not archive.returncode, f"There is no commit {commit!r} in this clone.")
    subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
    return ["env", "-C", str(folder), f"VINSA_CACHE={folder / 'cache'}", *VINSA]


def benchmark(data: Path, models: dict[str, str], earlier: dict[str, list[str]] | None = None, rounds: int = 1) -> None:
    """Each Vinsa runs once a round, and its median counts. PocketSphinx runs once, halfway through."""
    options = [part for name, path in models.items() for part in (f"--{name}", Path(path).absolute())]
    peer_models = {"hmm" if name == "model" else name: path for name, path in models.items()}
    commands = {"Vinsa": VINSA, **(earlier or {})}
    runs: dict[str, list[Run]] = {name: [] for name in [*commands, "PocketSphinx"]}
    for command in commands.values():  # fills the caches of compiled code and converted models
        measure([*command, "decode", CLIP, *options])
    for number in range(rounds):
        for name, command in commands.items():
            runs[name].append(measure([*command, "decode", data.absolute(), *options]))
        if number == (rounds - 1) // 2:
            runs["PocketSphinx"].append(measure([*PEER, data, "--settings", json.dumps(peer_models)]))
    seconds = audio_seconds(data)
    rows = []
    medians = {name: statistics.median(run.cpu_seconds for run in decoder_runs) for name, decoder_runs in runs.items()}
    for name, decoder_runs in runs.items():
        figures = (
            f"{medians[name] / seconds:.4f}",
            f"{medians[name] / medians['Vinsa']:.2f}",
            f"{decoder_runs[0].peak_megabytes:.0f}",
            f"{decoder_runs[0].private_megabytes:.0f}",
        )
        rows.append(
            [
                name,
                f"{wer_of(decoder_runs[0], data):.2f}",
                *figures,
                " ".join(f"{run.cpu_seconds:.1f}" for run in decoder_runs),
            ]
        )
    print(f"{data}: {seconds:.0f} s of audio")
    print(
        *table_lines(["decoder", "WER %", "CPU / audio", "times Vinsa's", "peak MB", "private MB", "CPU s"], rows),
        sep="\n",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder of 16 kHz mono audio")
    parser.add_argument("--lm", help="an ARPA file (default: the general English trigram)")
    parser.add_argument("--model", help="a Sphinx model folder (default: US English)")
    parser.add_argument("--dict", help="a dictionary in the LM's case (default: CMUdict)")
    parser.add_argument("--commit", help="an earlier Vinsa to run too")
    parser.add_argument("--rounds", type=int, default=3, choices=range(1, 100), metavar="N")
    parser.add_argument("--processor", metavar="NAME", help="compile for an older one, such as znver3 for AVX2 alone")
    arguments = parser.parse_args()
    if arguments.processor:
        os.environ |= {"NUMBA_CPU_NAME": arguments.processor, "NUMBA_CPU_FEATURES": ""}
    print(measure([sys.executable, "-m", "recipes.benchmarks.assembly", "--name"]).output, end="")
    models = {name: path for name in ("lm", "model", "dict") if (path := getattr(arguments, name))}
    with tempfile.TemporaryDirectory() as folder:
        earlier = {arguments.commit: earlier_vinsa(arguments.commit, Path(folder))} if arguments.commit else {}
        benchmark(arguments.data, models, earlier, arguments.rounds)


if __name__ == "__main__":
    run_script(main)
