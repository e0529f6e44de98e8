"""What lattices cost, and how well their confidences tell right words from wrong. One core."""

import argparse
import json
from pathlib import Path

import numpy as np
from scipy.stats import mannwhitneyu

from recipes.benchmarks.measure import VINSA, Run, measure, spelled_out, warm_up, wer_of
from recipes.script import run_script
from vinsa import read_transcripts, word_errors


def area_under_roc(records: list[dict], references: dict[str, str]) -> float:
    """The chance that a right word has a higher confidence than a wrong one."""
    heard = {record["id"]: spelled_out(record["text"]) for record in records}
    alignments = word_errors({key: spelled_out(text) for key, text in references.items()}, heard).alignments
    right = np.array([said == word for key in heard for said, word in alignments[key] if word is not None])
    confidences = np.array([word["confidence"] or 0 for record in records for word in record["words"]])
    return float(mannwhitneyu(confidences[right], confidences[~right]).statistic / (right.sum() * (~right).sum()))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder")
    data = parser.parse_args().data
    warm_up()
    plain, full = (
        measure([*VINSA, "decode", data, *flags]) for flags in (["--lattice-beam", "0"], ["--format", "json"])
    )
    records = [json.loads(line) for line in full.output.splitlines()]
    as_text = Run("".join(f"{record['id']} {record['text']}\n" for record in records), *full[1:])
    for name, run in ("Without lattices", plain), ("With lattices", as_text):
        print(f"{name}: WER {wer_of(run, data):.2f}%, {run.cpu_seconds:.1f} CPU s, {run.peak_megabytes:.0f} MB")
    print(f"Lattices add {full.cpu_seconds / plain.cpu_seconds - 1:.0%}.")
    print(f"Area under the ROC curve of the confidences: {area_under_roc(records, read_transcripts(data)):.3f}")


if __name__ == "__main__":
    run_script(main)
