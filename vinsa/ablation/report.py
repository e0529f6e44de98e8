"""The report: one HTML file that needs no other and runs no script."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict
from html import escape
from typing import Any

from decoder.wer.score import WordErrors, alignment_html, count_errors
from vinsa.ablation.provenance import Provenance
from vinsa.ablation.recipe import Recipe
from vinsa.ablation.results import BETTER, WORSE, SystemResult, by_group
from vinsa.ablation.tables import DETAILS, SUMMARY, factor_tables, table_notes, table_of, terminal_lines
from vinsa.output.pages import html_page, html_row
from vinsa_support.errors import warn
from vinsa_support.files.result_folder import ResultFolder

_EXAMPLES = 200  # each of utterances that got better and that got worse
_METHOD = (
    "Perplexity counts sentence ends and leaves out words that any system of the table lacks. "
    "Viterbi is that of the best path alone. "
    "Changes and differences are from each system's baseline. "
    "Where there is dev audio, each system is searched at weights that were tuned on it alone. "
    "Intervals come from 2,000 rounds that draw dev and test speakers again and repeat the tuning. With fewer than "
    "six speakers or sessions, utterances are drawn instead. "
    "Two systems err on the same speakers, so judge them by the interval of their difference, not by their own. "
    "That interval and the two-sided p come from Student's t, and Bonferroni's method corrects both for the "
    "comparisons in their table. So a verdict, an interval without zero and a p below 0.05 always go together. "
    "States and arcs count a class's members once, and the expanded ones count them at each use of the class. "
    "Wider beam is the change in the first pass's WER with a beam a quarter wider and twice the hypotheses. "
    "RTF is CPU time over audio time, with other jobs running, and without the acoustic scores that all systems share."
)


class Ablation(list[SystemResult]):
    """The results of a recipe's systems, in order. It prints, and shows in a notebook, as their tables."""

    def __repr__(self) -> str:
        return "\n".join(terminal_lines(self)).rstrip()

    def table(self) -> list[dict[str, Any]]:
        """Return a row of all the figures for each system, as `pandas.DataFrame` takes them."""
        return list(map(asdict, self))

    def _repr_html_(self) -> str:
        tables = ([f"<h4>{escape(group)}</h4>", *_figures(members)] for group, members in by_group(self).items())
        return "\n".join(line for table in tables for line in table)


def write_report(
    folder: ResultFolder,
    recipe: Recipe,
    results: Sequence[SystemResult],
    errors: Mapping[str, WordErrors],
    origin: Provenance,
) -> None:
    parts = [f"<h1>{escape(recipe.title)}</h1>", f"<p>{escape(recipe.about)}</p>"]
    for number, (group, members) in enumerate(by_group(results).items(), 1):
        parts += [
            f"<h2>{escape(group or 'Results')}</h2>",
            *_figures(members),
            *_plot(members, folder, f"plots/{number}"),
        ]
        for result in members:
            if result.p_value is not None and result.baseline:
                parts += _differences(result.name, result.baseline, errors)
    parts += ["<h2>To repeat a row</h2>", "<p class=small>Run its command in this report's folder.</p>"]
    parts += [
        f"<p class=small>{escape(each.name)}: <code>{escape(each.command)}</code></p>"
        for each in results
        if each.command
    ]
    parts += ["<h2>Method</h2>", f"<p class=small>{_METHOD}</p>"]
    parts += [f"<p class=small>{escape(line)}</p>" for line in origin.lines()]
    folder.write("report.html", html_page(recipe.title, parts))


def _cell(text: str) -> str:
    return f"<b class={text}>{text}</b>" if text in (BETTER, WORSE) else escape(text)


def _table(headings: list[str], rows: list[list[str]]) -> Iterator[str]:
    opening = "<table class=noted>" if headings[-1] == "note" else "<table>"
    yield f"<div class=scroll>{opening}" + html_row(headings, "th")
    yield from (html_row(list(map(_cell, row))) for row in rows)
    yield "</table></div>"


def _figures(results: Sequence[SystemResult]) -> Iterator[str]:
    """Yield a group's table and its notes. With WERs there are too many columns, so the lesser ones are folded away."""
    if any(result.wer is not None for result in results):
        yield from _table(*table_of(results, SUMMARY))
        yield "<details class=small><summary>Sizes, kinds of error, weights and times</summary>"
        yield from _table(*table_of(results, DETAILS))
        yield "</details>"
    else:
        yield from _table(*table_of(results))
    yield from (line for table in factor_tables(results) for line in _table(*table))
    notes = list(table_notes(results))
    notes += [f"{result.name} failed: {result.error}" for result in results if result.error]
    yield from (f"<p class=small>{escape(note)}</p>" for note in notes)


def _plot(results: Sequence[SystemResult], folder: ResultFolder, name: str) -> Iterator[str]:
    try:
        from vinsa.ablation.plots import plot_group
    except ImportError:
        warn("The report has no plots, since matplotlib is missing. Install Vinsa with its `report` extra.")
        return
    if drawings := plot_group(results):
        for ending, drawing in drawings.items():
            folder.write(f"{name}.{ending}", drawing)
        encoded = base64.b64encode(drawings["svg"]).decode()
        yield f'<img alt="The table above as a plot" src="data:image/svg+xml;base64,{encoded}">'


def _differences(name: str, baseline: str, errors: Mapping[str, WordErrors]) -> Iterator[str]:
    before, after = errors[baseline].alignments, errors[name].alignments
    change = {key: count_errors([after[key]]).errors - count_errors([before[key]]).errors for key in after}
    ranked = sorted(change, key=change.__getitem__)
    better = [key for key in ranked if change[key] < 0]
    worse = [key for key in reversed(ranked) if change[key] > 0]
    summary = f"{name}: {len(better)} utterances better than {baseline}, {len(worse)} worse"
    yield f"<details><summary>{escape(summary)}</summary><table class=words>"
    for key in better[:_EXAMPLES] + worse[:_EXAMPLES]:
        yield html_row(
            [f"<b>{escape(key)}</b> ({change[key]:+})", escape(" ".join(said for said, _ in after[key] if said))]
        )
        yield from (
            html_row([escape(system), alignment_html(pairs[key])])
            for system, pairs in ((baseline, before), (name, after))
        )
    yield "</table></details>"
