"""Arguments and steps that the `lm` commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import lm
from vinsa.cli.console import say
from vinsa_support.errors import FileError, VinsaError

if TYPE_CHECKING:
    from lm.model import LanguageModel

Model = Annotated[Path, Argument(metavar="LM", help="A language model.")]
Texts = Annotated[list[Path], Argument(metavar="TEXT", help="One sentence a line; a blank line ends a document.")]
Output = Annotated[Path, Option("-o", "--output", help="ARPA if it ends in .arpa or .arpa.gz, else native.")]
EditedClasses = Annotated[Path | None, Option("--classes", help="New members for a class model's classes.")]


def open_model(path: Path, classes: Path | None = None) -> "LanguageModel":
    from vinsa.models.defaults import load_lm

    model = load_lm(path)
    if classes is None:
        return model
    if not isinstance(model, lm.ClassModel):
        raise FileError(path, "the model has no classes", "Train it with --classes")
    return model.with_classes(classes)


def write_model(model: "LanguageModel", path: Path) -> None:
    lm.save(model, path)
    report_written(model.facts(), path)


def report_written(facts: dict[str, Any], path: Path) -> None:
    sizes = [f"{facts[name]:,} {name}" for name in ("words", "classes", "states", "arcs", "features") if name in facts]
    found = [f"{name} {facts[name]}" for name in ("alpha", "alphas", "beta") if name in facts]
    say(f"Wrote {path} ({facts['kind']}): {', '.join(sizes + found)}.")


def names(text: str) -> tuple[str, ...]:
    """A list with commas between; `none` is the empty one."""
    return () if text == "none" else tuple(text.replace(",", " ").split())


def numbers(text: str, option: str, kind: type = float) -> list:
    try:
        return [kind(part) for part in names(text)]
    except ValueError:
        raise VinsaError(f"{option} takes numbers with commas between them, not {text!r}.") from None
