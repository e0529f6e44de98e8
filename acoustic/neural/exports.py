"""The files of an exported network, as Hugging Face and sherpa-onnx lay them out."""

from pathlib import Path
from typing import Any

from acoustic.audio.reading import check_rate
from vinsa_support.errors import FileError, StrPath, option
from vinsa_support.text import read_json_object

_GRAPH = "model.onnx"
_SUBFOLDER = "onnx"
_TOKEN_FILES = "tokens.txt", "vocab.json", "vocab.txt", "tokenizer.json"
_CHECKPOINTS = "model.safetensors", "pytorch_model.bin"


def onnx_file(source: StrPath) -> Path | None:
    """Return the graph that a path names or holds; None if it is some other kind of model."""
    path = Path(source)
    if path.suffix.lower() == ".onnx" and not path.is_dir():
        if not path.is_file():
            raise FileError(path, "no such file", "Check the path")
        return path
    found = next((candidate for candidate in (path / _GRAPH, path / _SUBFOLDER / _GRAPH) if candidate.is_file()), None)
    if not found and any((path / name).is_file() for name in _CHECKPOINTS):
        remedy = f"Export it to {_GRAPH} in that folder, or wrap it in a CtcModel; see docs/neural-models.md"
        raise FileError(path, "this is a PyTorch checkpoint", remedy)
    return found


def token_file(graph: Path) -> Path:
    if found := _beside(graph, *_TOKEN_FILES):
        return found
    raise FileError(graph.parent, "it has no tokens.txt or vocab.json", f"Add one, or give {option('tokens')}")


def with_added_tokens(names: list[str], graph: Path, columns: int) -> list[str]:
    """Return the names of all the columns. A fine-tuned model often has columns for tokens that are listed apart."""
    added = _settings(_beside(graph, "added_tokens.json")) if len(names) < columns else {}
    by_column = {column: name for name, column in added.items() if isinstance(column, int)}
    missing = range(len(names), columns)
    return (
        names + [by_column[column] for column in missing] if all(column in by_column for column in missing) else names
    )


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
    folders = [graph.parent, *[graph.absolute().parent.parent] * (graph.absolute().parent.name == _SUBFOLDER)]
    return next((folder / name for folder in folders for name in names if (folder / name).is_file()), None)


def _settings(path: Path | None) -> dict[str, Any]:
    return read_json_object(path) if path else {}
