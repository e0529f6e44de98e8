"""Untrimmed, noisy and telephone recordings, beside PocketSphinx. Both are at their defaults, on one core."""

import argparse
import json
import tempfile
from pathlib import Path

import soundfile

import lm
from recipes.conditions import changed_copy, has_slots, in_noise, padded, read_slots
from recipes.data_folders import audio_seconds
from recipes.measure import PEER, VINSA, Run, measure, texts_of, warm_up, wer_of
from recipes.script import run_script
from vinsa_support.layout import table_lines


def accepted(run: Run, data: Path, grammar: Path) -> float:
    heard, rules, slots = texts_of(run), lm.read_grammar(grammar), read_slots(data)
    return 100 * sum(has_slots(rules, heard[key], own) for key, own in slots.items()) / len(slots)


def matched(run: Run) -> float:
    return 100 * sum(map(bool, texts_of(run).values())) / len(texts_of(run))


def row(name: str, data: Path, grammar: Path | None, measured: str) -> list[str]:
    ours = measure([*VINSA, "decode", data, *(["--grammar", grammar] if grammar else [])])
    theirs = measure([*PEER, data, "--settings", json.dumps({"jsgf": str(grammar)} if grammar else {})])

    def figure(run: Run) -> float:
        if measured == "accepted" and grammar:
            return accepted(run, data, grammar)
        return matched(run) if measured == "taken for an order" else wer_of(run, data)

    seconds = audio_seconds(data)
    times = [f"{run.cpu_seconds / seconds:.4f}" for run in (ours, theirs)]
    return [name, f"% {measured}", f"{figure(ours):.1f}", f"{figure(theirs):.1f}", *times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, help="the folder that holds arctic, coffee and digits")
    parser.add_argument("--half", choices=["dev", "test"], default="test")
    arguments = parser.parse_args()
    arctic, coffee, digits = (arguments.corpora / name / arguments.half for name in ("arctic", "coffee", "digits"))
    orders, kitchen = coffee.with_name("coffee.gram"), soundfile.read(coffee.with_name("kitchen.flac"))[0]
    warm_up()
    with tempfile.TemporaryDirectory() as scratch:
        rows = [
            row("arctic", arctic, None, "WER"),
            row("arctic, padded", changed_copy(arctic, Path(scratch, "padded"), padded), None, "WER"),
            row("coffee", coffee, orders, "accepted"),
        ]
        for level in 12, 6:
            noisy = changed_copy(coffee, Path(scratch, f"coffee-{level}"), in_noise(kitchen, level))
            rows.append(row(f"coffee, {level} dB", noisy, orders, "accepted"))
        rows.append(row("arctic", arctic, orders, "taken for an order"))
        noisy = changed_copy(arctic, Path(scratch, "arctic-12"), in_noise(kitchen, 12))
        rows.append(row("arctic, 12 dB", noisy, orders, "taken for an order"))
        rows.append(row("digits", digits, digits.with_name("digits.gram"), "WER"))
    print(*table_lines(["set", "figure", "Vinsa", "PocketSphinx", "CPU / audio", "theirs"], rows), sep="\n")


if __name__ == "__main__":
    run_script(main)
