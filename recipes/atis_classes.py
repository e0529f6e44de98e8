"""Word and phrase classes for ATIS, like those of Riccardi and others: thirteen of words, and sets of phrases.

Names come from the slot labels of the training text (lines of: id, words, IOB labels, with tabs between).
"""

import argparse
from collections import Counter, defaultdict
from pathlib import Path

from lm.classes.definitions import format_classes
from recipes.script import run_script
from vinsa_support.errors import FileError
from vinsa_support.files.text import read_lines, write_text

# The slots whose values are interchangeable. Roles, such as `fromloc.` and `toloc.`, share a class.
SLOTS = (
    "city_name",
    "state_name",
    "airline_name",
    "airport_name",
    "day_name",
    "month_name",
    "class_type",
    "meal_description",
)
_LEAST_SHARE = 0.5  # of a phrase's occurrences in the whole text that must carry the slot

_ORDINALS = ["first", "second", "third", "fourth", "fifth", "sixth", "seventh", "eighth", "ninth"]
_TEENTHS = [
    "tenth",
    "eleventh",
    "twelfth",
    "thirteenth",
    "fourteenth",
    "fifteenth",
    "sixteenth",
    "seventeenth",
    "eighteenth",
    "nineteenth",
]
WORD_CLASSES = {
    "digit": ["two", "three", "four", "five", "six", "seven", "eight", "nine"],  # "one" is mostly part of "one way"
    "teen": [
        "ten",
        "eleven",
        "twelve",
        "thirteen",
        "fourteen",
        "fifteen",
        "sixteen",
        "seventeen",
        "eighteen",
        "nineteen",
    ],
    "tens": ["twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"],
    "day_number": [
        *_ORDINALS[1:],
        *_TEENTHS,
        "twentieth",
        *(f"twenty {ordinal}" for ordinal in _ORDINALS),
        "thirtieth",
        "thirty first",
    ],
    "period_of_day": ["morning", "afternoon", "evening"],
}
PHRASE_CLASSES = {
    "wish": ["i would like", "i'd like", "i want", "i need"],
    "show": ["show me", "give me", "tell me"],
    "can_you": ["can you", "could you", "would you", "will you"],
    "half_day": ["a m", "p m"],
    "trip": ["round trip", "one way"],
    "cheapest": ["cheapest", "least expensive", "lowest", "most expensive"],
    "earliest": ["earliest", "latest"],
    "leaving": ["leaving", "departing"],
    "leave": ["leave", "depart"],
    "before": ["before", "after"],
}


def atis_classes(path: Path) -> dict[str, list[str]]:
    return slot_classes(path) | WORD_CLASSES | PHRASE_CLASSES


def slot_classes(path: Path, slots: tuple[str, ...] = SLOTS) -> dict[str, list[str]]:
    """A phrase that is more often something else is left out."""
    labelled: dict[str, Counter[str]] = defaultdict(Counter)
    sentences = []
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
        sentences.append(spans)
    classes: dict[str, list[str]] = {slot: [] for slot in slots}
    # A phrase also counts against a slot where it lies inside another slot's, as the "p" of "six p m" does.
    others = {slot: _text_outside(sentences, slot) for slot in slots}
    for phrase, counts in sorted(labelled.items()):
        slot, count = counts.most_common(1)[0]
        if slot in classes and count >= _LEAST_SHARE * (count + others[slot].count(f" {phrase} ")):
            classes[slot].append(phrase)
    return {slot: members for slot, members in classes.items() if members}


def _text_outside(sentences: list[list[tuple[str, list[str]]]], slot: str) -> str:
    """Airports are left out too, since most are named after their cities."""
    shown = (
        [" ".join(words) if span_slot not in (slot, "airport_name") else "_" for span_slot, words in spans]
        for spans in sentences
    )
    return "".join(f" {' '.join(parts)} \n" for parts in shown)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("iob", type=Path)
    parser.add_argument("-o", "--output", default="-", help="the class file to write")
    arguments = parser.parse_args()
    with write_text(arguments.output) as file:
        file.write(format_classes(atis_classes(arguments.iob)))


if __name__ == "__main__":
    run_script(main)
