"""The files of an exported network, as Hugging Face and sherpa-onnx lay them out."""

import os
import re
from pathlib import Path
from typing import Any

from acoustic.audio.raw import check_rate
from vinsa_support.errors import FileError, StrPath, option
from vinsa_support.files.text import read_json_object

_SUBFOLDER = "onnx"
_GRAPHS = "model.onnx", "model.int8.onnx", "model.fp16.onnx", "model_quantized.onnx"
_TOKEN_FILES = "tokens.txt", "vocab.json", "vocab.txt", "tokenizer.json"


def onnx_file(source: StrPath) -> Path | None:
    """Return the graph that a path names or holds, or None if it is some other kind of model."""
    path = Path(source)
    if path.suffix.lower() == ".onnx" and not path.is_dir():
        if not path.is_file():
            raise FileError(path, "no such file", "Check the path")
        return path
    candidates = (folder / name for name in _GRAPHS for folder in (path, path / _SUBFOLDER))
    return next(filter(os.path.isfile, candidates), None)


def card_language(folder: Path) -> str | None:
    """Return the language that a model's card declares: "en" if English is its only one, else the first other."""
    try:
        card = (folder / "README.md").read_text("utf-8", "replace")
    except OSError:
        return None
    front_matter = re.match(r"(?s)\s*---\n(.*?)\n---", card)
    entry = front_matter and re.search(r"(?m)^language:(.*(?:\n\s*- .*)*)", front_matter[1])
    codes = [language_code(word) for word in re.findall(r"[A-Za-z][\w-]*", entry[1])] if entry else []
    codes = [code for code in codes if not re.fullmatch(r"(?i)multi-?lingual", code)]  # which names none
    return next((code for code in codes if code != "en"), "en" if codes else None)


def language_code(name: str) -> str:
    """Return "en" for any name of English, and other names as they are."""
    return "en" if re.fullmatch(r"(?i)(en|eng|english)([-_]\w+)?", name) else name


def token_file(graph: Path) -> Path:
    if found := _beside(graph, *_TOKEN_FILES):
        return found
    raise FileError(graph.parent, "it has no tokens.txt or vocab.json", f"Add one, or give {option('tokens')}")


def preprocessing(graph: Path) -> tuple[int, bool]:
    """Return the sample rate, and whether to normalise. Transformers 5 nests these in the processor's settings."""
    path = _beside(graph, "preprocessor_config.json", "processor_config.json")
    settings = _settings(path)
    try:
        settings = settings.get("feature_extractor", settings)
        rate = int(settings.get("sampling_rate", 16000))
        normalizes = bool(settings.get("do_normalize"))
    except (ValueError, TypeError, AttributeError, OverflowError):
        raise FileError(path or graph, "its settings cannot be read", "Get an intact copy") from None
    check_rate(rate, str(path))
    return rate, normalizes


def _beside(graph: Path, *names: str) -> Path | None:
    folders = [graph.parent]
    if graph.absolute().parent.name == _SUBFOLDER:
        folders.append(graph.absolute().parent.parent)
    return next((folder / name for folder in folders for name in names if (folder / name).is_file()), None)


def _settings(path: Path | None) -> dict[str, Any]:
    return read_json_object(path) if path else {}
