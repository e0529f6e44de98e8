"""A file as the sentences of a text. Transcripts in any layout lose their ids; plain lines stay as they are."""

import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

from lm.transcripts import subtitles
from lm.transcripts.files import TRN, TranscriptFile, evident_layout, looks_like_id, open_transcripts, starts_with_ids
from lm.transcripts.tables import find_header
from vinsa_support.errors import FileError, StrPath, excerpt, warn
from vinsa_support.files.result_folder import check_finished
from vinsa_support.files.text import read_lines

_SAMPLED_LINES = 200  # from which the layout is told, so that a large text need not be in memory
_COUNT = re.compile(r"\S.*\t\d+")
_BOUNDARY_COUNT = re.compile(r"</?s>\s+\d+")
_CHOICE = re.compile(r"(?<!\S)\{ ([^{}/]*) / [^{}]* \}(?!\S)")
_NUMBERING = re.compile(r"\d+[.):]?")


def sentence_lines(path: StrPath) -> Iterator[str]:
    """Yield a line for each sentence of a file or of a Kaldi data folder."""
    check_finished(path)
    source = _text_of_folder(Path(path)) if Path(path).is_dir() else path
    lines = read_lines(source, strip=False)
    opening = list(islice(lines, _SAMPLED_LINES))
    layout = _layout(source, opening)
    stripped = (line.strip() for _, line in chain(opening, lines))
    if layout == "plain":
        return stripped
    if layout == "subtitles":
        return filter(None, subtitles.spoken_texts(subtitles.read_cues([line for _, line in chain(opening, lines)])))
    if layout in ("kaldi", "trn"):
        texts = (_without_id(line, layout) for line in stripped if not line.startswith(";;"))
    else:
        texts = (
            text or None for text in open_transcripts(source, layout, lines=[*opening, *lines]).sentences().values()
        )
    return (with_first_choices(text) for text in texts if text is not None)


def with_first_choices(text: str) -> str:
    """Return a reference with the first reading of each `{ a / b }`."""
    while "{" in text and _CHOICE.search(text):
        text = _CHOICE.sub(lambda choice: "" if choice[1].strip() == "@" else choice[1], text)
    return text


def _text_of_folder(folder: Path) -> Path:
    if not (folder / "text").is_file():
        remedy = "Name a file, or for another layout of corpus give vinsa.read_sentences(folder)"
        raise FileError(folder, "this is a folder with no file `text`", remedy)
    return folder / "text"


def _without_id(line: str, layout: str) -> str | None:
    """Return a line's words, or None for an utterance that has none. A blank line stays, since it ends a document."""
    if not line:
        return line
    if layout == "kaldi":
        return "".join(line.split(maxsplit=1)[1:]) or None
    match = TRN.fullmatch(line)
    return match[1] if match else line


def _layout(path: StrPath, opening: list[tuple[int, str]]) -> str:
    file = TranscriptFile(path, [(number, line.strip()) for number, line in opening], None)
    texts = [line for _, line in file.filled]
    if not texts:
        return "plain"
    _refuse_counts(path, texts)
    if subtitles.are_subtitles([line for _, line in opening]):
        return "subtitles"
    layout = evident_layout(file, opening)
    if layout == "table" and not find_header(opening) and not all(map(looks_like_id, file.first_words)):
        return "plain"  # such as a spreadsheet with one column
    if layout == "trn":
        ids = [match[2] for text in texts if (match := TRN.fullmatch(text))]
        return "trn" if len(set(ids)) == len(texts) else "plain"
    return layout or ("kaldi" if _has_ids(file) else "plain")


def _refuse_counts(path: StrPath, texts: list[str]) -> None:
    end_in_numbers = all(text.split()[-1].isdigit() for text in texts)
    if all(map(_COUNT.fullmatch, texts)) or (end_in_numbers and any(map(_BOUNDARY_COUNT.fullmatch, texts))):
        remedy = "Give the text that was counted, or make an ARPA file with SRILM's ngram-count -read FILE -lm OUT"
        raise FileError(path, "these are counts of n-grams, not sentences", remedy)


def _has_ids(file: TranscriptFile) -> bool:
    """Return whether the lines start with ids. First words that are like them, but are kept, get a warning."""
    firsts = file.first_words
    are_distinct = len(set(firsts)) == len(firsts)
    if are_distinct and Path(file.path).name == "text":
        return True
    later = [word for _, line in file.filled for word in line.split()[1:]]
    if not later or 2 * sum(map(looks_like_id, later)) > len(later):  # as in text that is tagged word/tag
        return False
    counts_up = all(_NUMBERING.fullmatch(word) and not looks_like_id(word) for word in firsts)
    if are_distinct and not counts_up and starts_with_ids(file):
        return True
    are_labels = all(looks_like_id(word) or word.endswith(":") for word in firsts)
    if len(firsts) > 2 and (are_labels or (counts_up and are_distinct)):
        warn(
            f"{file.path}: the start of each line, such as {excerpt(firsts[0])}, is read as a word. "
            "If it is an id or a label, remove it first, as with: cut -d' ' -f2-"
        )
    return False
