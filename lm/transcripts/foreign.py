"""Refusing, by name, files that are no transcripts although their lines could pass for words."""

import re
from itertools import zip_longest

from lm.transcripts.ids_or_words import FILE_NAME, is_coded
from lm.transcripts.records import Source
from vinsa_support.errors import FileError, option
from vinsa_support.files.text import plain_suffix

_AS_TEXT = "Save it as plain text"
_OTHER_FORMATS = {  # by how they start
    r"\{\\rtf": ("RTF", _AS_TEXT),
    r"(?i:<!doctype html|<html|<head|<body|<p>|<div)": ("HTML", _AS_TEXT),
    r"<\?xml|<tt ": ("XML", _AS_TEXT),
    r"%PDF-": ("a PDF", _AS_TEXT),
    r"\[Script Info\]": ("SubStation subtitles", "Convert them to SRT"),
    r"(?i:#JSGF)": ("a grammar", "Give sentences, such as those that `vinsa lm sample` draws from it"),
    r"\\data\\$": ("a language model", "Give its text"),
    r"VERSION=1\.\d$": ("a lattice", "Give the output of `vinsa lattice rescore`"),
}
_COUNT = re.compile(r"\S.*\t\d+")
_BOUNDARY_COUNT = re.compile(r"</?s>\s+\d+")
_PATH = re.compile(r"(?:\.{0,2}|~)/[\w.-]+/\S+|[A-Z]:\\\S+")
_TIME = re.compile(r"\d+\.\d+|\d+:\d\d:\d\d(?:[.,]\d+)?")
_JUDGED_FIELDS = 6


def refuse_other_formats(source: Source) -> None:
    """Refuse a file that has another format's header, or that lists files or counts."""
    texts = source.texts
    for opening, (name, remedy) in _OTHER_FORMATS.items():
        if re.match(opening, texts[0]):
            raise FileError(source.path, f"this is {name}, not a transcript", remedy)
    are_paths = all(" " not in text and "/" in text and is_coded(text) for text in texts)
    if plain_suffix(source.path) == ".fileids" or (are_paths and len(texts) > 2 and not source.as_hypothesis):
        raise FileError(source.path, "this is a list of files, as in SphinxTrain's .fileids", "Give their transcripts")
    end_in_numbers = all(text.split()[-1].isdigit() for text in texts)
    if all(map(_COUNT.fullmatch, texts)) or (end_in_numbers and any(map(_BOUNDARY_COUNT.fullmatch, texts))):
        remedy = "Give the text that was counted, or make an ARPA file with SRILM's ngram-count -read FILE -lm OUT"
        raise FileError(source.path, "these are counts of n-grams, not sentences", remedy)


def refuse_columns(source: Source) -> None:
    """Refuse lines of words that also have a column of paths or times, or several cells each."""
    remedy = f"Add a header that names the columns, such as id and text; or name the file's {option('layout')}"
    fields = [text.split(maxsplit=_JUDGED_FIELDS)[:_JUDGED_FIELDS] for text in source.texts]
    columns = list(zip_longest(*fields, fillvalue=""))
    for column in columns[1:]:
        if source.mostly(FILE_NAME.fullmatch(field) or _PATH.fullmatch(field) for field in column):
            raise FileError(source.path, "it has a column of paths, in a layout that is not known", remedy)
    timed = sum(source.mostly(map(_TIME.fullmatch, column)) for column in columns)
    if len(fields) > 1 and (
        timed > 1 or (timed and len(fields) > 2 and all(map(_TIME.fullmatch, columns[1 % len(columns)])))
    ):
        raise FileError(source.path, "it has a column of times, in a layout that is not known", remedy)
    tabs = {len(re.findall(r"(?<!:)\t+", text)) for text in source.texts}
    if len(tabs) == 1 and tabs.pop() > 1 and any(" " in text for text in source.texts):
        raise FileError(source.path, "it is a table whose columns are not known", remedy)
