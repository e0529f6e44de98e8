"""Arguments and steps that the `lm` commands share."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import lm
from vinsa.cli.console import say
from vinsa_support.files.outputs import protected_output

if TYPE_CHECKING:
    from lm.model import LanguageModel

Model = Annotated[Path, Argument(metavar="LM", help="A language model.")]
Texts = Annotated[
    list[Path], Argument(metavar="TEXT", help="Texts with a sentence on each line, transcripts or corpora.")
]
Output = Annotated[
    Path,
    Option(
        "-o",
        "--output",
        help="The model to write: ARPA if it ends in .arpa or .arpa.gz, else native.",
        rich_help_panel="Output",
    ),
]
EditedClasses = Annotated[Path | None, Option("--classes", help="New members for a class model's classes.")]


def text_of(*paths: Path) -> list[str | Path]:
    """Return files and corpora in any layout as one text."""
    from vinsa.corpora.transcripts import as_text

    return as_text(paths)


def open_model(path: Path, classes: Path | None = None) -> "LanguageModel":
    from vinsa.models.defaults import load_lm, with_classes

    return with_classes(load_lm(path), classes, path)


def model_output(path: Path, overwrite: bool) -> AbstractContextManager[None]:
    from lm.formats.detect import MODEL_FILE  # imports numpy

    return protected_output(path, MODEL_FILE, overwrite)


def write_model(model: "LanguageModel", path: Path) -> None:
    lm.save(model, path)
    report_written(model.facts(), path)


def report_written(facts: dict[str, Any], path: Path) -> None:
    sizes = [f"{facts[name]:,} {name}" for name in ("words", "classes", "states", "arcs", "features") if name in facts]
    found = [f"{name} {facts[name]}" for name in ("alpha", "alphas", "beta") if name in facts]
    say(f"Wrote {path} ({facts['kind']}): {', '.join(sizes + found)}.")
