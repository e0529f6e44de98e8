"""Write a set of the LDC's ATIS discs as a Kaldi data folder, for tools that cannot read the discs as Vinsa does.

It has been tested on a small made-up tree only, never on the real discs.
"""

import argparse
from itertools import groupby
from pathlib import Path

from recipes.script import run_script
from vinsa.corpora.transcribed import find_transcribed, report_skipped, without_failures
from vinsa.options import InputOptions
from vinsa.results import Failure
from vinsa_support.files.text import write_lines


def prepare(discs: Path, folder: Path, text: Path | None = None) -> None:
    """Write the folder, with the sessions and a text in which each session is a document."""
    found = find_transcribed(discs, text, InputOptions())
    failures: list[Failure] = []
    said = list(without_failures(found, failures))
    report_skipped(failures, len(found))
    write_lines(folder / "text", (f"{each.utterance.id} {each.text}" for each in said))
    for table, column in ("wav.scp", "source"), ("utt2spk", "speaker"), ("sessions", "session"):
        write_lines(folder / table, (f"{each.utterance.id} {getattr(each.utterance, column)}" for each in said))
    sentences = []
    for _, session in groupby(said, lambda each: each.utterance.session):
        sentences += [*(each.text for each in session if each.text), ""]
    write_lines(folder / "sentences.txt", sentences)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("discs", type=Path, help="the folder of one set")
    parser.add_argument("--text", type=Path, help="the tree of its transcripts, if they are not beside the audio")
    parser.add_argument("-o", "--output", type=Path, required=True)
    arguments = parser.parse_args()
    prepare(arguments.discs, arguments.output, arguments.text)


if __name__ == "__main__":
    run_script(main)
