"""The benchmarks' plots."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter, StrMethodFormatter

from vinsa.ablation.plots import STYLE
from vinsa_support.files import atomic_path


class Point(NamedTuple):
    x: float
    y: float
    label: str = ""


class Panel(NamedTuple):
    x_label: str
    y_label: str
    curves: Mapping[str, Sequence[Point]]


def save_chart(path: Path, rows: Sequence[Sequence[Panel]]) -> None:
    """Every x axis is logarithmic."""
    with matplotlib.rc_context(STYLE), atomic_path(path) as scratch:
        figure = Figure(figsize=(8, 1.5 + 2 * len(rows)), layout="constrained")
        grid = figure.subplots(len(rows), len(rows[0]), squeeze=False)
        for axes, panel in zip(grid.flat, (panel for row in rows for panel in row), strict=True):
            for name, points in panel.curves.items():
                axes.plot([own.x for own in points], [own.y for own in points], "o-", label=name)
                for own in points:
                    axes.annotate(own.label, own[:2], xytext=(3, 5), textcoords="offset points")
            axes.set(xlabel=panel.x_label, ylabel=panel.y_label, xscale="log")
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
            if len(panel.curves) > 1:
                axes.legend(frameon=False)
        figure.savefig(scratch, format="svg", metadata={"Date": None, "Creator": None})
