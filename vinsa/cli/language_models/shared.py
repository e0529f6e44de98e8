"""Arguments and steps that the `lm` commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import lm
from vinsa.cli.console import say
from vinsa_support.errors import StrPath

if TYPE_CHECKING:
    from lm.model import LanguageModel

Model = Annotated[Path, Argument(metavar="LM", help="A language model.")]
Texts = Annotated[
    list[Path], Argument(metavar="TEXT", help="Texts with a sentence on each line, transcripts or corpora.")
]
ModelOutput = Annotated[
    Path,
    Option(
        "-o",
        "--output",
        help="The model to write: ARPA if it ends in .arpa or .arpa.gz, else native.",
        rich_help_panel="Output",
    ),
]
EditedClasses = Annotated[Path | None, Option("--classes", help="New members for a class model's classes.")]


def text_of(*paths: Path, layout: str | None) -> list[StrPath]:
    """Return files and corpora in any layout as one text."""
    from vinsa.corpora.transcripts import as_text

    return as_text(paths, layout)


def open_model(path: Path, classes: Path | None = None) -> "LanguageModel":
    from vinsa.models.defaults import load_lm, with_classes

    return with_classes(load_lm(path), classes, path)


def write_model(model: "LanguageModel", path: StrPath) -> None:
    lm.save(model, path)
    report_written(model.facts(), path)


def report_written(facts: dict[str, Any], path: StrPath) -> None:
    sizes = [f"{facts[name]:,} {name}" for name in ("words", "classes", "states", "arcs", "features") if name in facts]
    found = [f"{name} {facts[name]}" for name in ("alpha", "alphas", "beta") if name in facts]
    say(f"Wrote {path} ({facts['kind']}): {', '.join(sizes + found)}.")
