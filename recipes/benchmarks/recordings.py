"""Untrimmed, noisy and telephone recordings, beside PocketSphinx. Both are at their defaults, on one core."""

import argparse
import json
import sys
import tempfile
from pathlib import Path
from statistics import mean

import soundfile

import lm
from recipes.benchmarks.conditions import changed_copy, has_slots, in_noise, padded, read_slots
from recipes.benchmarks.data_folders import audio_seconds, every_nth
from recipes.benchmarks.measure import PEER, VINSA, Run, measure, spelled_out, texts_of, warm_up
from recipes.script import run_script
from vinsa import read_transcripts, word_errors
from vinsa_support.plain_tables import table_lines


def figure(measured: str, run: Run, keys: list[str], data: Path, grammar: Path | None) -> str:
    heard = texts_of(run)
    if measured == "accepted" and grammar:
        rules = lm.read_grammar(grammar)
        slots = read_slots(data)
        return f"{100 * mean(has_slots(rules, heard[key], slots[key]) for key in keys):.1f}"
    if measured == "taken for an order":
        return f"{100 * mean(bool(heard[key]) for key in keys):.1f}"
    said = read_transcripts(data)
    return f"{word_errors([spelled_out(said[key]) for key in keys], [spelled_out(heard[key]) for key in keys]).wer:.1f}"


def row(every: int, name: str, data: Path, grammar: Path | None, measured: str) -> list[str]:
    ours = measure([*VINSA, "decode", data, *(["--grammar", grammar] if grammar else [])])
    with tempfile.TemporaryDirectory() as scratch:
        sample = every_nth(data, every, Path(scratch))
        theirs = measure([*PEER, sample, "--settings", json.dumps({"jsgf": str(grammar)} if grammar else {})])
        times = ours.cpu_seconds / audio_seconds(data), theirs.cpu_seconds / audio_seconds(sample)
    runs = (ours, ours), (ours, theirs), (theirs, theirs)
    figures = [figure(measured, run, list(texts_of(covering)), data, grammar) for run, covering in runs]
    print(name, *figures, file=sys.stderr, flush=True)
    return [name, f"% {measured}", *figures, *(f"{seconds:.4f}" for seconds in times)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, help="the folder that holds arctic, coffee and digits")
    parser.add_argument("--half", choices=["dev", "test"], default="test")
    parser.add_argument("--every", type=int, default=1, help="PocketSphinx, which is slow, gets every nth recording")
    arguments = parser.parse_args()
    arctic, coffee, digits = (arguments.corpora / name / arguments.half for name in ("arctic", "coffee", "digits"))
    orders = coffee.with_name("coffee.gram")
    kitchen = soundfile.read(coffee.with_name("kitchen.flac"))[0]
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        rows = [
            row(arguments.every, "arctic", arctic, None, "WER"),
            row(arguments.every, "arctic, padded", changed_copy(arctic, Path(scratch, "padded"), padded), None, "WER"),
            row(arguments.every, "coffee", coffee, orders, "accepted"),
        ]
        for level in 12, 6:
            noisy = changed_copy(coffee, Path(scratch, f"coffee-{level}"), in_noise(kitchen, level))
            rows.append(row(arguments.every, f"coffee, {level} dB", noisy, orders, "accepted"))
        rows.append(row(arguments.every, "arctic", arctic, orders, "taken for an order"))
        noisy = changed_copy(arctic, Path(scratch, "arctic-12"), in_noise(kitchen, 12))
        rows.append(row(arguments.every, "arctic, 12 dB", noisy, orders, "taken for an order"))
        rows.append(row(1, "digits", digits, digits.with_name("digits.gram"), "WER"))
    print(
        *table_lines(["set", "figure", "Vinsa", "on the sample", "PocketSphinx", "CPU / audio", "theirs"], rows),
        sep="\n",
    )


if __name__ == "__main__":
    run_script(main)
