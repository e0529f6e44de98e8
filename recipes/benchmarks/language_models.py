"""N-gram training beside IRSTLM, ARPA files and scoring beside KenLM, and growth with the text. One core."""

import argparse
import filecmp
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import kenlm
import numpy as np

import lm
from lm.text.corpus import text_lines
from recipes.benchmarks.measure import VINSA, measure
from recipes.script import run_script

ORDER = 5
_GROWTH = 10


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def train(text: Path, output: Path, *options: object) -> tuple[float, float]:
    run = measure([*VINSA, "lm", "train", text, "--order", ORDER, "-o", output, *options])
    return run.cpu_seconds, run.peak_megabytes


def compare_arpa(folder: Path) -> None:
    """The least time of three, in turn."""
    text = folder / "train.txt"
    arpa = folder / "model.arpa"
    native = folder / "model.vlm"
    writing = np.min([[train(text, output) for output in (native, arpa)] for _ in range(3)], axis=0)
    print(f"Training to ARPA: {writing[1, 0]:.1f} s, {writing[1, 1]:.0f} MB; ", end="")
    print(f"{writing[1, 0] / writing[0, 0]:.2f} times the {writing[0, 0]:.1f} s to the native file")
    readers = "import lm, sys; lm.load(sys.argv[1])", "import kenlm, sys; kenlm.Model(sys.argv[1])"
    reading = np.min(
        [[measure([sys.executable, "-c", code, arpa])[1:4:2] for code in readers] for _ in range(3)], axis=0
    )
    print("Reading it: Vinsa {:.1f} s, {:.0f} MB; KenLM {:.1f} s, {:.0f} MB".format(*reading.ravel()))


def compare_training(sentences: list[str], folder: Path) -> None:
    (folder / "train.txt").write_text("\n".join(sentences))
    (folder / "marked.txt").write_text("".join(f"<s> {sentence} </s>\n" for sentence in sentences))
    # Both keep every n-gram. IRSTLM's modified shift-beta fails on some texts, so it runs Witten-Bell.
    peer = measure(
        [
            "sh",
            "-c",
            f'irstlm tlm -tr="$1" -n={ORDER} -lm=wb -ps=no -obin="$2" 2>/dev/null',
            "sh",
            folder / "marked.txt",
            folder / "peer",
        ]
    )
    seconds, megabytes = train(folder / "train.txt", folder / "model.vlm")
    print(f"Training to a binary file: Vinsa {seconds:.1f} s, {megabytes:.0f} MB; ", end="")
    print(f"IRSTLM {peer.cpu_seconds:.1f} s, {peer.peak_megabytes:.0f} MB; ratio {peer.cpu_seconds / seconds:.1f}")


def compare_scoring(sentences: list[str], folder: Path) -> None:
    path = folder / "model.vlm"
    model = lm.load(path)
    ngrams = sum(model.facts()["ngrams"])
    opening = best_seconds(lambda: lm.load(path))
    print(f"Native file: {ngrams:,} n-grams, {path.stat().st_size / ngrams:.1f} bytes each, opens in {opening:.3f} s")
    peer = kenlm.Model(str(folder / "model.arpa"))
    ours = lm.score_sentences(model, sentences)
    theirs = np.array([peer.score(sentence) for sentence in sentences]) * np.log(10)
    words = sum(len(sentence.split()) + 1 for sentence in sentences) / 1e6
    speed = words / best_seconds(lambda: lm.score_sentences(model, sentences))
    peer_speed = words / best_seconds(lambda: [peer.score(sentence) for sentence in sentences])
    print(f"Scoring, million words a second: Vinsa {speed:.1f}, KenLM {peer_speed:.1f}; ", end="")
    print(f"sentences with no OOV differ by at most {np.abs(ours - theirs)[np.isfinite(ours)].max():.1g} nats")


def measure_growth(sentences: list[str], folder: Path) -> None:
    """Each copy of the text has its words permuted among those of like frequency, so its n-grams are new."""
    ranked = lm.select_vocabulary(sentences)
    random = np.random.default_rng(0)
    with (folder / "large.txt").open("w") as file:
        for _ in range(_GROWTH):
            shuffled = np.argsort(np.arange(len(ranked)) + random.uniform(0, 50, len(ranked)))
            swap = {word: ranked[other] for word, other in zip(ranked, shuffled, strict=True)}
            file.writelines(
                " ".join(swap.get(word, word) for word in sentence.split()) + "\n" for sentence in sentences
            )
    small = train(folder / "train.txt", folder / "small.vlm")
    large = train(folder / "large.txt", folder / "large.vlm")
    words = sum(len(sentence.split()) for sentence in sentences)
    print(
        f"At {_GROWTH} times the text: time x {large[0] / small[0]:.1f}, memory x {large[1] / small[1]:.1f}; ", end=""
    )
    print(f"n log n is x {_GROWTH * np.log(_GROWTH * words) / np.log(words):.1f}")
    bounded = train(folder / "large.txt", folder / "bounded.vlm", "--memory", "300M")
    same = filecmp.cmp(folder / "large.vlm", folder / "bounded.vlm", shallow=False)
    print("In memory: {:.0f} s, {:.0f} MB; with --memory 300M: {:.0f} s, {:.0f} MB; ".format(*large, *bounded), end="")
    print("the files are the same" if same else "THE FILES DIFFER")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("train", type=Path)
    parser.add_argument("test", type=Path)
    arguments = parser.parse_args()
    training, test = ([line for line in text_lines(path) if line] for path in (arguments.train, arguments.test))
    with tempfile.TemporaryDirectory() as folder:
        compare_training(training, Path(folder))
        compare_arpa(Path(folder))
        measure_growth(training, Path(folder))
        compare_scoring(test, Path(folder))  # last, since a child's peak memory starts at this process's


if __name__ == "__main__":
    run_script(main)
