"""Reading a reference and a hypothesis so that their utterances match, with no word taken for an id."""

import glob
from pathlib import Path

from decoder.wer import timed
from decoder.wer.edits import edit_distance
from decoder.wer.transcripts import TranscriptFile, looks_like_id, starts_with_ids
from vinsa.corpora.paths import AUDIO_SUFFIXES
from vinsa.corpora.transcripts import open_references, turns_of
from vinsa_support.arguments import checks_types
from vinsa_support.errors import FileError, StrPath, excerpt, option, warn
from vinsa_support.ids import as_id
from vinsa_support.scripts import bare_words

Sentences = dict[str, str]
_OPENERS = frozenset(  # words that sentences start with, and files are seldom named by
    [
        "a",
        "an",
        "the",
        "and",
        "but",
        "or",
        "so",
        "if",
        "i",
        "it",
        "he",
        "she",
        "we",
        "you",
        "they",
        "this",
        "that",
        "these",
        "there",
        "what",
        "when",
        "where",
        "who",
        "why",
        "how",
        "which",
        "is",
        "are",
        "was",
        "do",
        "does",
        "did",
        "can",
        "could",
        "will",
        "would",
        "in",
        "on",
        "at",
        "to",
        "of",
        "for",
        "with",
        "yes",
        "no",
        "oh",
        "uh",
        "um",
        "well",
        "please",
        "my",
        "i'm",
        "it's",
    ]
)


@checks_types
def read_transcript_pair(
    reference: StrPath, hypothesis: StrPath, *, layout: str | None = None
) -> tuple[Sentences, Sentences]:
    """Read two transcript files or corpora as `{id: sentence}`. Where one has no ids, lines are matched in order.

    `layout` is that of both, or two with a comma between, as in `plain,kaldi`. By default the files are weighed
    together, and a guess that stays in doubt is reported with a warning.

    Args:
        reference: What was said.
        hypothesis: What was recognised.
        layout: One of kaldi, trn, json, table, ctm, stm and plain; or two of them.
    """
    layouts = layout.split(",", 1) if layout else [None]
    files = open_references(reference, layouts[0]), open_references(hypothesis, layouts[-1], as_hypothesis=True)
    references, hypotheses = _by_time(*files) or _by_id_or_order(*_settled(*files))
    if not references:
        raise FileError(reference, "there are no references", "Give one utterance a line")
    return references, hypotheses


def _by_time(reference: TranscriptFile, hypothesis: TranscriptFile) -> tuple[Sentences, Sentences] | None:
    if hypothesis.layout == "ctm" and reference.layout != "ctm":
        words = hypothesis.turns()
        if reference.layout == "stm":
            segments = timed.by_id(reference.turns())
        elif words and words[0].recording not in (said := reference.sentences()):
            segments = turns_of(reference.path, said)
        else:
            return None
        return (timed.scored_texts(segments), timed.words_in_segments(segments, words)) if segments else None
    if reference.layout == "stm" and hypothesis.layout not in ("stm", "plain"):
        whole = timed.by_recording(reference.turns())
        heard = hypothesis.known or hypothesis.first_words
        if whole.keys() & set(heard) or hypothesis.layout == "trn":
            return whole, hypothesis.sentences("kaldi")
    return None


def _settled(reference: TranscriptFile, hypothesis: TranscriptFile) -> list[TranscriptFile]:
    files = [reference, hypothesis]
    if not (reference.layout and hypothesis.layout) and _share_ids(reference, hypothesis):
        return [file._replace(layout=file.layout or "kaldi") for file in files]
    for index in 1, 0:  # a hypothesis is the likelier to have ids that the other lacks
        if not files[index].layout:
            has_ids = _has_own_ids(files[index], files[1 - index])
            files[index] = files[index]._replace(layout="kaldi" if has_ids else "plain")
    return files


def _share_ids(reference: TranscriptFile, hypothesis: TranscriptFile) -> bool:
    files = reference, hypothesis
    if "plain" in (reference.layout, hypothesis.layout):
        return False
    said, heard = keys = [[key.casefold() for key in (f.sentences() if f.layout else f.first_words)] for f in files]
    if 2 * len(set(said) & set(heard)) <= min(len(set(file_keys)) for file_keys in keys) or not heard:
        return False
    if reference.layout or hypothesis.layout or any(map(starts_with_ids, files)):
        return True
    if any(len(set(file_keys)) < len(file_keys) for file_keys in keys) or all(
        len(line.split()) < 2 for _, line in reference.filled
    ):
        return False
    if set(said) == set(heard) and said != heard:  # sentences in another order could not be scored anyway
        return True
    same_lines = len(_without_last_blanks(reference)) == len(_without_last_blanks(hypothesis))
    if (same_lines or len(reference.lines) == len(hypothesis.lines)) and said != heard:
        return False
    later_words = {word for file in files for _, line in file.filled for word in bare_words(line)[1:]}
    if any(word in _OPENERS or word in later_words for word in bare_words(" ".join(said))):
        has_ids = False
    elif all(_names_a_recording(word, files) for word in hypothesis.first_words):
        return True
    else:
        has_ids = said != heard or len(said) >= 8  # so many sentences seldom all start with new and different words
    _report_guess(reference, has_ids, "plain" if has_ids else "kaldi")
    return has_ids


def _has_own_ids(file: TranscriptFile, other: TranscriptFile) -> bool:
    """An id is in no sentence of the other file, so the two agree better without it."""
    firsts = file.first_words
    if other.layout:
        others = [text for text in other.sentences().values() if text or other.layout != "plain"]
    else:
        others = [line for _, line in other.filled]
    if len(others) != len(firsts) and other.layout in (None, "plain"):
        others = [line for _, line in _without_last_blanks(other)]
    if len(others) != len(firsts) or len(set(firsts)) < len(firsts):
        return starts_with_ids(file) and 2 * len(set(firsts)) > len(firsts) - (len(others) != len(firsts))
    pairs = [(bare_words(text), line.split(maxsplit=1)) for text, (_, line) in zip(others, file.filled, strict=True)]
    gains = [
        edit_distance(words, ["".join(bare_words(first)), *(later := bare_words("".join(rest)))])
        - edit_distance(words, later)
        for words, (first, *rest) in pairs[:500]
    ]
    is_better = 2 * gains.count(1) > len(gains)
    is_worse = 2 * gains.count(-1) > len(gains)
    if not is_worse and all(_names_a_recording(word, (file, other)) for word in firsts[:20]):
        return True
    if starts_with_ids(file) and not is_worse:
        if not is_better and not (other.layout or starts_with_ids(other)):
            _report_guess(file, True, "plain")
        return True
    if not is_better or -1 in gains:
        return False
    has_ids = not any(word.lower() in _OPENERS for word in firsts)
    _report_guess(file, has_ids, "plain" if has_ids else "plain,kaldi")
    return has_ids


def _names_a_recording(word: str, files: tuple[TranscriptFile, TranscriptFile]) -> bool:
    pattern = "?".join(map(glob.escape, word.replace("/", "_").split("_")))[:200] + ".*"
    folders = {Path.cwd(), *(Path(file.path).absolute().parent for file in files)}
    found = (path for folder in folders for path in folder.glob(pattern))
    return not looks_like_id(word) and any(
        path.suffix.lower() in AUDIO_SUFFIXES and as_id(path.stem) == word for path in found
    )


def _report_guess(file: TranscriptFile, has_ids: bool, otherwise: str) -> None:
    reading = "an id" if has_ids else "a word"
    warn(
        f"{file.path}: the start of each line, such as {excerpt(file.first_words[0])}, is read as {reading}. "
        f"If that is wrong, add --layout {otherwise} (in Python, layout=)."
    )


def _without_last_blanks(file: TranscriptFile) -> list[tuple[int, str]]:
    last = max((number for number, line in file.lines if line), default=0)
    return [numbered for numbered in file.lines if numbered[0] <= last]


def _by_id_or_order(reference: TranscriptFile, hypothesis: TranscriptFile) -> tuple[Sentences, Sentences]:
    files = reference, hypothesis
    said, heard = (file.sentences() for file in files)
    is_plain = [file.layout == "plain" for file in files]
    if not any(is_plain) or not said or not heard:
        return said, heard
    for said, heard in zip(_readings(reference), _readings(hypothesis), strict=True):
        if len(said) == len(heard):
            ids = list(heard if is_plain[0] and not is_plain[1] else said)
            return dict(zip(ids, said.values(), strict=True)), dict(zip(ids, heard.values(), strict=True))
    problem = f"it has {len(heard)} utterances, but {reference.path} has {len(said)}"
    remedy = f"Give both the same lines, or start each line with an id and give kaldi as {option('layout')}"
    raise FileError(hypothesis.path, problem, remedy)


def _readings(file: TranscriptFile) -> list[Sentences]:
    """A blank line is an empty utterance; failing that, only those at the end are not; failing that, none is."""
    sentences = file.sentences()
    if file.layout != "plain":
        return [sentences] * 3
    return [
        sentences,
        *({str(number): line for number, line in lines} for lines in (_without_last_blanks(file), file.filled)),
    ]
