"""Lists of a CTC model's tokens: a line each, `token id` lines, SentencePiece's `.vocab`, `vocab.json` or fairseq's."""

import json
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from acoustic.neural.tokens import Tokens, find_tokens
from vinsa_support.errors import FileError, StrPath, VinsaError, excerpt
from vinsa_support.files.text import read_json_object, read_lines

TokenSource = StrPath | Iterable[str] | Mapping[str, int]  # a file; the names in order; or each name's column
_NUMBERED = re.compile(r"(.*)[ \t](\d{1,12})\s*")
_FAIRSEQ_SPECIALS = "<s>", "<pad>", "</s>", "<unk>"  # which its dictionaries leave out
_SCORED = re.compile(r"(.+)\t-?[\d.]+(e-?\d+)?")


def open_tokens(source: TokenSource, blank: str | int | None = None, separator: str | int | None = None) -> Tokens:
    """Return the tokens of a list or a file. A Hugging Face tokenizer's other files beside it count too."""
    names = read_token_names(source)
    if not isinstance(source, str | os.PathLike):
        return find_tokens(names, blank, separator)
    settings = settings_beside(source, "tokenizer_config.json")
    listed = len(names)
    added = _added_tokens(source, settings)
    while len(names) in added:
        names.append(added[len(names)])
    if blank is None:
        blank = _named_token(settings, "pad_token", names)
    if separator is None:
        separator = _named_token(settings, "word_delimiter_token", names)
    tokens = find_tokens(names, blank, separator)
    return replace(tokens, optional=len(tokens.names) - max(listed, tokens.blank + 1))


def settings_beside(path: StrPath, name: str) -> dict[str, Any]:
    """Return the JSON file of this name in a file's folder, or nothing if there is none."""
    beside = Path(path).with_name(name)
    return read_json_object(beside) if beside.is_file() else {}


def _added_tokens(source: StrPath, settings: dict[str, Any]) -> dict[int, str]:
    added = {
        column: name for name, column in settings_beside(source, "added_tokens.json").items() if type(column) is int
    }
    listed = settings.get("added_tokens_decoder")
    entries = [(key, entry) for key, entry in listed.items() if key.isdecimal()] if isinstance(listed, dict) else []
    whole = settings_beside(source, "tokenizer.json").get("added_tokens")
    entries += (
        [(entry.get("id"), entry) for entry in whole if isinstance(entry, dict)] if isinstance(whole, list) else []
    )
    for column, entry in entries:
        if isinstance(entry, dict) and isinstance(entry.get("content"), str) and str(column).isdecimal():
            added.setdefault(int(column), entry["content"])
    return added


def _named_token(settings: dict[str, Any], role: str, names: list[str]) -> str | None:
    token = settings.get(role)
    name = token.get("content") if isinstance(token, dict) else token
    return name if name in names else None


def _are_counts(numbers: list[int]) -> bool:
    """Return whether the numbers are fairseq's counts of the tokens, commonest first, rather than their columns."""
    return (
        len(numbers) > 2 and numbers == sorted(numbers, reverse=True) and sorted(numbers) != list(range(len(numbers)))
    )


def read_token_names(source: TokenSource) -> list[str]:
    if not isinstance(source, str | os.PathLike):
        return _in_order(source, "tokens")
    lines = [line for _, line in read_lines(source, strip=False, keep_invisible=True)]
    text = "\n".join(lines)
    if re.match(r'\s*[{\[]\s*"', text):
        try:
            return _in_order(_vocabulary_in(json.loads(text), source), source)
        except (ValueError, RecursionError) as error:
            raise FileError(source, f"not valid JSON ({error})", "Get an intact copy") from None
    filled = [line for line in lines if line.strip()]
    if filled and all(map(_NUMBERED.fullmatch, filled)):
        pairs = [(match[1].strip(" \t") or " ", int(match[2])) for match in map(_NUMBERED.fullmatch, filled) if match]
        if _are_counts([number for _, number in pairs]) and not all(map(_SCORED.fullmatch, filled)):
            return [*_FAIRSEQ_SPECIALS, *(name for name, _ in pairs)]
        if len({number for _, number in pairs}) == len(pairs) or not all(map(_SCORED.fullmatch, filled)):
            # k2 lists its disambiguation symbols last, and they have no scores.
            return _by_number([pair for pair in pairs if not re.fullmatch(r"#\d+", pair[0])], source)
    if filled and all(map(_SCORED.fullmatch, filled)):
        return [line.rpartition("\t")[0] for line in filled]
    while lines[-2:] == ["", ""]:
        lines.pop()
    return _in_order([line.strip(" \t") or line[:1] for line in lines], source)


def _vocabulary_in(value: Any, path: StrPath) -> Any:
    """Return the vocabulary in a JSON value.

    A Hugging Face `tokenizer.json` keeps it deeper, and MMS has one for each language.
    """
    if isinstance(value, dict) and isinstance(value.get("model"), dict):
        value = value["model"].get("vocab")
        return [entry[0] if isinstance(entry, list) else entry for entry in value] if isinstance(value, list) else value
    if isinstance(value, dict) and value and all(isinstance(entry, dict) for entry in value.values()):
        if len(value) > 1:
            raise FileError(path, f"it has the tokens of {len(value)} languages", "Save yours as a file of its own")
        return next(iter(value.values()))
    return value


def _in_order(listed: Any, name: StrPath) -> list[str]:
    if isinstance(listed, Mapping):
        return _by_number(list(listed.items()), name)
    names = list(listed) if isinstance(listed, Iterable) else []
    if not names or not all(isinstance(token, str) for token in names):
        raise VinsaError(f"{name}: these are not tokens. List their names, in the order of the scores' columns.")
    return names


def _by_number(pairs: list[tuple[Any, Any]], name: StrPath) -> list[str]:
    names: dict[int, str] = {}
    for token, number in pairs:
        if not isinstance(number, int) or not 0 <= number < len(pairs) or number in names:
            problem = f"the token {excerpt(str(token))} has the number {number!r}"
            raise FileError(name, problem, f"Number the tokens from 0 to {len(pairs) - 1}, as the scores' columns")
        names[number] = token
    return _in_order([names[number] for number in sorted(names)], name)
