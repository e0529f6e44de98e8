"""From state scores to words: dictionaries, the beam search, and word error rate."""

from importlib import import_module
from typing import Any

import lazy_loader

from vinsa_support.own_source import refuse_hidden_packages

refuse_hidden_packages("acoustic", "lm")
_lazy_attribute, _, __all__ = lazy_loader.attach_stub(__name__, __file__)  # the names are in __init__.pyi
__all__ += ["read_transcripts"]


def __getattr__(name: str) -> Any:
    if name == "read_transcripts":  # released under this name too, although it reads whole corpora
        return import_module("vinsa").read_transcripts
    return _lazy_attribute(name)


def __dir__() -> list[str]:
    return sorted(__all__)
