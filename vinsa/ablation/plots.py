"""The plots of a report, as SVG and PDF. A grid over a number gives curves; anything else, a dot for each system."""

import io
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from vinsa.ablation.results import SystemResult

STYLE: Any = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,  # publishers refuse the default, Type 3
    "svg.hashsalt": "vinsa",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.3,
}
_UNDATED: dict[str, Any] = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}}
_AGAINST = {"perplexity": "perplexity", "arcs": "model size, in arcs"}
_SCATTER_HEIGHT = 3.4
_WIDE_RATIO = 3  # of the highest figure to the lowest, beyond which an axis is logarithmic
_LABELS = {"perplexity": "perplexity", "wer": "WER %, with 95% interval"}


def plot_group(results: Sequence[SystemResult]) -> dict[str, bytes]:
    """Return the plot of a table in each format, by the file's ending. A table of one row has none."""
    results = [replace(each, perplexity=None) if each.perplexity == math.inf else each for each in results]
    measures = [name for name in _LABELS if sum(getattr(result, name) is not None for result in results) > 1]
    if not measures:
        return {}
    shown = [result for result in results if not result.error]
    numeric = [key for key in shown[0].varied if all(type(result.varied.get(key)) in (int, float) for result in shown)]
    if len({repr(result.varied) for result in shown}) < len(shown):  # several grids, whose points must not be joined
        numeric = []
    with matplotlib.rc_context(STYLE):
        height = 3.2 if numeric else 0.8 + 0.28 * len(shown)
        against = [name for name in _AGAINST if len(_with_wer_and(name, shown)) > 1]
        heights = [height, *[_SCATTER_HEIGHT] * len(against)]
        figure = Figure(figsize=(9, sum(heights)), layout="constrained")
        rows: Any = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)
        top, *below = rows[:, 0]
        for row, name in zip(below, against, strict=True):
            _wer_against(row.subplots(), name, shown)
        panels = top.subplots(1, len(measures), squeeze=False, sharey=not numeric)[0]
        for panel, measure in zip(panels, measures, strict=True):
            if numeric:
                _curves(panel, shown, measure, numeric[-1])
            else:
                _dots(panel, shown, measure)
        return {ending: _drawn(figure, ending) for ending in _UNDATED}


def _drawn(figure: Figure, ending: str) -> bytes:
    output = io.BytesIO()
    figure.savefig(output, format=ending, metadata=_UNDATED[ending])
    return output.getvalue()


def _with_wer_and(name: str, results: Sequence[SystemResult]) -> list[SystemResult]:
    return [result for result in results if getattr(result, name) and result.wer is not None]


def _curves(panel: Any, results: Sequence[SystemResult], measure: str, key: str) -> None:
    curves: dict[str, list[SystemResult]] = {}
    for result in sorted(
        (result for result in results if getattr(result, measure) is not None), key=lambda result: result.varied[key]
    ):
        curves.setdefault(
            ", ".join(f"{name} {value}" for name, value in result.varied.items() if name != key), []
        ).append(result)
    for label, curve in curves.items():
        x = [result.varied[key] for result in curve]
        usual_label = "" if measure == "wer" else "forward"
        (line,) = panel.plot(x, [getattr(result, measure) for result in curve], "o-", label=label or usual_label)
        if measure == "wer":
            panel.fill_between(
                x,
                [result.wer_low for result in curve],
                [result.wer_high for result in curve],
                alpha=0.15,
                color=line.get_color(),
            )
        elif len(curves) == 1 and all(result.viterbi_perplexity for result in curve):
            panel.plot(x, [result.viterbi_perplexity for result in curve], "s--", label="Viterbi")
    panel.set(xlabel=key, ylabel=_LABELS[measure])
    panel.xaxis.set_major_locator(MaxNLocator(integer=all(isinstance(result.varied[key], int) for result in results)))
    _spread_out(panel, "x", [result.varied[key] for result in results if key == "train_share"])
    if len(panel.lines) > 1:
        panel.legend(frameon=False)


def _wer_against(panel: Any, name: str, results: Sequence[SystemResult]) -> None:
    for number, result in enumerate(_with_wer_and(name, results)):
        style = {"color": f"C{number % 10}"}
        panel.plot(getattr(result, name), result.wer, "os^D"[number // 10 % 4], label=f" {result.name}", **style)
        panel.vlines(getattr(result, name), result.wer_low, result.wer_high, alpha=0.3, **style)
    panel.set(xlabel=_AGAINST[name], ylabel=_LABELS["wer"])
    _spread_out(panel, "x", [getattr(result, name) for result in results])
    _spread_out(panel, "y", [result.wer for result in results])
    panel.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), ncols=1 + len(panel.lines) // 16)


def _dots(panel: Any, results: Sequence[SystemResult], measure: str) -> None:
    for row, result in enumerate(results):
        if getattr(result, measure) is not None:
            panel.plot(getattr(result, measure), row, "o", color="C0")
            if measure == "wer":
                panel.hlines(row, result.wer_low, result.wer_high, color="C0")
    panel.set_yticks(range(len(results)), [result.name for result in results])
    panel.set(xlabel=_LABELS[measure], ylim=(len(results) - 0.5, -0.5))
    _spread_out(panel, "x", [getattr(result, measure) for result in results])


def _spread_out(panel: Any, axis: str, figures: Sequence[float | None]) -> None:
    """Make an axis logarithmic if one poor system would else crowd all the others into a corner."""
    known = [figure for figure in figures if figure is not None]
    if known and 0 < _WIDE_RATIO * min(known) < max(known):
        panel.set(**{f"{axis}scale": "log"})
        ticks = getattr(panel, f"{axis}axis")
        ticks.set_major_locator(LogLocator(subs=(1, 1.5, 2, 3, 5, 7)))
        ticks.set_major_formatter(StrMethodFormatter("{x:g}"))
        ticks.set_minor_formatter(NullFormatter())
