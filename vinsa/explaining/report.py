"""An explanation as text, as JSON and as a page."""

import math
from collections.abc import Iterator
from dataclasses import asdict
from html import escape
from typing import Any

from decoder.wer.report import counts_json, rate_line
from vinsa.explaining.findings import CAUSES, Explanation, Scores, Stretch
from vinsa.output.pages import html_page, html_row
from vinsa.synthesis.marker import SYNTHETIC_NOTE
from vinsa_support.plain_tables import table_lines

_MOST_ROWS = 10
_MOST_CHARACTERS = 60
_METHOD = (
    "Each stretch of errors is put right in turn, and both sentences are aligned with the same models. Scores are "
    "natural logs, for the whole segment of speech, and higher is better. The language score is weighted, and includes "
    "the word penalties."
)
Table = tuple[list[str], list[list[object]]]


def text_lines(found: Explanation) -> Iterator[str]:
    yield from _opening(found)
    for headings, rows in _tables(found):
        yield ""
        yield from table_lines(headings, rows)
    if found.advice:
        yield ""
        yield "What to try next:"
        yield from (f"  {cause}: {advice}" for cause, advice in found.advice.items())


def json_record(found: Explanation) -> dict[str, Any]:
    return counts_json(found.counts) | {
        "causes": found.causes,
        "advice": found.advice,
        "savings": found.savings,
        "missing_words": [{"word": word, "errors": cost} for word, cost in found.missing_words()],
        "stretches": list(map(_stretch_record, found.stretches)),
        "failed": [failure.id for failure in found.failures],
        "second_pass": found.second_pass and found.second_pass._asdict(),
        "notes": found.counts.notes,
        "synthetic": found.synthetic,
    }


def as_html(found: Explanation) -> str:
    title = "Why the errors happen"
    parts = [f"<h1>{title}</h1>", *(f"<p>{escape(line)}</p>" for line in _opening(found))]
    parts += [f"<p><b>{cause}.</b> {CAUSES[cause]} {escape(advice)}</p>" for cause, advice in found.advice.items()]
    for headings, rows in _tables(found):
        cells = ([escape(str(cell)) for cell in row] for row in rows)
        parts += ["<table>", html_row(headings, "th"), *map(html_row, cells), "</table>"]
    headings = ["utterance", "cause", "", "words", "acoustic score", "language score", "total"]
    parts += ["<h2>Each error</h2>", f"<p class=small>{_METHOD}</p>", "<table class=pairs>", html_row(headings, "th")]
    parts += [row for stretch in found.stretches for row in _stretch_rows(stretch)]
    return html_page(title, [*parts, "</table>"])


def _opening(found: Explanation) -> Iterator[str]:
    yield rate_line(found.counts, "WER", found.counts.unit)
    if found.second_pass:
        yield f"The second pass mended {found.second_pass.mended} errors, and made {found.second_pass.broke} new ones."
    yield from found.counts.notes
    if found.synthetic:
        yield SYNTHETIC_NOTE


def _tables(found: Explanation) -> Iterator[Table]:
    if not found.errors:
        return
    shares = [[cause, count, f"{100 * count / found.errors:.1f}%"] for cause, count in found.causes.items()]
    yield ["cause", "errors", "share"], shares
    if missing := found.missing_words()[:_MOST_ROWS]:
        yield ["missing word", "errors"], [[word, cost] for word, cost in missing]
    words = list(found.counts.by_word().items())[:_MOST_ROWS]
    yield ["word", "said", "errors"], [[word, counts.said, counts.errors] for word, counts in words]
    confusions = found.confusions()[:_MOST_ROWS]
    rows: list[list[object]] = [
        [f"{_short(said)} -> {_short(heard)}", cause, cost] for (said, heard, cause), cost in confusions
    ]
    yield ["reference -> hypothesis", "cause", "errors"], rows


def _short(words: str) -> str:
    return words[:_MOST_CHARACTERS] + "..." if len(words) > _MOST_CHARACTERS else words or "***"


def _stretch_record(stretch: Stretch) -> dict[str, Any]:
    scores = {"reference_scores": stretch.reference_scores, "hypothesis_scores": stretch.hypothesis_scores}
    return asdict(stretch) | {name: each and _scores_record(each) for name, each in scores.items()}


def _scores_record(scores: Scores) -> dict[str, float | None]:
    return {name: round(score, 2) if math.isfinite(score) else None for name, score in scores._asdict().items()}


def _stretch_rows(stretch: Stretch) -> Iterator[str]:
    cause = f"{stretch.cause}: {', '.join(stretch.missing)}" if stretch.missing else stretch.cause
    sides = [
        (f"{stretch.id}, {stretch.start:.1f} s", cause, "said", stretch.reference, stretch.reference_scores),
        ("", "", "heard", stretch.hypothesis, stretch.hypothesis_scores),
    ]
    for place, cause, side, words, scores in sides:
        marked = f"{escape(stretch.before)} <mark>{escape(words) or '***'}</mark> {escape(stretch.after)}"
        figures = [*scores, sum(scores)] if scores else []
        cells = [f"{figure:.1f}" if math.isfinite(figure) else "impossible" for figure in figures] or [""] * 3
        yield html_row([escape(place), escape(cause), side, marked, *cells])
