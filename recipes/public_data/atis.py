"""The ATIS text by dialogue session, with its numbers and codes spelled as they are spoken."""

import re
from collections.abc import Iterator
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from num2words import num2words

from recipes.public_data.files import all_of
from vinsa_support.errors import FileError
from vinsa_support.files.text import read_lines, write_lines

DEV_SPEAKERS = (  # noqa: SIM905
    "0k0 490 4u0 5a0 5q0 660 8kj 8l4 e70 en0 f10 fe0 g09 i06 ib0 ip0 jb0 q90 qo0 r40 rn0 sc0 tx0 z0l z14 z1m z24"
).split()
_LATER_TEST = "dec94"  # which the test file holds too; ours is that of November 1993
_LONGEST_CODE = 3
_WORDS_IN_CODE_SLOTS = {"and", "or", "the", "of"}
_CODES = {"ap", "bwi", "dc", "dfw", "dl", "ewr", "jfk", "lax", "mco", "qo", "qw", "qx", "sfo", "twa", "ua", "yn"}
_ABBREVIATIONS = {"st.": "saint", "ft.": "fort"}


class Turn(NamedTuple):
    id: str  # speaker-session-turn
    words: list[str]
    labels: list[str]


def _number(digits: str, label: str) -> str:
    """Read times, years and flight numbers in pairs of digits, longer ones digit by digit, and amounts whole."""
    if len(digits) > 4 and "amount" not in label:
        return " ".join(num2words(int(digit)) for digit in digits)
    high, low = divmod(int(digits), 100)
    if not high or ("amount" in label and (high < 10 or low or not high % 10)):
        return re.sub(r"-|,| and", " ", num2words(int(digits)))
    return f"{_number(str(high), '')} {'oh ' if 0 < low < 10 else ''}{_number(str(low), '') if low else 'hundred'}"


def spoken(word: str, label: str) -> list[str]:
    """Return a word as it is said. Codes go letter by letter, though a code's slot may also hold plain words."""
    is_labelled_code = label.endswith("_code") and len(word) <= _LONGEST_CODE and word not in _WORDS_IN_CODE_SLOTS
    is_half_day = word in ("am", "pm") and "time" in label
    mixes_digits_in = not re.fullmatch(r"\D+|\d+", word)
    is_code = is_labelled_code or is_half_day or mixes_digits_in or word in _CODES
    if not (is_code or word.isdecimal()):
        return [_ABBREVIATIONS.get(word, word)]
    return " ".join(_number(run, label) if run.isdecimal() else run for run in re.findall(r"\d+|[a-z]", word)).split()


def _turns(path: Path, is_test: bool) -> Iterator[Turn]:
    for number, line in read_lines(path):
        columns = [column.split() for column in line.split("\t")]
        if line and (len(columns) != 4 or not columns[3] or len(columns[1]) < len(columns[0]) - 2):
            raise FileError(path, "expected words, labels, an intent and an audio path", "Get an intact copy", number)
        if not line or len(name := Path(columns[3][0]).stem) < 6 or (is_test and _LATER_TEST in columns[3][0]):
            continue
        turn = Turn(f"{name[:3]}-{name[5]}-{name[3:5]}", [], [])
        for word, label in zip(columns[0][1:-1], columns[1][1:], strict=False):  # without BOS and EOS
            for place, part in enumerate(spoken(word, label)):
                turn.words.append(part)
                turn.labels.append(label.replace("B-", "I-") if place else label)
        yield turn


def atis(source: Path, folder: Path) -> None:
    """pgurunath/slu_confusion2vec"""
    known, test = (
        sorted({turn.id: turn for path in all_of(source, pattern) for turn in _turns(path, is_test)}.values())
        for pattern, is_test in (("atis-2.*.w-audiopath", False), ("atis.test.*.w-audiopath", True))
    )
    train, dev = ([turn for turn in known if (turn.id[:3] in DEV_SPEAKERS) == is_dev] for is_dev in (False, True))
    write_lines(folder / "train.iob", (f"{turn.id}\t{' '.join(turn.words)}\t{' '.join(turn.labels)}" for turn in train))
    for part, turns in ("train", train), ("dev", dev), ("test", test):
        sessions = (session for _, session in groupby(turns, lambda turn: turn.id.rpartition("-")[0]))
        write_lines(
            folder / f"{part}.txt",
            (line for session in sessions for line in [*(" ".join(turn.words) for turn in session), ""]),
        )
        if part != "train":
            write_lines(folder / part / "text", (f"{turn.id} {' '.join(turn.words)}" for turn in turns))
            write_lines(folder / part / "utt2spk", (f"{turn.id} {turn.id[:3]}" for turn in turns))
