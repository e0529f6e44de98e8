"""Make what atis.toml needs from the ATIS text: synthetic speech, classes, tagged text, sessions and states."""

import argparse
from collections.abc import Iterable, Iterator
from itertools import groupby
from pathlib import Path

from lm.classes.definitions import class_label, format_classes, read_classes
from lm.classes.training import Tagger
from recipes.atis_classes import atis_classes, slot_classes
from recipes.script import run_script
from vinsa import speak
from vinsa_support.files.text import read_lines, read_table, write_lines

SNR = 15.0
_DEV_STEP = 3  # every third dev session is spoken, which is enough to tune two weights
_GRAMMAR_SLOTS = ("day_name", "month_name")  # atis.gram covers these
_TOPICS = {
    "ground": {"ground", "transportation"},
    "fare": {"fare", "fares", "cost", "cheapest"},
    "flight": {"flight", "flights"},
}


def dialogue_states(lines: Iterable[str]) -> Iterator[str]:
    """The corpus lacks the system's side, so the state is the topic of the user's last turn, told by its words."""
    state = "start"
    for line in lines:
        yield state
        state = (
            next((topic for topic, words in _TOPICS.items() if words & set(line.split())), "other") if line else "start"
        )


def prepare(atis: Path, folder: Path) -> None:
    classes = atis_classes(atis / "train.iob")
    names = {name: members for name, members in slot_classes(atis / "train.iob").items() if name not in _GRAMMAR_SLOTS}
    for name, definitions in ("classes", classes), ("name-classes", names):
        write_lines(folder / f"{name}.txt", format_classes(definitions).splitlines())
    tagger = Tagger(read_classes(classes), {})
    for part in "train", "dev", "test":
        said = [line for _, line in read_lines(atis / f"{part}.txt")]
        turns = zip(dialogue_states(said), said, strict=True)
        write_lines(folder / f"{part}-turns.txt", (line and f"{state}\t{line}" for state, line in turns))
        tagged = (tagger.tag(line.split()) for line in said)
        lines = [" ".join(class_label(name) if name else unit[0] for name, unit in units) for units in tagged]
        write_lines(folder / f"{part}-tagged.txt", lines)

    sessions = list[str]()
    states = list[str]()
    for part, step in ("dev", _DEV_STEP), ("test", 1):
        sentences = read_table(atis / part / "text")
        session_of = {key: key.rpartition("-")[0] for key in sentences}
        chosen = set(sorted(set(session_of.values()))[::step])
        listed = folder / f"{part}-list.txt"
        write_lines(
            listed,
            [f"{key} {sentences[key]}" for key in sentences if session_of[key] in chosen],
        )
        sessions += [f"{key} {session}" for key, session in session_of.items()]
        for keys in (list(session_keys) for _, session_keys in groupby(sentences, session_of.get)):
            states += map(" ".join, zip(keys, dialogue_states(sentences[key] for key in keys), strict=True))
        for name, snr in ("clean", None), ("noisy", SNR):
            speak(listed, folder / f"{part}-{name}", snr=snr)
    write_lines(folder / "sessions.txt", sessions)
    write_lines(folder / "states.txt", states)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("atis", type=Path, help="holds train.txt, train.iob, test.txt, dev/text and test/text")
    parser.add_argument("-o", "--output", type=Path, required=True)
    arguments = parser.parse_args()
    prepare(arguments.atis, arguments.output)


if __name__ == "__main__":
    run_script(main)
