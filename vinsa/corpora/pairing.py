"""Reading a reference and a hypothesis so that their utterances match, with no word taken for an id."""

import math
from collections import Counter
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

from lm.transcripts import timed
from lm.transcripts.files import TranscriptFile
from lm.transcripts.tables import unnamed_text_columns
from vinsa.corpora.layouts import with_layouts
from vinsa.corpora.paths import AUDIO_SUFFIXES
from vinsa.corpora.transcripts import open_references, turns_of
from vinsa_support.errors import FileError, StrPath, option, warn
from vinsa_support.type_checks import checks_types

Sentences = dict[str, str]
_LIVE_NAMES = {"stdin", "mic", "stream"}  # whose utterances are numbered just as the entries of a list are


class RankedPair(NamedTuple):
    references: Sentences
    hypotheses: Sentences  # the best of each n-best list
    nbest: dict[str, Sequence[str]]  # under the ids of the references


@checks_types
def read_transcript_pair(
    reference: StrPath, hypothesis: StrPath, *, layout: str | None = None, column: str | None = None
) -> tuple[Sentences, Sentences]:
    """Read two transcript files or corpora as `{id: sentence}`. Where one has no ids, lines are matched in order.

    `layout` is that of both, or two with a comma between, as in `plain,kaldi`. By default it is told from the two
    files alone. A doubtful reading is reported, and one that cannot be settled is refused.

    Args:
        reference: What was said.
        hypothesis: What was recognised.
        layout: One of kaldi, trn, json, table, ctm, stm and plain; or two of them.
        column: The hypothesis's column, in a table that has several.
    """
    references, hypotheses, _ = read_ranked_pair(reference, hypothesis, layout, column)
    return references, hypotheses


def read_ranked_pair(reference: StrPath, hypothesis: StrPath, layout: str | None, column: str | None) -> RankedPair:
    """Return the references, the best hypotheses, and any n-best lists."""
    layouts = layout.split(",", 1) if layout else [None]
    said = open_references(reference, layouts[0])
    heard = open_references(hypothesis, layouts[-1], as_hypothesis=True, column=column)
    files = said, _with_best_entries(said, heard)
    references, hypotheses = _by_time(*files) or _by_recording(*files) or _by_id_or_order(*with_layouts(*files))
    is_table = files[0].rows and Path(reference).resolve() == Path(hypothesis).resolve()
    if is_table and not column and files[0].rows == files[1].rows and _has_other_texts(files[1]):
        raise FileError(hypothesis, "it would be scored against itself", f"Choose its column with {option('column')}")
    if not references:
        raise FileError(reference, "there are no references", "Give one utterance a line")
    renamed = _under_same_ids(references, hypotheses)
    listed = files[1].nbest
    own_ids = list(hypotheses if hypotheses.keys() & listed.keys() else files[1].known or listed)
    nbest = {key: listed[own] for key, own in zip(renamed, own_ids, strict=False) if own in listed}
    return RankedPair(references, renamed, nbest)


def _has_other_texts(table: TranscriptFile) -> bool:
    """Return whether a table has a column of sentences that is not known as the reference or the prediction."""
    return bool(unnamed_text_columns(table.path, table.lines))


def _with_best_entries(reference: TranscriptFile, hypothesis: TranscriptFile) -> TranscriptFile:
    """Return the hypothesis with only the best of each n-best list, whose entries have the ids `id-1`, `id-2`, ..."""
    if hypothesis.layout not in (None, "kaldi", "trn") or reference.layout in ("ctm", "stm"):
        return hypothesis
    keys = _ids(hypothesis)
    names = [key.rpartition("-")[0] for key in keys]
    ranks = Counter[str]()
    for name, key in zip(names, keys, strict=True):
        ranks[name] += 1
        if key != f"{name}-{ranks[name]}":
            return hypothesis
    said = set(_ids(reference))
    matches_in_order = reference.layout in (None, "plain") and len(ranks) == len(reference.filled) < len(keys)
    if said & set(keys) or not (said & ranks.keys() or matches_in_order) or ranks.keys() & _LIVE_NAMES:
        return hypothesis
    texts = hypothesis.sentences("kaldi")
    nbest = {name: [texts[f"{name}-{rank + 1}"] for rank in range(count)] for name, count in ranks.items()}
    best = {name: entries[0] for name, entries in nbest.items()}
    lines = list(enumerate((f"{name} {text}" for name, text in best.items()), 1))
    return hypothesis._replace(layout="kaldi", lines=lines, known=best, nbest=nbest)


def _ids(file: TranscriptFile) -> list[str]:
    """Return what a file's ids would be."""
    return list(file.sentences()) if file.known or file.layout == "trn" else file.first_words


def _under_same_ids(references: Sentences, hypotheses: Sentences) -> Sentences:
    """Return the hypotheses under the references' ids, where one side names recordings by their paths."""
    if references.keys() & hypotheses.keys():
        return hypotheses
    by_stem = {_stem(key): key for key in references}
    renamed = {by_stem.get(_stem(key), key): text for key, text in hypotheses.items()}
    return renamed if len(by_stem) == len(references) and len(renamed) == len(hypotheses) else hypotheses


def _stem(key: str) -> str:
    path = PureWindowsPath(key)
    return path.stem if path.suffix.lower() in AUDIO_SUFFIXES else path.name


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


def _by_recording(reference: TranscriptFile, hypothesis: TranscriptFile) -> tuple[Sentences, Sentences] | None:
    """Return each recording's segments joined in time order, unless the two sides list the same segments."""
    if not (_has_segments(reference) or _has_segments(hypothesis)):
        return None
    heard_ids = hypothesis.sentences("kaldi").keys() if hypothesis.layout else hypothesis.first_words
    said_ids = reference.sentences("kaldi").keys() if reference.layout else reference.first_words
    are_both_timed = _has_segments(reference) and _has_segments(hypothesis)
    are_ids_given = all(row.has_given_id or row.audio for row in reference.rows)
    if set(said_ids) & set(heard_ids) and not are_both_timed:
        return None
    if are_ids_given and set(heard_ids) <= set(said_ids) and _spans(hypothesis).items() <= _spans(reference).items():
        return None
    joined = [_joined(file) if _has_segments(file) else file for file in (reference, hypothesis)]
    has_line_for_each_segment = hypothesis.layout in (None, "plain") and len(hypothesis.filled) == len(reference.rows)
    if has_line_for_each_segment and len(reference.rows) > 1:
        return None
    return _by_id_or_order(*with_layouts(*joined))


def _has_segments(file: TranscriptFile) -> bool:
    are_timed = any(row.span[0] > 0 for row in file.rows)
    return are_timed and all(row.recording or not row.audio for row in file.rows)


def _spans(file: TranscriptFile) -> dict[str, tuple[float, float]]:
    return {row.id: row.span for row in file.rows if row.span != (0.0, math.inf)}


def _joined(file: TranscriptFile) -> TranscriptFile:
    name = Path(file.path).stem
    turns = (timed.Turn(row.recording or name, str(row.channel or 1), *row.span, row.text or "") for row in file.rows)
    is_nameless = not any(row.recording for row in file.rows)
    return file._replace(known=timed.by_recording(turns), rows=(), is_one_recording=is_nameless)


def _without_last_blanks(file: TranscriptFile) -> list[tuple[int, str]]:
    last = max((number for number, line in file.lines if line), default=0)
    return [numbered for numbered in file.lines if numbered[0] <= last]


def _by_id_or_order(reference: TranscriptFile, hypothesis: TranscriptFile) -> tuple[Sentences, Sentences]:
    files = reference, hypothesis
    said, heard = (file.sentences() for file in files)
    is_plain = [file.layout == "plain" for file in files]
    if any(file.is_one_recording for file in files) and len(said) == len(heard) == 1:
        return said, dict(zip(said, heard.values(), strict=True))
    if not any(is_plain) or not said or not heard:
        return said, heard
    for said, heard in zip(_readings(reference), _readings(hypothesis), strict=True):
        if len(said) == len(heard):
            ids = list(heard if is_plain[0] and not is_plain[1] else said)
            return dict(zip(ids, said.values(), strict=True)), dict(zip(ids, heard.values(), strict=True))
    for whole, lines, file in (said, heard, hypothesis), (heard, said, reference):
        if len(whole) == 1 and file.layout == "plain" and not all(is_plain):
            warn(f"The {len(lines)} lines of {file.path} are joined, since the other side is one recording.")
            key = next(iter(whole))
            return {key: " ".join(said.values())}, {key: " ".join(heard.values())}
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
