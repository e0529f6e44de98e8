"""Whether the lines of two transcript files start with ids. The rules, in the manual too, look at nothing else."""

from decoder.wer.edits import edit_distance
from lm.transcripts.files import TranscriptFile, starts_with_ids
from vinsa_support.errors import FileError, excerpt, option, warn
from vinsa_support.writing_systems import bare_words

_SURELY_NO_COINCIDENCE = 8  # lines that all start with different words, the same ones in both files
_COMPARED_LINES = 500
_OPENERS = (  # words that sentences start with, and files are seldom named by
    "a an the and but or so if i it he she we you they this that these there what when where who why how which is are "
    "was do does did can could will would in on at to of for with yes no oh uh um well please my i'm it's"
)


def with_layouts(reference: TranscriptFile, hypothesis: TranscriptFile) -> tuple[TranscriptFile, TranscriptFile]:
    """Return the files with the layout kaldi or plain wherever their own content left that open."""
    if reference.layout and hypothesis.layout:
        return reference, hypothesis
    if _share_ids(reference, hypothesis):
        return _as(reference, "kaldi"), _as(hypothesis, "kaldi")
    if not hypothesis.layout:  # it is the likelier to have ids that the other lacks
        hypothesis = _as(hypothesis, "kaldi" if _has_ids_alone(hypothesis, reference) else "plain")
    if not reference.layout:
        reference = _as(reference, "kaldi" if _has_ids_alone(reference, hypothesis) else "plain")
    return reference, hypothesis


def _as(file: TranscriptFile, layout: str) -> TranscriptFile:
    return file._replace(layout=file.layout or layout)


def _share_ids(reference: TranscriptFile, hypothesis: TranscriptFile) -> bool:
    """Rule 1: most first words are in both files, and they look like ids or stand in another order."""
    files = reference, hypothesis
    if "plain" in (reference.layout, hypothesis.layout):
        return False
    said, heard = ([key.casefold() for key in _keys(file)] for file in files)
    if said == heard and reference.lines == hypothesis.lines and not (reference.layout or starts_with_ids(reference)):
        return False  # it is scored against itself, and has no errors either way
    if 2 * len(set(said) & set(heard)) <= min(len(set(said)), len(set(heard))):
        return False
    if reference.layout or hypothesis.layout or any(map(starts_with_ids, files)):
        return True
    later_words = {word for file in files for _, line in file.filled for word in bare_words(line)[1:]}
    are_distinct = len(set(said)) == len(said) and len(set(heard)) == len(heard)
    if not are_distinct or not later_words:
        return False
    if said != heard and set(said) == set(heard):
        return True
    if said != heard or (later_words | set(_OPENERS.split())) & set(bare_words(" ".join(said))):
        return False
    if len(said) >= _SURELY_NO_COINCIDENCE:
        problem = f"the start of each line, such as {excerpt(said[0])}, could be an id or a word"
        raise FileError(reference.path, problem, f"Give kaldi for ids, or plain for words, as {option('layout')}")
    _report(reference, "a word", "kaldi")
    return False


def _keys(file: TranscriptFile) -> list[str]:
    return list(file.sentences()) if file.layout else file.first_words


def _has_ids_alone(file: TranscriptFile, other: TranscriptFile) -> bool:
    """Rule 2: the first words look like ids, or the other file's sentences are matched better without them."""
    firsts = file.first_words
    if 2 * len(set(firsts)) <= len(firsts):
        return False
    others = list(other.sentences().values()) if other.layout else [line for _, line in other.lines]
    if len(others) != len(firsts):
        others = [text for text in others if text]
    if len(firsts) == 1:
        others = [" ".join(others)]
    gains = []
    if len(others) == len(firsts):
        gains = list(map(_gain_without_first_word, (line for _, line in file.filled[:_COMPARED_LINES]), others))
    if starts_with_ids(file):
        return 2 * gains.count(-1) <= len(gains)
    if 2 * gains.count(1) <= len(gains) or -1 in gains or len(set(firsts)) < len(firsts):
        return False
    if {word.lower() for word in firsts} & set(_OPENERS.split()):
        _report(file, "a word", "plain,kaldi")
        return False
    _report(file, "an id", "plain")
    return True


def _gain_without_first_word(line: str, other_text: str) -> int:
    first, *rest = line.split(maxsplit=1)
    later = bare_words("".join(rest))
    words = bare_words(other_text)
    return edit_distance(words, ["".join(bare_words(first)), *later]) - edit_distance(words, later)


def _report(file: TranscriptFile, reading: str, otherwise: str) -> None:
    warn(
        f"{file.path}: the start of each line, such as {excerpt(file.first_words[0])}, is read as {reading}. "
        f"If that is wrong, add --layout {otherwise} (in Python, layout=)."
    )
