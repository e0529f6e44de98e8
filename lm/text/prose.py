"""Turning prose into the spoken form that dictionaries use: lower case, no marks, and numbers in words."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain, islice

from lm.text.corpus import Corpus, Text, in_layout, text_lines, text_parts
from lm.text.labels import in_turns, speaker_labels, spoken_lines
from lm.text.reading_aloud import SENTENCE_END, read_aloud, usual_reading
from lm.text.vocabulary import UNKNOWN_WORD
from lm.text.written import is_english, is_tokenised, is_written, written_share
from vinsa_support.errors import note
from vinsa_support.type_checks import checks_types
from vinsa_support.writing_systems import has_dotless_i, lower_case

_WRAPPED_LINE = 55  # characters
_CLOSING = re.compile(r"""[.!?…:]["')\]»”]*$""")
_ANY_MARK = re.compile(r"[^\w\s'<>/\[\]-]")
_NORMALIZED = "{} is written text, so it is turned into spoken words. --no-normalize takes it literally."
_LINES_AT_ONCE = 2000
_WRITTEN_THROUGHOUT = 0.05  # the share of written lines from which the others are taken as written too


@checks_types
def normalize(text: Text, *, english: bool | None = None, layout: str | None = None) -> Iterator[str]:
    """Yield a line for each sentence of a file or list of lines, and the blank lines between documents.

    Args:
        text: A file, or a list of sentences (str) and files (Path).
        english: Read numbers, signs and abbreviations as English, and drop accents. By default the text tells.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
    """
    return spoken_text(in_layout(text, layout), True, english=english)


def spoken_text(
    text: Text, normalize: bool | None, *, english: bool | None = None, kept: Collection[str] = ()
) -> Iterator[str]:
    """Yield a text's lines. Those that are written become spoken words; or all of them, or none, as `normalize` says.

    The words that are `kept`, such as the names of classes, stay as they are.
    """
    for name, part in text_parts(text):
        lines = text_lines(part)
        if normalize is False:
            yield from lines
            continue
        opening = list(islice(lines, _LINES_AT_ONCE))
        batches = chain([opening], _batches(lines))
        if normalize is None and is_tokenised(opening):
            yield from chain.from_iterable(batches)
        else:
            yield from _spoken_batches(name, batches, bool(normalize), english, [UNKNOWN_WORD, *kept])


def spoken_sentences(name: str, sentences: Sequence[str], normalize: bool | None) -> list[str]:
    """Return one text for each of a set's sentences, in spoken words if any has punctuation or numerals."""
    has_numerals = any(re.search(r"(?<!\S)\d+(?!\S)", sentence) for sentence in sentences)
    if normalize is None and (has_numerals or written_share(sentences)):
        note(_NORMALIZED.format(name))
    elif not normalize:
        return list(sentences)
    labels = speaker_labels(map(in_turns, sentences))
    english = is_english(sentences)
    return [
        " ".join(usual_reading(" ".join(spoken_lines(in_turns(sentence), labels)), english)) for sentence in sentences
    ]


def _batches(lines: Iterator[str]) -> Iterator[list[str]]:
    while batch := list(islice(lines, _LINES_AT_ONCE)):
        yield batch


def _spoken_batches(
    name: str, batches: Iterable[list[str]], is_asked: bool, english: bool | None, kept: list[str]
) -> Iterator[str]:
    splitter = re.compile(rf"(?<![\w<\[])({'|'.join(map(re.escape, kept))})(?![\w>\]])")
    is_prose = is_asked
    is_said = is_asked
    for batch in batches:
        share = written_share(batch) if not is_prose and _ANY_MARK.search("\n".join(batch)) else 0.0
        is_prose = is_prose or share >= _WRITTEN_THROUGHOUT
        if not (is_prose or share):
            yield from batch
            continue
        if not is_said:
            note(_NORMALIZED.format(name))
            is_said = True
        if english is None:
            english = is_english(batch)
        for line in _unwrapped(spoken_lines("\n".join(batch))) if is_prose else batch:
            yield from _sentences(line, english, splitter) if line and (is_prose or is_written(line)) else [line]


def _sentences(line: str, english: bool, splitter: re.Pattern[str]) -> Iterator[str]:
    sentences: list[list[str]] = [[]]
    is_turkish = not english and has_dotless_i(line)
    for place, part in enumerate(splitter.split(line)):
        if place % 2:
            sentences[-1].append(part)
            continue
        for readings in read_aloud(part, english):
            if readings == SENTENCE_END:
                sentences.append([])
            elif readings[0]:
                sentences[-1].append(lower_case(readings[0], is_turkish))
    return (" ".join(sentence) for sentence in sentences if sentence)


def _unwrapped(lines: Iterable[str]) -> Iterator[str]:
    """Join lines that were wrapped in mid-sentence: long, with capitals, and with no closing mark."""
    held: list[str] = []
    for line in map(str.strip, lines):
        if held and not (line[:1].islower() or held[-1].endswith(",")):
            yield " ".join(held)
            held = []
        held.append(line)
        if len(line) < _WRAPPED_LINE or held[0].islower() or _CLOSING.search(line[-4:]):
            yield " ".join(held).strip()
            held = []
    if held:
        yield " ".join(held)


class SpokenText:
    """A text that gives its lines as `spoken_text` does, and still knows its files for messages."""

    def __init__(self, text: Text, normalize: bool | None, kept: Collection[str] = ()) -> None:
        self.original = text
        self._lines = partial(spoken_text, text, normalize, kept=kept)

    def __iter__(self) -> Iterator[str]:
        return self._lines()


def as_spoken(text: Text, normalize: bool | None, layout: str | None = None, kept: Collection[str] = ()) -> Text:
    """Return a text as a model of speech is to read it. One that has been read already stays as it is."""
    return text if isinstance(text, Corpus) else SpokenText(in_layout(text, layout), normalize, kept)
