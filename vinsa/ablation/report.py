"""The report: one HTML file that needs no other and runs no script."""

import base64
from collections.abc import Iterator, Mapping, Sequence
from html import escape

from decoder.wer.edits import Pair
from decoder.wer.score import WordErrors, count_errors
from vinsa.ablation.recipe import Recipe
from vinsa.ablation.results import BETTER, DETAILS, SUMMARY, WORSE, SystemResult, by_group, table_notes, table_of
from vinsa_support.errors import warn
from vinsa_support.files.result_folder import ResultFolder

_EXAMPLES = 200  # each of utterances that got better and that got worse
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 90rem; margin: 2rem auto; padding: 0 1rem;
  color: #1c1e21 }
h2 { margin-top: 2.5rem } img { max-width: 100% } .scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px; margin: .5rem 0 }
th, td { padding: .2rem .45rem; text-align: right; white-space: nowrap; border-bottom: 1px solid #e3e5e8 }
th, .scroll td:first-child { white-space: normal } .scroll td:first-child { min-width: 12rem }
.noted td:last-child { white-space: normal; min-width: 6rem }
th { border-bottom: 2px solid #1c1e21; vertical-align: bottom } tr > :first-child, .words td { text-align: left }
.words td { white-space: normal; border: 0 } .words tr:nth-child(3n) td { border-bottom: 1px solid #e3e5e8 }
.small { color: #5f6368; font-size: 13px; margin: .3rem 0 }
.better { color: #137333 } .worse { color: #b3261e }
summary { cursor: pointer } mark { background: #ffe0b2 } del { color: #b3261e }
"""
_METHOD = (
    "Perplexity counts sentence ends and leaves out OOVs; Viterbi is that of the best path alone. "
    "Changes and differences are from each system's baseline. "
    "Where there is dev audio, each system is searched at weights that were tuned on it alone. "
    "Intervals come from 2,000 rounds that draw dev and test speakers again and repeat the tuning. With fewer than "
    "six speakers or sessions, utterances are drawn instead. "
    "Two systems err on the same speakers, so judge them by the interval of their difference, not by their own. "
    "p is two-sided, and is corrected for the comparisons in its table by Holm's method. A verdict needs p below 0.05. "
    "The detectable difference is one that would be found four times in five. "
    "Wider beam is the change in the first pass's WER with a beam a quarter wider and twice the hypotheses. "
    "RTF is CPU time over audio time, with other jobs running, and without the acoustic scores that all systems share."
)


def write_report(
    folder: ResultFolder, recipe: Recipe, results: Sequence[SystemResult], errors: Mapping[str, WordErrors]
) -> None:
    parts = [f"<h1>{escape(recipe.title)}</h1>", f"<p>{escape(recipe.about)}</p>"]
    for number, (group, members) in enumerate(by_group(results).items(), 1):
        parts += [
            f"<h2>{escape(group or 'Results')}</h2>",
            *_figures(members),
            *_plot(members, folder, f"plots/{number}.svg"),
        ]
        for result in members:
            if result.p_value is not None and result.baseline:
                parts += _differences(result.name, result.baseline, errors)
    parts += ["<h2>Method</h2>", f"<p class=small>{_METHOD}</p>"]
    head = '<!doctype html>\n<html lang=en><meta charset=utf-8><meta name=viewport content="width=device-width">\n'
    head += f"<title>{escape(recipe.title)}</title><style>{_STYLE}</style>\n"
    folder.write("report.html", head + "\n".join(parts) + "\n</html>\n")


def _row(cells: Sequence[str], tag: str = "td") -> str:
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"


def _cell(text: str) -> str:
    return f"<b class={text}>{text}</b>" if text in (BETTER, WORSE) else escape(text)


def _table(headings: list[str], rows: list[list[str]]) -> Iterator[str]:
    opening = "<table class=noted>" if headings[-1] == "note" else "<table>"
    yield f"<div class=scroll>{opening}" + _row(headings, "th")
    yield from (_row(list(map(_cell, row))) for row in rows)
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
    baselines = dict.fromkeys(result.baseline for result in results if result.baseline)
    notes = [f"Baseline: {'; '.join(baselines)}."] if baselines else []
    notes += table_notes(results)
    notes += [f"{result.name} failed: {result.error}" for result in results if result.error]
    yield from (f"<p class=small>{escape(note)}</p>" for note in notes)


def _plot(results: Sequence[SystemResult], folder: ResultFolder, name: str) -> Iterator[str]:
    try:
        from vinsa.ablation.plots import plot_group
    except ImportError:
        warn("The report has no plots, since matplotlib is missing. Install Vinsa with its `report` extra.")
        return
    if drawing := plot_group(results):
        folder.write(name, drawing)
        encoded = base64.b64encode(drawing.encode()).decode()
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
        yield _row(
            [f"<b>{escape(key)}</b> ({change[key]:+})", escape(" ".join(said for said, _ in after[key] if said))]
        )
        yield from (
            _row([escape(system), " ".join(map(_marked, pairs[key]))])
            for system, pairs in ((baseline, before), (name, after))
        )
    yield "</table></details>"


def _marked(pair: Pair) -> str:
    said, heard = pair
    if heard is None:
        return f"<del>{escape(said or '')}</del>"
    return escape(heard) if said == heard else f"<mark>{escape(heard)}</mark>"
