"""Transcript files: Kaldi `text`, sclite `trn` and Sphinx transcriptions, JSON lines, or plain lines."""

import json
import re
from pathlib import Path
from typing import NamedTuple

from vinsa_support.errors import FileError, StrPath, excerpt, require, warn
from vinsa_support.text import read_lines

LAYOUTS = ("kaldi", "trn", "json", "plain")
_TRN = re.compile(r"(?:(.*)\s)?\(\s*([^()\s]+)(?:\s+-?[\d.]+)?\s*\)")  # PocketSphinx adds a score to the id
_ID_LIKE = re.compile(r"\d|\w[_/]\w")
_ENOUGH_UNIQUE_STARTS = 8  # so many sentences seldom all start with different words


class _File(NamedTuple):
    path: StrPath
    lines: list[tuple[int, str]]

    @property
    def filled(self) -> list[tuple[int, str]]:
        return [(number, line) for number, line in self.lines if line and not line.startswith(";;")]

    @property
    def first_words(self) -> list[str]:
        return [line.split()[0] for _, line in self.filled]


def read_transcripts(path: StrPath, *, layout: str | None = None) -> dict[str, str]:
    """Read `{id: sentence}`. The layout is told from the content; plain lines get their numbers as ids."""
    file = _open(path, layout)
    return _parse(file, layout or _evident_layout(file) or "plain")


def read_keyed(path: StrPath) -> dict[str, str]:
    """Likewise for a file that must have ids, so that first words are taken as ids however they look."""
    file = _open(path, None)
    return _parse(file, _evident_layout(file) or "kaldi")


def read_pair(
    reference: StrPath, hypothesis: StrPath, layout: str | None = None
) -> tuple[dict[str, str], dict[str, str]]:
    """Read two files so that their ids match. Where one has no ids, lines are matched in order."""
    files = _open(reference, layout), _open(hypothesis, layout)
    layouts = [layout] * 2 if layout else _layouts(*files)
    references, hypotheses = map(_parse, files, layouts)
    if not references:
        raise FileError(reference, "there are no references", "Give one utterance a line")
    if "plain" not in layouts or not any(hypotheses.values()):
        return references, hypotheses if "plain" not in layouts else {}
    if len(references) != len(hypotheses):  # then blank lines are document breaks, not empty utterances
        references, hypotheses = (
            {key: text for key, text in own.items() if text or kind != "plain"}
            for own, kind in zip((references, hypotheses), layouts, strict=True)
        )
    if len(references) != len(hypotheses):
        problem = f"it has {len(hypotheses)} utterances, but {reference} has {len(references)}"
        raise FileError(hypothesis, problem, "Give both the same lines, or start each line with an id")
    ids = list(hypotheses if layouts[0] == "plain" != layouts[1] else references)
    return dict(zip(ids, references.values(), strict=True)), dict(zip(ids, hypotheses.values(), strict=True))


def _open(path: StrPath, layout: str | None) -> _File:
    require(layout in (None, *LAYOUTS), f"The layout must be one of {', '.join(LAYOUTS)}, not {layout!r}.")
    return _File(path, list(read_lines(Path(path, "text") if Path(path).is_dir() else path)))


def _evident_layout(file: _File) -> str | None:
    lines = [line for _, line in file.filled]
    if 2 * sum(line.startswith('{"') for line in lines) > len(lines):
        return "json"
    if 2 * sum(line.endswith(")") and bool(_TRN.fullmatch(line)) for line in lines) > len(lines):
        return "trn"
    in_data_folder = Path(file.path).is_dir() or Path(file.path).name == "text"
    id_like = 2 * sum(bool(_ID_LIKE.search(word)) for word in file.first_words) > len(lines)
    return "kaldi" if in_data_folder or id_like or not lines else None


def _layouts(reference: _File, hypothesis: _File) -> list[str]:
    """First words that look like any word may still be ids, if the other file has the same ones."""
    files = reference, hypothesis
    evident = [_evident_layout(file) for file in files]
    keys = [list(_parse(file, kind)) if kind else file.first_words for file, kind in zip(files, evident, strict=True)]
    unique = all(len(set(own)) == len(own) for own in keys)
    keyed = unique and 2 * len(set(keys[0]) & set(keys[1])) > min(map(len, keys))
    if keyed and not any(evident) and len(keys[0]) == len(keys[1]) < _ENOUGH_UNIQUE_STARTS:
        keyed = keys[0] != keys[1] and set(keys[0]) == set(keys[1])
        if not keyed:
            warn(f"{reference.path}: read as plain lines. If each starts with an id, add --layout kaldi.")
    return [kind or ("kaldi" if keyed else "plain") for kind in evident]


def _parse(file: _File, layout: str) -> dict[str, str]:
    if layout == "plain":
        return {str(number): line for number, line in file.lines}
    sentences: dict[str, str] = {}
    for number, line in file.filled:
        try:
            key, text = _split(line, layout)
        except (ValueError, KeyError, TypeError):
            shape = "words (id)" if layout == "trn" else '{"id": ..., "text": ...}'
            raise FileError(file.path, f"cannot read {excerpt(line)}", f"Write it as: {shape}", number) from None
        if key in sentences:
            remedy = "Give each line its own id, or add --layout plain if the lines have none"
            raise FileError(file.path, f"the id {excerpt(key)} is used twice", remedy, number)
        sentences[key] = text
    return sentences


def _split(line: str, layout: str) -> tuple[str, str]:
    if layout == "kaldi":
        key, *text = line.split(maxsplit=1)
        return key, "".join(text)
    if layout == "json":
        record = json.loads(line)
        return str(record["id"]), str(record["text"])
    if not (match := _TRN.fullmatch(line)):
        raise ValueError(line)
    return match[2], match[1] or ""
