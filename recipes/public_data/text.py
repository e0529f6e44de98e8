"""The text sets. A line is a sentence, and a blank line ends a document."""

import re
import shutil
from collections.abc import Iterable, Iterator
from pathlib import Path

import lm
from recipes.public_data.files import all_of, one_of
from vinsa_support.files.text import read_lines, write_lines

_PARTS = "train", "valid", "test"
_NOVEL_STEP = 3
_BLOCK_SENTENCES = 200
_VALID_STEP = 40


def _write_documents(path: Path, documents: Iterable[Iterable[str]]) -> None:
    write_lines(path, (line for document in documents for line in [*document, ""]))


def _lines(path: Path) -> Iterator[str]:
    return (line for _, line in read_lines(path) if line)


def atis_cfg(source: Path, folder: Path) -> None:
    """NLTK's large_grammars"""
    for name in "atis.cfg", "atis_sentences.txt":
        shutil.copy(one_of(source, name), folder)


def ptb(source: Path, folder: Path) -> None:
    """Mikolov's simple-examples"""
    for part in _PARTS:
        write_lines(folder / f"{part}.txt.gz", _lines(one_of(source, f"ptb.{part}.txt")))


def wikitext(source: Path, folder: Path) -> None:
    """WikiText-2, at the level of words"""
    for part in _PARTS:
        articles: list[list[str]] = []
        for line in _lines(one_of(source, f"wiki.{part}.tokens")):
            if not articles or re.fullmatch(r"= [^=].* =", line):
                articles.append([])
            articles[-1].append(line)
        _write_documents(folder / f"{part}.txt.gz", articles)


def brown(source: Path, folder: Path) -> None:
    """NLTK's brown"""
    files = all_of(source, "c[a-r][0-9][0-9]")
    parts = {
        "train": [file for place, file in enumerate(files) if place % 10 > 1],
        "valid": files[::10],
        "test": files[1::10],
    }
    for part, paths in parts.items():
        _write_documents(folder / f"{part}.txt.gz", map(_lines, paths))


def novels(source: Path, folder: Path) -> None:
    """computationalstylistics/100_english_novels"""
    blocks = []
    for path in all_of(source, "corpus/*.txt")[::_NOVEL_STEP]:
        sentences = [line for line in lm.normalize(path) if line]
        blocks += [sentences[start : start + _BLOCK_SENTENCES] for start in range(0, len(sentences), _BLOCK_SENTENCES)]
    _write_documents(folder / "valid.txt.gz", blocks[::_VALID_STEP])
    _write_documents(folder / "train.txt.gz", (block for place, block in enumerate(blocks) if place % _VALID_STEP))
