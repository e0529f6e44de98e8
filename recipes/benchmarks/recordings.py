"""Untrimmed, noisy and telephone recordings, beside PocketSphinx. Both are at their defaults, on one core."""

import json
import shutil
import tempfile
from pathlib import Path
from statistics import mean

import soundfile

import lm
from recipes.benchmarks.bench import Bench, Table
from recipes.benchmarks.conditions import changed_copy, has_slots, in_noise, read_slots
from recipes.benchmarks.measure import PEER, VINSA, Run, measure, spelled_out, texts_of, warm_up
from vinsa import read_transcripts, word_errors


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


def row(name: str, data: Path, grammar: Path | None, measured: str) -> list[object]:
    ours = measure([*VINSA, "decode", data, *(["--grammar", grammar] if grammar else [])])
    theirs = measure([*PEER, data, "--settings", json.dumps({"jsgf": str(grammar)} if grammar else {})])
    keys = list(texts_of(ours))
    return [name, len(keys), measured, *(figure(measured, run, keys, data, grammar) for run in (ours, theirs))]


def recordings(bench: Bench) -> list[Table]:
    coffee = bench.sample("coffee/test", 5)
    shutil.copyfile(bench.corpora / "coffee" / "test" / "slots.json", coffee / "slots.json")
    arctic = bench.sample("arctic/test", 10)
    orders = bench.corpora / "coffee" / "coffee.gram"
    kitchen = soundfile.read(orders.with_name("kitchen.flac"))[0]
    warm_up("--grammar", orders)
    with tempfile.TemporaryDirectory() as scratch:
        noisy = changed_copy(coffee, Path(scratch, "noisy"), in_noise(kitchen, 12))
        rows = [
            row("Coffee orders, by grammar", coffee, orders, "accepted"),
            row("The same in kitchen noise at 12 dB", noisy, orders, "accepted"),
            row("ARCTIC, with the coffee grammar", arctic, orders, "taken for an order"),
            row("Digits at 8 kHz", bench.corpora / "digits" / "test", bench.corpora / "digits" / "digits.gram", "WER"),
        ]
    return [Table("recordings", ["Test set", "Recordings", "Figure, in percent", "Vinsa", "PocketSphinx"], rows)]
