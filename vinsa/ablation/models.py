"""The models of a recipe's systems, as its steps are told of them and open them."""

import random
import re
import runpy
from itertools import groupby
from pathlib import Path
from typing import Any

import lm
from lm.model import LanguageModel
from lm.text.corpus import Text, text_lines
from vinsa.corpora.transcripts import as_text
from vinsa.models.defaults import load_lm
from vinsa_support.errors import FileError, VinsaError

# A file, a name or an object; or a table that describes a user's class, or a mixture with one, which no file can hold.
Described = Path | str | LanguageModel | dict[str, Any]
_OWN_CLASS = re.compile(r"(.+\.py):(\w+)")
_LEAST_DOCUMENTS = 20


def own_class(name: object) -> tuple[str, str] | None:
    """Return the file and the class that a name such as `mine.py:Name` gives."""
    found = _OWN_CLASS.fullmatch(str(name)) if isinstance(name, str | Path) else None
    return (found[1], found[2]) if found else None


def can_be_saved(model: object) -> bool:
    return not isinstance(model, dict) and getattr(model, "kind", None) != LanguageModel.kind


def open_model(model: Described) -> LanguageModel:
    if not isinstance(model, dict):
        return load_lm(model)
    return _instance(**model) if "code" in model else mixture(**model)


def mixture(models: list[Described], settings: dict[str, Any], layout: str | None) -> LanguageModel:
    return lm.mix(list(map(open_model, models)), **with_held_out_text(settings, layout))


def with_held_out_text(settings: dict[str, Any], layout: str | None) -> dict[str, Any]:
    return settings | {"dev": as_text([settings["dev"]], layout)} if settings.get("dev") else settings


def _instance(code: Path, name: str, arguments: dict[str, Any]) -> LanguageModel:
    plain = {key: str(value) if isinstance(value, Path) else value for key, value in arguments.items()}
    try:
        defined = runpy.run_path(str(code), run_name=code.stem)
        if name not in defined:
            raise VinsaError(f"it does not define {name}")
        model = defined[name](**plain)
    except Exception as error:
        raise FileError(code, f"making {name} failed ({type(error).__name__}: {error})", "Correct it") from None
    if not isinstance(model, LanguageModel):
        raise FileError(code, f"{name} is not a language model", "Derive it from lm.LanguageModel")
    return model


def share_of(text: Text, share: float) -> list[str]:
    """Return whole documents with this share of a text's words. Each share holds all the smaller ones.

    A text of few documents gives sentences.
    """
    documents = [[*lines, ""] for is_filled, lines in groupby(text_lines(text), bool) if is_filled]
    if len(documents) < _LEAST_DOCUMENTS:
        documents = [[line] for lines in documents for line in lines if line]
    sizes = [len(" ".join(lines).split()) for lines in documents]
    wanted = share * sum(sizes)
    chosen = []
    for number in random.Random(0).sample(range(len(documents)), len(documents)):
        if wanted > 0:
            chosen.append(number)
            wanted -= sizes[number]
    return [line for number in sorted(chosen) for line in documents[number]]
