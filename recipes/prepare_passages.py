"""Make what rescoring.toml needs from the novels: a million words to train on, and passages that are spoken whole."""

import argparse
from itertools import groupby
from pathlib import Path

from recipes.script import run_script
from vinsa import speak
from vinsa_support.files.text import read_lines, write_lines

_SPEAKERS = {"dev": 8, "test": 48}
_PASSAGE_WORDS = 500  # about as long as one of the news stories in Rosenfeld's test set
_LONGEST_SENTENCE = 60
_PARTS = 4  # of the documents: one is for training, and another gives each set its passages


def passage(document: list[str]) -> list[str]:
    """Return the sentences with which a document starts. One that is too long to speak in one piece is cut up."""
    sentences: list[str] = []
    count = 0
    for words in map(str.split, document):
        if count >= _PASSAGE_WORDS:
            break
        starts = range(0, len(words), _LONGEST_SENTENCE)
        sentences += [" ".join(words[start : start + _LONGEST_SENTENCE]) for start in starts]
        count += len(words)
    return sentences


def prepare(novels: Path, folder: Path) -> None:
    lines = [line for _, line in read_lines(novels)]
    documents = [list(run) for is_text, run in groupby(lines, bool) if is_text]
    write_lines(folder / "train.txt", (line for document in documents[::_PARTS] for line in [*document, ""]))
    for offset, (part, count) in enumerate(_SPEAKERS.items(), 1):
        unseen = documents[offset::_PARTS]
        chosen = unseen[:: len(unseen) // count][:count]
        write_lines(folder / f"{part}.txt", (line for document in chosen for line in [*passage(document), ""]))
        speak(folder / f"{part}.txt", folder / f"{part}-speech", voice_range=0.1, seed=offset)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("novels", type=Path, help="a text whose documents end with blank lines")
    parser.add_argument("-o", "--output", type=Path, required=True)
    arguments = parser.parse_args()
    prepare(arguments.novels, arguments.output)


if __name__ == "__main__":
    run_script(main)
