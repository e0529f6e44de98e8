"""Whether a column of a file holds ids or words. The column is judged as a whole, and so is any other side."""

import re
from collections import defaultdict
from collections.abc import Sequence
from enum import Enum, auto

from lm.transcripts.records import Counterpart, Source
from vinsa_support.errors import FileError, excerpt, note, option, warn
from vinsa_support.writing_systems import bare_words

FILE_NAME = re.compile(r".*\.(wav|flac|mp3|ogg|opus|m4a|sph|aiff?|webm|mp4|np[yz])", re.IGNORECASE)
_NUMERAL = re.compile(r"\W?(?:\d+|\d{1,4}(?:[-,.:/]\d{1,4})+)(?:st|nd|rd|th|'?s|[ap]m|k|(?:-[^\W\d]{3,})+)?\W*")
_UNSAYABLE = re.compile(r"\w_|_\w|(?<![\d,.:/])0\d(?!:)|\d{6}|\d\D*-.*[^\W\d].*\d|[^\W\d].*-.*-|-[^\W\d]+\d\w*$")
_PADDED = re.compile(r"^0\d+$|-0\d\d|^\d{1,3}-\d+-0\d$")
_HASH = re.compile(r"(?=.*\d[^\W\d]|[\da-f]{8})\w{6,}")
_SERIAL = re.compile(r"(.*\D)(\d{1,9})")
_SURELY_NO_COINCIDENCE = 8  # lines
_COMPARED_LINES = 500
_OPENERS = frozenset(  # words that sentences start with, and files are seldom named by
    "a an the and but or so if i it he she we you they this that these there what when where who why how which is are "  # noqa: SIM905
    "was do does did can could will would in on at to of for with yes no oh uh um well please my i'm it's".split()
)


class Column(Enum):
    """What a column is by its own evidence."""

    IDS = auto()
    NAMES = auto()  # probably ids, but it takes another file to be sure
    EVEN = auto()
    NUMBERING = auto()  # as in a numbered list
    WORDS = auto()


def is_coded(word: str) -> bool:
    return bool(re.search(r"\d|\w_|_\w", word) or FILE_NAME.fullmatch(word))


def judge_column(keys: Sequence[str], texts: Sequence[str]) -> Column:
    """Judge the first or last fields of some lines, given the rest of those lines."""
    coded = [key for key in keys if is_coded(key)]
    if 2 * len(coded) <= len(keys) or 2 * len(set(keys)) <= len(keys):
        return Column.WORDS
    words = [word for text in texts for word in text.split()]
    for mark in "_/":  # as in text that is tagged, word_NN or word/nn
        if all(mark in key for key in coded) and 10 * sum(mark in word for word in words) > 9 * len(words) > 0:
            return Column.WORDS
    verdict = _by_shapes(coded)
    is_flawed = len(set(keys)) < len(keys) or not set(words).isdisjoint(keys)
    return Column.NAMES if verdict is Column.IDS and is_flawed else verdict


def _by_shapes(keys: Sequence[str]) -> Column:
    codes = [key for key in keys if not _NUMERAL.fullmatch(key) or _PADDED.search(key)]
    if 2 * len(codes) < len(keys):
        numbers = [int(number[1]) for key in keys if (number := re.fullmatch(r"(\d{1,18})[.):]?", key))]
        if len(numbers) == len(keys) and min(numbers) > 9999:
            return Column.NAMES
        counts_up = len(numbers) == len(keys) > 2 and (numbers == sorted(numbers) or list(keys) == sorted(keys))
        return Column.NUMBERING if counts_up else Column.WORDS
    unsayable = [key for key in codes if _UNSAYABLE.search(key) or _HASH.fullmatch(key) or FILE_NAME.fullmatch(key)]
    if 2 * len(unsayable) >= len(codes):
        return Column.IDS
    series = defaultdict(list)
    for serial in filter(None, map(_SERIAL.fullmatch, codes)):
        series[serial[1]].append(int(serial[2]))
    if not series:
        return Column.WORDS
    if all(
        sorted(numbers) in (list(range(len(numbers))), list(range(1, len(numbers) + 1))) for numbers in series.values()
    ):
        return Column.IDS if sum(map(len, series.values())) == len(codes) else Column.WORDS
    if min(map(len, series)) > 2:  # stems that are too long for a chess move or a vitamin
        is_regular = len(series) <= max(len(codes) // 2, 1) or len(codes) == len(keys) > 3
        return Column.IDS if is_regular else Column.NAMES
    if len(series) == 1 and len(keys) > 1:
        return Column.IDS if len(keys) >= _SURELY_NO_COINCIDENCE else Column.EVEN
    return Column.WORDS


def could_be_ids(keys: Sequence[str], texts: Sequence[str]) -> bool:
    """Return whether some fields are all distinct, and are neither common words nor words of the same text."""
    folded = {key.lower() for key in keys}
    words = {word for text in texts for word in bare_words(text)}
    return len(folded) == len(keys) and folded.isdisjoint(words | _OPENERS)


def are_ids(source: Source, keys: Sequence[str], texts: Sequence[str], place: str) -> bool:
    """Return whether the fields at one `place` of the lines are ids. If the evidence is even, the file is refused."""
    verdict = judge_column(keys, texts)
    other = source.counterpart
    if other and _are_shared(keys, other):
        if other.has_ids or verdict in (Column.IDS, Column.NAMES, Column.NUMBERING):
            return True
        if verdict is Column.WORDS:
            return _are_words_used_as_ids(source, keys, texts, other, place)
    elif other and (gains := _gains_without(keys, texts, other)):
        if 2 * gains.count(-1) > len(gains):
            return False
        is_enough = source.as_hypothesis or len(keys) > 2 or verdict is not Column.WORDS
        if is_enough and 2 * gains.count(1) > len(gains) and -1 not in gains and could_be_ids(keys, texts):
            verdict = Column.IDS
    if verdict is Column.IDS:
        note(f"{source.path}: {_field(keys, place)} is taken as an id. If it is a word, add --layout plain.")
    elif verdict in (Column.NAMES, Column.EVEN):
        raise _undecided(source, keys, place)
    elif len(keys) > 2 and (verdict is Column.NUMBERING or all("_" in key for key in keys)):
        _warn_that_it_is_kept(source, keys, place)
    return verdict is Column.IDS


def _are_shared(keys: Sequence[str], other: Counterpart) -> bool:
    ours = {key.casefold() for key in keys}
    theirs = {key.casefold() for key in other.keys}
    return 2 * len(ours & theirs) > min(len(ours), len(theirs)) and (2 * len(ours) > len(keys) or is_coded(keys[0]))


def _are_words_used_as_ids(
    source: Source, keys: Sequence[str], texts: Sequence[str], other: Counterpart, place: str
) -> bool:
    """Judge plain words that both sides have: they are ids if they stand in another order."""
    if not any(texts) or not could_be_ids(keys, texts) or sorted(keys) != sorted(other.keys):
        return False
    if list(keys) != list(other.keys):
        return True
    if source.texts == other.texts or any(map(is_coded, keys)):  # scored against itself, it has no errors either way
        return False
    if len(keys) >= _SURELY_NO_COINCIDENCE:
        raise _undecided(source, keys, place)
    if len(keys) > 1 and not source.as_hypothesis:
        _warn_that_it_is_kept(source, keys, place)
    return False


def _gains_without(keys: Sequence[str], texts: Sequence[str], other: Counterpart) -> list[int]:
    """Return by how many errors each line matches the other side's better without its field, if the lines pair up."""
    from rapidfuzz.distance.Levenshtein import distance

    theirs = other.texts if len(other.texts) == len(keys) else [text for text in other.texts if text]
    if len(keys) == 1 and theirs:
        theirs = [" ".join(theirs)]
    if len(theirs) != len(keys):
        return []
    gains = []
    for key, text, their_text in zip(keys[:_COMPARED_LINES], texts, theirs, strict=False):
        words = bare_words(text)
        their_words = bare_words(their_text)
        gains.append(distance(their_words, ["".join(bare_words(key)), *words]) - distance(their_words, words))
    return gains


def _field(keys: Sequence[str], place: str) -> str:
    return f"the {place} of each line, such as {excerpt(keys[0])},"


def _with_ids(place: str) -> str:
    return "kaldi" if place == "start" else "trn"


def _undecided(source: Source, keys: Sequence[str], place: str) -> FileError:
    remedy = f"Give {_with_ids(place)} for ids, or plain for words, as {option('layout')}"
    return FileError(source.path, f"{_field(keys, place)} could be an id or a word", remedy)


def _warn_that_it_is_kept(source: Source, keys: Sequence[str], place: str) -> None:
    warn(f"{source.path}: {_field(keys, place)} is read as a word. If it is an id, add --layout {_with_ids(place)}.")
