"""Training a 5-gram, and reading and using it beside KenLM. One core."""

import sys
import timeit

import kenlm

import lm
from lm.text.corpus import text_lines
from recipes.benchmarks.bench import Bench, Table
from recipes.benchmarks.measure import VINSA, Run, measure


def language_models(bench: Bench) -> list[Table]:
    folder = bench.folder("language-models")
    arpa = folder / "model.arpa"
    native = folder / "model.vlm"
    train = [*VINSA, "lm", "train", bench.corpora / "novels" / "train.txt.gz", "--order", 5, "-o"]
    measure([*VINSA, "lm", "info", bench.atis_lm])  # compiles the reader
    rows = [
        ["Training, to the native file", _cost(measure([*train, native])), ""],
        ["The same with `--memory 300M`", _cost(measure([*train, native, "--memory", "300M"])), ""],
        ["Training, to ARPA", _cost(measure([*train, arpa])), ""],
    ]
    readers = "import lm, sys; lm.load(sys.argv[1])", "import kenlm, sys; kenlm.Model(sys.argv[1])"
    rows.append(["Reading that ARPA file", *(_cost(measure([sys.executable, "-c", code, arpa])) for code in readers)])
    sentences = [line for line in text_lines(bench.corpora / "novels" / "valid.txt.gz") if line]
    millions = sum(len(sentence.split()) + 1 for sentence in sentences) / 1e6
    model = lm.load(native)
    peer = kenlm.Model(str(arpa))
    scorers = lambda: lm.score_sentences(model, sentences), lambda: list(map(peer.score, sentences))
    speeds = [f"{millions / min(timeit.repeat(scorer, number=1)):.1f}" for scorer in scorers]
    rows.append(["Scoring from Python, in million words a second", *speeds])
    return [Table("language-models", ["", "Vinsa", "KenLM's module"], rows)]


def _cost(run: Run) -> str:
    return f"{run.cpu_seconds:.1f} s, {run.peak_megabytes:.0f} MB"
