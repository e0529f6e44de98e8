"""The benchmarks' plots."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import matplotlib
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from vinsa.ablation.plots import STYLE
from vinsa_support.files.writing import atomic_path


class Point(NamedTuple):
    x: float
    y: float
    label: str = ""


class Panel(NamedTuple):
    x_label: str
    y_label: str
    curves: Mapping[str, Sequence[Point]]
    is_logarithmic: bool = True  # its x axis


def save_chart(path: Path, rows: Sequence[Sequence[Panel]]) -> None:
    with matplotlib.rc_context(STYLE), atomic_path(path) as scratch:
        figure = Figure(figsize=(8, 1.5 + 2 * len(rows)), layout="constrained")
        grid = figure.subplots(len(rows), len(rows[0]), squeeze=False)
        for axes, panel in zip(grid.flat, (panel for row in rows for panel in row), strict=True):
            for name, points in panel.curves.items():
                axes.plot([point.x for point in points], [point.y for point in points], "o-", label=name)
                for index, point in enumerate(points):  # above and below in turn, since points may be close
                    offset = 0, (7, -13)[(index + len(axes.lines)) % 2]
                    axes.annotate(point.label, point[:2], xytext=offset, textcoords="offset points", ha="center")
            axes.set(xlabel=panel.x_label, ylabel=panel.y_label, xscale="log" if panel.is_logarithmic else "linear")
            axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
            if panel.is_logarithmic:
                axes.xaxis.set_major_locator(LogLocator(subs=(1, 3)))
            axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))
            axes.xaxis.set_minor_formatter(NullFormatter())
            if len(panel.curves) > 1:
                axes.legend(frameon=False)
        figure.savefig(scratch, format="svg", metadata={"Date": None, "Creator": None})
