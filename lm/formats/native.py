"""The native format: a model's arrays as they are, opened by memory map.

A model made of other models keeps their settings in a list, and their arrays under the prefixes 0/, 1/, ...
"""

from importlib import import_module
from typing import Any

import numpy as np

from lm.model import LanguageModel, Parts
from vinsa_support.errors import FileError, StrPath, VinsaError
from vinsa_support.files.store import Stored, load_arrays, save_arrays

KIND = "language model"
VERSION = 2
_CLASSES = {  # imported only when a file needs them
    "automaton": ("lm.automaton", "Automaton"),
    "vnsa": ("lm.vnsa.model", "Vnsa"),
    "class": ("lm.classes.model", "ClassModel"),
    "grammar": ("lm.grammar.model", "Grammar"),
    "mixture": ("lm.adaptive.mixture", "Mixture"),
    "maxent": ("lm.adaptive.maxent.model", "MaxentModel"),
    "pos-cache": ("lm.adaptive.pos_cache", "PosCacheModel"),
    "topics": ("lm.adaptive.topics", "TopicMixture"),
    "retrieval": ("lm.adaptive.retrieval", "RetrievalModel"),
    "dialogue": ("lm.adaptive.dialogue", "DialogueModel"),
}


def write_native(model: LanguageModel, path: StrPath) -> None:
    arrays: dict[str, np.ndarray] = {}
    settings = _flatten(model, "", arrays)
    save_arrays(path, KIND, VERSION, arrays, settings)


def read_native(path: StrPath) -> LanguageModel:
    stored = load_arrays(path)
    stored.expect(KIND, VERSION)
    try:
        return _rebuild(stored, stored.settings, "")
    except FileError:
        raise
    except VinsaError as fault:
        raise stored.damaged(str(fault).rstrip(".")) from None
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        raise stored.damaged("a part is missing or of the wrong type") from None


def _flatten(model: LanguageModel, prefix: str, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    parts = model.parts()
    arrays.update({prefix + name: array for name, array in parts.arrays.items()})
    models = [_flatten(inner, f"{prefix}{number}/", arrays) for number, inner in enumerate(parts.models)]
    return parts.settings | {"type": model.kind} | ({"models": models} if models else {})


def _rebuild(stored: Stored, settings: dict[str, Any], prefix: str) -> LanguageModel:
    if settings["type"] not in _CLASSES:
        raise FileError(stored.path, f"this release does not know {settings['type']!r} models", "Upgrade Vinsa")
    module, name = _CLASSES[settings["type"]]
    arrays = {key.removeprefix(prefix): array for key, array in stored.arrays.items() if key.startswith(prefix)}
    models = [_rebuild(stored, inner, f"{prefix}{number}/") for number, inner in enumerate(settings.get("models", []))]
    model_class: type[LanguageModel] = getattr(import_module(module), name)
    return model_class.from_parts(Parts(settings, arrays, models))
