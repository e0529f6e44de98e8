"""What an ablation found, and its forms as a table, CSV and JSON."""

import csv
import io
import json
import re
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields
from statistics import median
from typing import Any

from decoder.wer.significance import LEAST_BLOCKS, few_speakers_note
from vinsa.synthesis.marker import SYNTHETIC_NOTE
from vinsa_support.plain_tables import table_lines

VERSION = 3  # each adds fields to the one before
BETTER, WORSE, TOO_CLOSE = "better", "worse", "too close to tell"


@dataclass(frozen=True, kw_only=True)
class SystemResult:
    """None stands for what does not apply. Rates are in percent."""

    name: str
    group: str = ""
    note: str = ""
    baseline: str | None = None
    error: str | None = None  # why it could not be measured
    perplexity: float | None = None
    perplexity_change: float | None = None  # from the baseline's
    viterbi_perplexity: float | None = None
    oov_percent: float | None = None
    impossible: int | None = None  # tokens of probability 0, left out of the perplexity
    states: int | None = None
    arcs: int | None = None
    features: int | None = None
    alpha: float | None = None
    beta: float | None = None
    wer: float | None = None
    wer_low: float | None = None  # the 95% interval, which includes the tuning's own variation
    wer_high: float | None = None
    words: int | None = None
    substitutions: int | None = None
    deletions: int | None = None
    insertions: int | None = None
    wer_difference: float | None = None  # from the baseline's, in points
    p_value: float | None = None  # corrected for the comparisons in its table, by Bonferroni's method
    lm_weight: float | None = None
    word_penalty: float | None = None
    real_time_factor: float | None = None  # CPU time over audio time, in both passes but not in scores that were kept
    varied: dict[str, Any] = field(default_factory=dict)  # its place in a grid
    hypotheses: dict[str, str] = field(default_factory=dict, repr=False)
    verdict: str | None = None  # against the baseline: better, worse, or too close to tell
    difference_low: float | None = None  # the 95% interval of `wer_difference`, corrected as `p_value` is
    difference_high: float | None = None
    uncorrected_p_value: float | None = None
    detectable_difference: float | None = None  # the smallest that would be found four times in five
    blocks: int | None = None  # how many speakers, sessions or else utterances were resampled
    wider_beam_change: float | None = None  # in the first pass's WER, in points
    search_errors_matter: bool | None = None  # a wider beam moves it or its baseline as far as they differ
    synthetic: bool | None = None  # the test speech is synthetic
    speakers: int | None = None  # or sessions, in the test speech
    vocabulary_size: int | None = None
    vocabulary_differs: bool | None = None  # from the baseline's, so that their perplexities do not compare
    timed_at: list[str] = field(default_factory=list, compare=False)  # when the runs began that timed it


_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {  # heading: the field that it needs, and its text
    "perplexity": ("perplexity", lambda row: f"{row.perplexity:.2f}" + ("*" if row.impossible else "")),
    "change": ("perplexity_change", lambda row: f"{row.perplexity_change:+.1f}%" + _vocabulary_mark(row)),
    "OOV %": ("oov_percent", lambda row: f"{row.oov_percent:.2f}"),
    "Viterbi": ("viterbi_perplexity", lambda row: f"{row.viterbi_perplexity:.2f}"),
    "states": ("states", lambda row: f"{row.states:,}"),
    "arcs": ("arcs", lambda row: f"{row.arcs:,}"),
    "WER %": ("wer", lambda row: f"{row.wer:.2f}"),
    "95% interval": ("wer", lambda row: f"{row.wer_low:.1f} to {row.wer_high:.1f}"),
    "sub/del/ins": ("wer", lambda row: f"{row.substitutions}/{row.deletions}/{row.insertions}"),
    "difference": (
        "wer_difference",
        lambda row: f"{row.wer_difference:+.2f}" + ("†" if row.search_errors_matter else ""),
    ),
    "its interval": ("difference_low", lambda row: f"{row.difference_low:+.1f} to {row.difference_high:+.1f}"),
    "p": ("p_value", lambda row: "<0.001" if row.p_value < 0.001 else f"{row.p_value:.3f}"),
    "verdict": ("verdict", lambda row: row.verdict),
    "wider beam": ("wider_beam_change", lambda row: f"{row.wider_beam_change:+.2f}"),
    "LM weight": ("lm_weight", lambda row: f"{row.lm_weight:g}"),
    "word penalty": ("word_penalty", lambda row: f"{row.word_penalty:g}"),
    "RTF": ("real_time_factor", lambda row: f"{row.real_time_factor:.3f}"),
    "note": ("note", lambda row: row.note),
}
DETAILS = {"Viterbi", "states", "arcs", "sub/del/ins", "LM weight", "word penalty", "RTF"}
SUMMARY = _COLUMNS.keys() - DETAILS
_IN_TERMINAL = _COLUMNS.keys() - {"its interval", "LM weight", "word penalty"}
_SEARCH_NOTE = "† A wider beam moves this system or its baseline by as much as they differ."
_VOCABULARY_NOTE = "(V) This system's vocabulary differs from its baseline's, so their perplexities do not compare."
_TIME_NOTE = "‡ This time comes from an earlier run, wholly or in part, and so may not compare."
_IMPOSSIBLE_NOTE = "* Some tokens have probability 0 and are left out, so this perplexity does not compare."


def by_group(results: Sequence[SystemResult]) -> dict[str, list[SystemResult]]:
    return {
        group: [result for result in results if result.group == group]
        for group in dict.fromkeys(result.group for result in results)
    }


def table_of(results: Sequence[SystemResult], wanted: Container[str] = _COLUMNS) -> tuple[list[str], list[list[str]]]:
    """Return the headings and rows to show, without columns that no system has."""

    def has(result: SystemResult, heading: str) -> bool:
        return getattr(result, _COLUMNS[heading][0]) not in (None, "")

    headings = [
        heading for heading in _COLUMNS if heading in wanted and any(has(result, heading) for result in results)
    ]
    rows = [
        [
            f"{result.name} (failed)" if result.error else result.name,
            *(_COLUMNS[heading][1](result) if has(result, heading) else "" for heading in headings),
        ]
        for result in results
    ]
    if "RTF" in headings:
        for row, result in zip(rows, results, strict=True):
            if _was_timed_earlier(result, results):
                row[1 + headings.index("RTF")] += "‡"
    return ["system", *headings], rows


def _vocabulary_mark(result: SystemResult) -> str:
    return " (V)" if result.vocabulary_differs else ""


def _was_timed_earlier(result: SystemResult, table: Sequence[SystemResult]) -> bool:
    latest = max((run for each in table for run in each.timed_at), default="")
    return any(run != latest for run in result.timed_at)


def table_notes(results: Sequence[SystemResult], has_times: bool = False) -> Iterator[str]:
    """Yield what a reader of one table must know."""
    if any(result.vocabulary_differs for result in results):
        yield _VOCABULARY_NOTE
    if has_times and any(_was_timed_earlier(result, results) for result in results):
        yield _TIME_NOTE
    fewest = min((result.speakers for result in results if result.speakers is not None), default=LEAST_BLOCKS)
    if fewest < LEAST_BLOCKS:
        yield few_speakers_note(fewest)
    if any(result.impossible for result in results):
        yield _IMPOSSIBLE_NOTE
    if any(result.search_errors_matter for result in results):
        yield _SEARCH_NOTE
    if any(result.synthetic for result in results):
        yield SYNTHETIC_NOTE
    detectable = [result.detectable_difference for result in results if result.detectable_difference]
    if detectable:
        yield f"The smallest difference that this test set can detect is about {median(detectable):.1f} points."


def terminal_lines(results: Sequence[SystemResult]) -> Iterator[str]:
    for group, members in by_group(results).items():
        if group:
            yield group
        yield from table_lines(*table_of(members, _IN_TERMINAL))
        yield from table_notes(members, has_times=True)
        yield ""


def as_json(title: str, results: Sequence[SystemResult], provenance: dict[str, Any]) -> str:
    record = {"version": VERSION, "title": title, "provenance": provenance, "systems": list(map(asdict, results))}
    return json.dumps(record, indent=1, ensure_ascii=False)


def as_csv(results: Sequence[SystemResult]) -> str:
    names = [column.name for column in fields(SystemResult) if column.name not in ("varied", "hypotheses")]
    return csv_text([names, *([getattr(result, name) for name in names] for result in results)])


def csv_text(rows: Sequence[Sequence[Any]]) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_cell, row) for row in rows)
    return text.getvalue()


def _cell(value: Any) -> Any:
    """Return a value that a spreadsheet will not run as a formula."""
    if isinstance(value, list):
        return " ".join(value)
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return value if re.fullmatch(r"[+-][0-9.]+%?", value) else "'" + value
    return round(value, 6) if isinstance(value, float) else value
