"""The layouts that have an utterance on each line: Kaldi's, sclite's, wav2letter's, timed labels, and plain text."""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

from lm.transcripts.foreign import refuse_columns
from lm.transcripts.ids_or_words import FILE_NAME, Column, are_ids, could_be_ids, judge_column
from lm.transcripts.records import Line, Row, Source
from vinsa_support.errors import FileError, excerpt, note
from vinsa_support.files.text import plain_suffix, without_cell_marks

_TRN = re.compile(r"(?:(.*)\s)?\(\s*([^()\s]+(?:\([^()\s]*\)[^()\s]*)*)(?:\s+-?[\d.]+)?\s*\)")  # perhaps with a score
_LISTED = re.compile(r"(\S+)\s+(\S+)\s+\d+(?:\.\d*)?(?:\s+(.*))?")
_CLOCK = r"\d+(?::\d\d){1,2}(?:[.,]\d+)?"
_LABEL = re.compile(
    rf"(?:\[{_CLOCK}(?: *-+>? *{_CLOCK})?\]|\d+:\d\d:\d\d(?:[.,]\d+)?(?!\S)|(\d+\.\d+)\s+(\d+\.\d+)(?!\S))\s*(.*)"
)
_COUNTED_LABEL = re.compile(r"(\d+)\s+(\d{4,})\s+(.+)")  # in TIMIT's samples, or HTK's units of 100 ns


def split_first(source: Source) -> tuple[list[str], list[str]]:
    """Return the first field of each line, and the rest of each."""
    fields = [[*text.split(maxsplit=1), ""] for text in source.texts]
    return [line[0] for line in fields], [line[1] for line in fields]


def split_last(source: Source) -> tuple[list[str], list[str]] | None:
    """Return the field in brackets that ends each line, and the rest of each; or None if the lines do not end so."""
    matches = [_TRN.fullmatch(text) if text.endswith(")") else None for text in source.texts]
    if not source.mostly(matches):
        return None
    return [match[2] for match in matches if match], [match[1] or "" for match in matches if match]


def is_kaldi_by_name(source: Source) -> bool:
    """Return whether a file is called `text`, and either lies in a data folder or starts its lines as one would."""
    path = Path(source.path)
    if path.name != "text":
        return False
    if path.with_name("wav.scp").exists() or path.with_name("utt2spk").exists():
        return True
    keys, texts = split_first(source)
    return judge_column(keys, texts) is not Column.WORDS and len(set(keys)) == len(keys)


def is_kaldi(source: Source) -> bool:
    refuse_columns(source)
    if source.needs_ids or is_kaldi_by_name(source):
        return True
    path = Path(source.path)
    keys, texts = split_first(source)
    if path.name == "text" and not source.counterpart and any(texts) and could_be_ids(keys, texts):
        note(f"{path}: as in Kaldi, each line's first word is taken as its id. If that is wrong, add --layout plain.")
        return True
    return are_ids(source, keys, texts, "start")


def read_kaldi(source: Source) -> Iterator[Row]:
    for number, line in _uncommented(source):
        key, text, *_ = *line.split(maxsplit=1), "", ""
        yield Row(key, text, number)


def is_trn(source: Source) -> bool:
    if not (fields := split_last(source)):
        return False
    keys, texts = fields
    if plain_suffix(source.path) in (".trn", ".transcription"):
        return True
    if judge_column(keys, texts) is not Column.IDS and judge_column(*split_first(source)) is Column.IDS:
        return False  # as in: u1 hello (laughs)
    is_paired = source.counterpart and not set(keys).isdisjoint(source.counterpart.keys)
    if (source.needs_ids or is_paired) and len(set(keys)) == len(source.texts):
        return True
    return are_ids(source, keys, texts, "end")


def read_trn(source: Source) -> Iterator[Row]:
    for number, line in _uncommented(source):
        if not line:
            yield Row("", "", number)
        elif match := _TRN.fullmatch(line):
            yield Row(match[2], match[1] or "", number)
        else:
            raise FileError(source.path, f"cannot read {excerpt(line)}", "Write it as: words (id)", number)


def is_wav2letter(source: Source) -> bool:
    return source.mostly(match and FILE_NAME.fullmatch(match[2]) for match in map(_LISTED.fullmatch, source.texts))


def read_wav2letter(source: Source) -> Iterator[Row]:
    for number, line in _uncommented(source):
        if match := _LISTED.fullmatch(line):
            yield Row(match[1], match[3] or "", number, audio=match[2], has_given_id=True)
        elif line:
            raise FileError(source.path, f"cannot read {excerpt(line)}", "Write it as: id path length words", number)


def are_labels(source: Source) -> bool:
    """Return whether every line starts with its times, and those run forwards."""
    labels = [_LABEL.fullmatch(text) or _COUNTED_LABEL.fullmatch(text) for text in source.texts]
    if not all(labels):
        return False
    spans = [(float(label[1]), float(label[2])) for label in labels if label and label[1]]
    if any(label and label.re is _COUNTED_LABEL for label in labels):
        is_unbroken = len(spans) > 2 and all(before[1] == after[0] for before, after in pairwise(spans))
        return spans[0][0] == 0 or is_unbroken
    return spans == sorted(spans) and all(start <= end for start, end in spans)


def read_labels(source: Source) -> Iterator[Row]:
    for number, line in _uncommented(source):
        label = _LABEL.fullmatch(line) or _COUNTED_LABEL.fullmatch(line)
        yield Row("", label[3] if label else line, number)


def is_plain(source: Source) -> bool:
    refuse_columns(source)
    return True


def read_plain(source: Source) -> Iterator[Row]:
    is_spreadsheet = plain_suffix(source.path) in (".csv", ".tsv")
    for number, line in source.all_lines():
        yield Row(str(number), without_cell_marks(line.strip()) if is_spreadsheet else line.strip())


def _uncommented(source: Source) -> Iterator[Line]:
    return ((number, line.strip()) for number, line in source.all_lines() if not line.startswith(";;"))
