"""What an ablation found, and its forms as a table, CSV and JSON."""

import csv
import io
import json
from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import asdict, dataclass, field, fields
from statistics import median
from typing import Any

from vinsa.synthesis.marker import SYNTHETIC_NOTE
from vinsa_support.plain_tables import table_lines

VERSION = 2  # which adds fields to version 1, and corrects p_value for the number of comparisons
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
    p_value: float | None = None  # corrected for the comparisons in its table, by Holm's method
    lm_weight: float | None = None
    word_penalty: float | None = None
    real_time_factor: float | None = None  # CPU time over audio time, in both passes but not in scores that were kept
    varied: dict[str, Any] = field(default_factory=dict)  # its place in a grid
    hypotheses: dict[str, str] = field(default_factory=dict, repr=False)
    verdict: str | None = None  # against the baseline: better, worse, or too close to tell
    difference_low: float | None = None  # the 95% interval of `wer_difference`
    difference_high: float | None = None
    uncorrected_p_value: float | None = None
    detectable_difference: float | None = None  # the smallest that would be found four times in five
    blocks: int | None = None  # how many speakers, sessions or else utterances were resampled
    wider_beam_change: float | None = None  # in the first pass's WER, in points
    search_errors_matter: bool | None = None  # a wider beam moves it or its baseline as far as they differ
    synthetic: bool | None = None  # the test speech is synthetic


_COLUMNS: dict[str, tuple[str, Callable[[Any], str]]] = {  # heading: the field that it needs, and its text
    "perplexity": ("perplexity", lambda row: f"{row.perplexity:.2f}" + ("*" if row.impossible else "")),
    "change": ("perplexity_change", lambda row: f"{row.perplexity_change:+.1f}%"),
    "Viterbi": ("viterbi_perplexity", lambda row: f"{row.viterbi_perplexity:.2f}"),
    "OOV %": ("oov_percent", lambda row: f"{row.oov_percent:.2f}"),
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
DETAILS = {"Viterbi", "OOV %", "states", "arcs", "sub/del/ins", "LM weight", "word penalty", "RTF"}
SUMMARY = _COLUMNS.keys() - DETAILS
_IN_TERMINAL = _COLUMNS.keys() - {"its interval", "LM weight", "word penalty"}
_SEARCH_NOTE = "† A wider beam moves this system or its baseline by as much as they differ."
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
    return ["system", *headings], rows


def table_notes(results: Sequence[SystemResult]) -> Iterator[str]:
    """Yield what a reader of one table must know."""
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
        yield from table_notes(members)
        yield ""


def as_json(title: str, results: Sequence[SystemResult]) -> str:
    record = {"version": VERSION, "title": title, "systems": list(map(asdict, results))}
    return json.dumps(record, indent=1, ensure_ascii=False)


def as_csv(results: Sequence[SystemResult]) -> str:
    names = [column.name for column in fields(SystemResult) if column.name not in ("varied", "hypotheses")]
    text = io.StringIO()
    csv.writer(text).writerows([names, *([_cell(getattr(result, name)) for name in names] for result in results)])
    return text.getvalue()


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula."""
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return "'" + value
    return round(value, 6) if isinstance(value, float) else value
