"""The plots of a report, as SVG. A grid over a number gives curves; anything else, a dot for each system."""

import io
from collections.abc import Sequence
from typing import Any

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vinsa.ablation.results import SystemResult

STYLE: Any = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "vinsa",
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.alpha": 0.3,
}
_LABELS = {"perplexity": "perplexity", "wer": "WER %, with 95% interval"}


def plot_group(results: Sequence[SystemResult]) -> str | None:
    measures = [name for name in _LABELS if sum(getattr(own, name) is not None for own in results) > 1]
    if not measures:
        return None
    shown = [own for own in results if not own.error]
    numeric = [key for key in shown[0].varied if all(type(own.varied.get(key)) in (int, float) for own in shown)]
    if len({repr(own.varied) for own in shown}) < len(shown):  # several grids, whose points must not be joined
        numeric = []
    with matplotlib.rc_context(STYLE):
        figure = Figure(figsize=(9, 3.2 if numeric else 0.8 + 0.28 * len(shown)), layout="constrained")
        panels = figure.subplots(1, len(measures), squeeze=False, sharey=not numeric)[0]
        for panel, measure in zip(panels, measures, strict=True):
            if numeric:
                _curves(panel, shown, measure, numeric[-1])
            else:
                _dots(panel, shown, measure)
        figure.savefig(output := io.StringIO(), format="svg", metadata={"Date": None, "Creator": None})
    return output.getvalue()


def _curves(panel: Any, results: Sequence[SystemResult], measure: str, key: str) -> None:
    curves: dict[str, list[SystemResult]] = {}
    for own in sorted((own for own in results if getattr(own, measure) is not None), key=lambda own: own.varied[key]):
        curves.setdefault(", ".join(f"{name} {value}" for name, value in own.varied.items() if name != key), []).append(
            own
        )
    for label, curve in curves.items():
        x = [own.varied[key] for own in curve]
        (line,) = panel.plot(
            x, [getattr(own, measure) for own in curve], "o-", label=label or "forward" * (measure != "wer")
        )
        if measure == "wer":
            panel.fill_between(
                x, [own.wer_low for own in curve], [own.wer_high for own in curve], alpha=0.15, color=line.get_color()
            )
        elif len(curves) == 1 and all(own.viterbi_perplexity for own in curve):
            panel.plot(x, [own.viterbi_perplexity for own in curve], "s--", label="Viterbi")
    panel.set(xlabel=key, ylabel=_LABELS[measure])
    panel.xaxis.set_major_locator(MaxNLocator(integer=all(isinstance(own.varied[key], int) for own in results)))
    if len(panel.lines) > 1:
        panel.legend(frameon=False)


def _dots(panel: Any, results: Sequence[SystemResult], measure: str) -> None:
    for row, own in enumerate(results):
        if getattr(own, measure) is not None:
            panel.plot(getattr(own, measure), row, "o", color="C0")
            if measure == "wer":
                panel.hlines(row, own.wer_low, own.wer_high, color="C0")
    panel.set_yticks(range(len(results)), [own.name for own in results])
    panel.set(xlabel=_LABELS[measure], ylim=(len(results) - 0.5, -0.5))
