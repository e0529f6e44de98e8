"""The kinds of file that commands write, and how an existing file is told to be of each."""

import re
from collections.abc import Container
from pathlib import Path

from lm.transcripts.files import looks_like_id
from lm.transcripts.timed import CTM
from vinsa.output.pages import PAGE_START
from vinsa.settings_file import is_as_written
from vinsa_support.files.outputs import OutputKind, every_line, first_lines, starts_with


def _is_profile(path: Path) -> bool:
    from vinsa_support.files.store import stored_kind  # imports numpy

    return stored_kind(path) == "speaker profile"


SETTINGS = OutputKind("an unedited settings file", is_as_written, is_remembered=True)
REPORT = OutputKind("a report", starts_with(re.escape(PAGE_START)), is_remembered=True)
PROFILE = OutputKind("a speaker profile", _is_profile)
WORD_LIST = OutputKind("a list of words", every_line(r"\S+|words +OOV %|\d+ +[\d.]+"), is_remembered=True)
CLASSES = OutputKind("a class file", starts_with(r"\[\S+\]\n"), is_remembered=True)
TRIGGERS = OutputKind("a list of triggers", every_line(r"\S+ <= .*"), is_remembered=True)
PCFG = OutputKind("a PCFG", every_line(r"%start \S+|.*\[[\d.e-]+\]"), is_remembered=True)
DRAWING = OutputKind("a drawing", starts_with(r"digraph \{\nrankdir=LR"))
FST = OutputKind("an automaton", every_line(r"\d+\t\d+\t\S+\t\S+\t\S+|\d+(\t\S+)?"))
SYMBOLS = OutputKind("a symbol table", starts_with(r"<eps>\t0\n\S+\t1\n"))

_CORPUS_FILE = re.compile(r"text(\.\w+)?|.*\.trans\.txt|.*\.(transcription|scp)")
_BY_FORMAT = {
    "trn": every_line(r".*\(\S+\)"),
    "json": every_line(r'\{"id": .*, "text": .*, "words": \[.*'),
    "ctm": every_line(CTM.pattern),
    "phone-ctm": every_line(CTM.pattern),
    "srt": starts_with(r"1\n[\d:,]+ --> "),
    "vtt": starts_with(r"WEBVTT"),
    "textgrid": starts_with(r'File type = "ooTextFile"\nObject class = "TextGrid"'),
}


def spoken_text(first_line: str) -> OutputKind:
    """Return the kind of a normalised text. Any text could pass for one, so it must start as the new one does."""
    return OutputKind("a normalised text", lambda path: first_lines(path, 1) == [first_line], is_remembered=True)


def transcripts(format_name: str, ids: Container[str]) -> OutputKind:
    """Return the kind of a file of results in this format. The transcripts of a corpus are never of it."""

    def is_id(word: str) -> bool:
        return word in ids or word.rpartition("-")[0] in ids or looks_like_id(word)

    def matches(path: Path) -> bool:
        is_kaldi_table = not path.suffix and path.with_name("wav.scp").exists()
        if is_kaldi_table or _CORPUS_FILE.fullmatch(path.name):
            return False
        if format_name in _BY_FORMAT:
            return _BY_FORMAT[format_name](path)
        return all(is_id(line.split()[0]) and not line.startswith("{") for line in first_lines(path))

    return OutputKind("a file of results", matches, is_remembered=True)
