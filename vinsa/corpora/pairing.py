"""Reading a reference and a hypothesis so that their utterances match, with no word taken for an id."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath
from typing import Any, NamedTuple

from lm.transcripts import timed
from lm.transcripts.files import Transcripts, open_source, read_source
from lm.transcripts.layouts import as_counterpart, is_self_evident
from lm.transcripts.records import Counterpart, Row, Source, Turn
from vinsa.corpora.paths import AUDIO_SUFFIXES
from vinsa.corpora.transcripts import References, is_one_file, open_references, speakers_of, turns_of
from vinsa_support.errors import FileError, StrPath, option, warn
from vinsa_support.type_checks import checks_types

Sentences = dict[str, str]
_LIVE_NAMES = {"stdin", "mic", "stream"}  # whose utterances are numbered just as the entries of a list are


class RankedPair(NamedTuple):
    references: Sentences
    hypotheses: Sentences  # the best of each n-best list
    nbest: Mapping[str, Sequence[str]]  # under the ids of the references
    layouts: tuple[str, str] = "trn", "trn"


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
        layout: The name of a layout, such as kaldi, trn or plain; or two of them.
        column: The hypothesis's column, in a table that has several.
    """
    pair = read_ranked_pair(reference, hypothesis, layout, column)
    return pair.references, pair.hypotheses


def read_ranked_pair(reference: StrPath, hypothesis: StrPath, layout: str | None, column: str | None) -> RankedPair:
    """Return the references, the best hypotheses, and any n-best lists."""
    layouts = layout.split(",", 1) if layout else [None]
    is_one_table = Path(reference).resolve() == Path(hypothesis).resolve()
    said = _opened(reference, layouts[0])
    heard = _opened(hypothesis, layouts[-1], as_hypothesis=True, column=column, is_also_reference=is_one_table)
    of_reference = as_counterpart(said) if isinstance(said, Source) else said.as_counterpart()
    of_hypothesis = as_counterpart(heard) if isinstance(heard, Source) else heard.as_counterpart()
    if isinstance(heard, Source):
        heard = read_source(replace(heard, counterpart=of_reference))
    heard = _with_best_entries(of_reference, heard)
    if isinstance(said, Source):
        said = read_source(
            replace(said, counterpart=of_hypothesis if heard.layout == "plain" else heard.as_counterpart())
        )
    references, hypotheses = _by_time(said, heard) or _by_recording(said, heard) or _by_id_or_order(said, heard)
    if not references:
        raise FileError(reference, "there are no references", "Give one utterance a line")
    renamed = _under_same_ids(references, hypotheses)
    listed = {row.id: row.nbest for row in heard.rows if row.nbest}
    former_ids = hypotheses if hypotheses.keys() & listed.keys() else heard.sentences
    nbest = {key: listed[former] for key, former in zip(renamed, former_ids, strict=False) if former in listed}
    return RankedPair(References(references, speakers_of(reference)), renamed, nbest, (said.layout, heard.layout))


def _opened(path: StrPath, layout: str | None, **evidence: Any) -> Transcripts | Source:
    """Return a side's transcripts; or its lines, if it takes the other side to tell whether they have ids."""
    if not is_one_file(path):
        return open_references(path)
    source = open_source(path, **evidence)
    return read_source(source, layout) if layout or is_self_evident(source) else source


def _with_best_entries(reference: Counterpart, hypothesis: Transcripts) -> Transcripts:
    """Return the hypothesis with only the best of each n-best list, whose entries have the ids `id-1`, `id-2`, ..."""
    if hypothesis.layout not in ("kaldi", "trn"):
        return hypothesis
    lists: dict[str, list[str]] = {}
    for key, text in hypothesis.sentences.items():
        name = key.rpartition("-")[0]
        lists.setdefault(name, []).append(text)
        if key != f"{name}-{len(lists[name])}":
            return hypothesis
    said = set(reference.keys)
    matches_in_order = not reference.has_ids and len(lists) == len(reference.texts) < len(hypothesis.sentences)
    if (
        said & hypothesis.sentences.keys()
        or not (said & lists.keys() or matches_in_order)
        or lists.keys() & _LIVE_NAMES
    ):
        return hypothesis
    return replace(hypothesis, rows=[Row(name, entries[0], nbest=tuple(entries)) for name, entries in lists.items()])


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


def _by_time(reference: Transcripts, hypothesis: Transcripts) -> tuple[Sentences, Sentences] | None:
    is_timed = hypothesis.layout in ("ctm", "stm")
    if is_timed and reference.layout != "ctm":
        words = hypothesis.turns
        if reference.layout == "stm":
            segments = {row.id: row.turns[0] for row in reference.rows}
        elif words and words[0].recording not in reference.sentences:
            segments = turns_of(reference.path, reference.sentences)
        else:
            return reference.sentences, _whole(words)
        if hypothesis.layout == "stm" and {turn[:4] for turn in hypothesis.turns} != {
            turn[:4] for turn in segments.values()
        }:
            return _whole(segments.values()) or reference.sentences, _whole(words)  # they are cut differently
        return (timed.scored_texts(segments), timed.words_in_segments(segments, words)) if segments else None
    if reference.layout == "stm" and hypothesis.layout != "plain":
        whole = _whole(reference.turns)
        if whole.keys() & hypothesis.sentences.keys() or hypothesis.layout == "trn":
            return whole, hypothesis.sentences
    return None


def _whole(turns: Iterable[Turn]) -> Sentences:
    return {row.id: row.text or "" for row in timed.by_recording(turns)}


def _by_recording(reference: Transcripts, hypothesis: Transcripts) -> tuple[Sentences, Sentences] | None:
    """Return each recording's segments joined in time order, unless the two sides list the same segments."""
    if not (_has_segments(reference) or _has_segments(hypothesis)):
        return None
    heard_ids = set() if hypothesis.layout == "plain" else hypothesis.sentences.keys()
    said_ids = reference.sentences.keys()
    are_both_timed = _has_segments(reference) and _has_segments(hypothesis)
    if said_ids & heard_ids and not are_both_timed and reference.layout != "plain":
        return None
    are_ids_given = all(row.has_given_id or row.audio for row in reference.rows)
    if (
        are_ids_given
        and heard_ids
        and heard_ids <= said_ids
        and _spans(hypothesis).items() <= _spans(reference).items()
    ):
        return None
    if hypothesis.layout == "plain" and sum(map(bool, hypothesis.sentences.values())) == len(reference.rows) > 1:
        return None
    return _by_id_or_order(_joined(reference), _joined(hypothesis))


def _has_segments(file: Transcripts) -> bool:
    are_timed = any(row.span[0] > 0 for row in file.rows)
    return are_timed and all(row.recording or not row.audio for row in file.rows)


def _spans(file: Transcripts) -> dict[str, tuple[float, float]]:
    return {row.id: row.span for row in file.rows if row.span != (0.0, math.inf)}


def _joined(file: Transcripts) -> Transcripts:
    if not _has_segments(file):
        return file
    name = Path(file.path).stem
    turns = (Turn(row.recording or name, str(row.channel or 1), *row.span, row.text or "") for row in file.rows)
    is_nameless = not any(row.recording for row in file.rows)
    return replace(file, rows=list(timed.by_recording(turns)), is_one_recording=is_nameless)


def _by_id_or_order(reference: Transcripts, hypothesis: Transcripts) -> tuple[Sentences, Sentences]:
    files = reference, hypothesis
    said, heard = (file.sentences for file in files)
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


def _readings(file: Transcripts) -> list[Sentences]:
    """A blank line is an empty utterance; failing that, only those at the end are not; failing that, none is."""
    sentences = file.sentences
    if file.layout != "plain":
        return [sentences] * 3
    filled = {key: text for key, text in sentences.items() if text}
    last = int(max(filled, key=int, default=0))
    return [sentences, {key: text for key, text in sentences.items() if int(key) <= last}, filled]
