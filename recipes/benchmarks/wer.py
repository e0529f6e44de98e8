"""`vinsa wer` beside jiwer on one long utterance: the start of a text, and a copy with a quarter of it wrong."""

import argparse
import random
import sys
import tempfile
import timeit
from functools import partial
from itertools import islice
from pathlib import Path

import jiwer

from recipes.benchmarks.measure import VINSA, measure
from recipes.script import run_script
from vinsa import word_errors
from vinsa_support.files.text import read_lines


def with_errors(words: list[str]) -> list[str]:
    chance = random.Random(0)
    heard = []
    for word in words:
        other = chance.choice(words[:500])
        heard += chance.choices([[word], [other], [], [word, other]], [75, 18, 4, 3])[0]
    return heard


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text", type=Path)
    parser.add_argument("--words", type=int, default=20_000)
    arguments = parser.parse_args()
    said = list(islice((word for _, line in read_lines(arguments.text) for word in line.split()), arguments.words))
    texts = " ".join(said), " ".join(with_errors(said))
    with tempfile.TemporaryDirectory() as folder:
        reference, hypothesis = paths = Path(folder, "reference"), Path(folder, "hypothesis")
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        for name, function, command in (
            ("Vinsa", word_errors, [*VINSA, "wer", reference, hypothesis, "--layout", "plain"]),
            (
                "jiwer",
                jiwer.process_words,
                [Path(sys.executable).with_name("jiwer"), "-r", reference, "-h", hypothesis],
            ),
        ):
            run = min((measure(command) for _ in range(5)), key=lambda run: run.cpu_seconds)
            call = min(timeit.repeat(partial(function, *texts), number=1, repeat=5))
            print(f"{name}: the call {call:.3f} s; the command {run.cpu_seconds:.2f} s, {run.peak_megabytes:.0f} MB")


if __name__ == "__main__":
    run_script(main)
