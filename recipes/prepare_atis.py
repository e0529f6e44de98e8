"""Make what atis.toml needs from the ATIS text: synthetic speech, classes, tagged text and sessions."""

import argparse
from pathlib import Path

import lm
from lm.classes.definitions import class_label, format_classes, read_classes
from lm.classes.training import Tagger
from recipes.atis_classes import slot_classes
from recipes.script import run_script
from recipes.speak import speak_list
from vinsa_support.tables import read_table
from vinsa_support.text import read_lines, write_lines

SNR = 20.0
PHRASES = 18  # as many as the paper has
_DEV_STEP = 3  # every third dev session is spoken, which is enough to tune two weights
_GRAMMAR_SLOTS = ("day_name", "month_name", "day_number")  # atis.gram covers these


def prepare(atis: Path, folder: Path) -> None:
    words = slot_classes(atis / "train.iob")
    classes = words | lm.find_phrases(atis / "train.txt", PHRASES, excluding=words)
    names = {name: members for name, members in words.items() if name not in _GRAMMAR_SLOTS}
    for name, own in ("classes", classes), ("name-classes", names):
        write_lines(folder / f"{name}.txt", format_classes(own).splitlines())
    tagger = Tagger(read_classes(classes), {})
    for part in "train", "dev", "test":
        tagged = (tagger.tag(line.split()) for _, line in read_lines(atis / f"{part}.txt"))
        lines = [" ".join(class_label(name) if name else unit[0] for name, unit in units) for units in tagged]
        write_lines(folder / f"{part}-tagged.txt", lines)

    sessions = []
    for part, step in ("dev", _DEV_STEP), ("test", 1):
        sentences = read_table(atis / part / "text")
        session_of = {key: key.rpartition("-")[0] for key in sentences}
        chosen = set(sorted(set(session_of.values()))[::step])
        write_lines(
            listed := folder / f"{part}-list.txt",
            [f"{key} {sentences[key]}" for key in sentences if session_of[key] in chosen],
        )
        sessions += [f"{key} {session}" for key, session in session_of.items()]
        for name, snr in ("clean", None), ("noisy", SNR):
            speak_list(listed, folder / f"{part}-{name}", snr)
    write_lines(folder / "sessions.txt", sessions)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("atis", type=Path, help="holds train.txt, train.iob, test.txt, dev/text and test/text")
    parser.add_argument("-o", "--output", type=Path, required=True)
    arguments = parser.parse_args()
    prepare(arguments.atis, arguments.output)


if __name__ == "__main__":
    run_script(main)
