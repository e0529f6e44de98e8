"""Derive word classes from the slot labels of ATIS (lines of: id, words, IOB labels, with tabs between)."""

import argparse
from collections import Counter, defaultdict
from pathlib import Path

from lm.classes.definitions import format_classes
from recipes.script import run_script
from vinsa_support.errors import FileError
from vinsa_support.text import read_lines, write_text

# The slots whose values are interchangeable. Roles, such as `fromloc.` and `toloc.`, share a class.
SLOTS = (
    "city_name",
    "day_name",
    "month_name",
    "airline_name",
    "airline_code",
    "airport_name",
    "airport_code",
    "state_name",
    "day_number",
    "fare_basis_code",
    "aircraft_code",
    "meal_description",
    "class_type",
)
_LEAST_SHARE = 0.5  # of a phrase's occurrences that must carry the slot, so that `one` does not become a date


def slot_classes(path: Path, slots: tuple[str, ...] = SLOTS) -> dict[str, list[str]]:
    labelled: dict[str, Counter[str]] = defaultdict(Counter)
    for number, line in read_lines(path):
        columns = [column.split() for column in line.split("\t")]
        if line and (len(columns) != 3 or len(columns[1]) != len(columns[2])):
            raise FileError(path, "the words and labels do not match", "Give: id, words, one label a word", number)
        spans: list[tuple[str, list[str]]] = []
        for word, label in zip(*columns[1:], strict=True):
            if label.startswith("I-") and spans:
                spans[-1][1].append(word)
            else:
                spans.append((label[2:].rpartition(".")[2], [word]))
        for slot, words in spans:
            labelled[" ".join(words)][slot] += 1
    classes: dict[str, list[str]] = {slot: [] for slot in slots}
    for phrase, counts in sorted(labelled.items()):
        slot, count = counts.most_common(1)[0]
        if slot in classes and count >= _LEAST_SHARE * counts.total():
            classes[slot].append(phrase)
    return {slot: members for slot, members in classes.items() if members}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("iob", type=Path)
    parser.add_argument("-o", "--output", default="-", help="the class file to write")
    arguments = parser.parse_args()
    with write_text(arguments.output) as file:
        file.write(format_classes(slot_classes(arguments.iob)))


if __name__ == "__main__":
    run_script(main)
