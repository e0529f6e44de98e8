"""The plot of WER against the search's CPU time."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.figure import Figure

from vinsa.ablation.plots import STYLE
from vinsa_support.files.writing import atomic_path


def save_chart(points: Sequence[Sequence[Any]], path: Path) -> None:
    """Draw a panel for each LM, from rows of the LM, the search, the beam, the WER and the time."""
    models = list(dict.fromkeys(point[0] for point in points))
    with matplotlib.rc_context(STYLE), atomic_path(path) as scratch:
        figure = Figure(figsize=(8, 3.2), layout="constrained")
        for panel, model in zip(figure.subplots(1, len(models), squeeze=False)[0], models, strict=True):
            for search in dict.fromkeys(point[1] for point in points):
                curve = [point for point in points if point[0] == model and point[1] == search]
                panel.plot(
                    [float(point[4]) for point in curve], [float(point[3]) for point in curve], "o-", label=search
                )
            panel.set(title=model, xlabel="CPU / audio", ylabel="WER %", xscale="log")
            panel.legend(frameon=False)
        figure.savefig(scratch, format="svg", metadata={"Date": None, "Creator": None})
