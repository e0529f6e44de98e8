"""What an ablation found, and its forms as CSV and JSON."""

import csv
import io
import json
import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

VERSION = 4  # each adds fields to the one before
BETTER, WORSE, TOO_CLOSE = "better", "worse", "too close to tell"


@dataclass(frozen=True, kw_only=True)
class SystemResult:
    """None stands for what does not apply. Rates are in percent."""

    name: str
    group: str = ""
    note: str = ""
    baseline: str | None = None
    error: str | None = None  # why it could not be measured
    perplexity: float | None = None  # over the tokens that all the systems of its table know
    perplexity_change: float | None = None  # from the baseline's
    viterbi_perplexity: float | None = None
    oov_percent: float | None = None
    impossible: int | None = None  # tokens of probability 0, which make the perplexity infinite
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
    vocabulary_differs: bool | None = None  # it knows test words that another system of its table lacks
    timed_at: list[str] = field(default_factory=list, compare=False)  # when the runs began that timed it
    own_perplexity: float | None = None  # over all the tokens that it knows, as `lm ppl` gives it
    expanded_states: int | None = None  # of a class model, with a copy of a class's members at each use of it
    expanded_arcs: int | None = None
    overlap_percent: float | None = None  # of the test sentences that are in its training text
    tuned: bool | None = None  # its weights were tuned on dev audio
    scoring_notes: list[str] = field(default_factory=list)  # what was done to the texts before they were compared
    command: str | None = None  # that gives its words or its perplexity again, in the output folder


def by_group(results: Sequence[SystemResult]) -> dict[str, list[SystemResult]]:
    return {
        group: [result for result in results if result.group == group]
        for group in dict.fromkeys(result.group for result in results)
    }


def as_json(title: str, results: Sequence[SystemResult], provenance: dict[str, Any]) -> str:
    systems = [{name: None if value == math.inf else value for name, value in asdict(each).items()} for each in results]
    record = {"version": VERSION, "title": title, "provenance": provenance, "systems": systems}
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
        return "'" + value
    return round(value, 6) if isinstance(value, float) else value
