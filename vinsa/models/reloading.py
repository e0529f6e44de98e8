"""Pickling an object as its arguments, so that another process loads the same models for itself."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from vinsa_support.errors import collecting_warnings


class Reloadable:
    """A base for classes whose constructors take keyword arguments and load models."""

    def _keep_arguments(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Remember the arguments, and return them with each iterator made into a list, which can be read twice."""
        rereadable = {name: _rereadable(value) for name, value in arguments.items()}
        self._arguments = {name: _absolute(name, value) for name, value in rereadable.items()}
        return rereadable

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_again, (type(self), self._arguments)


def _rereadable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _rereadable(each) for key, each in value.items()}
    is_view = isinstance(value, type({}.keys()) | type({}.values()))
    return list(value) if isinstance(value, Iterator | list) or is_view else value


def _absolute(name: str, value: Any) -> Any:
    """Return a path as a process with another working folder needs it."""
    if name == "lists" and isinstance(value, dict):
        return {key: _absolute("", each) for key, each in value.items()}
    is_text = name in ("keywords", "rule", "blank", "separator", "preset", "device", "language") and isinstance(
        value, str
    )
    is_path = isinstance(value, str | os.PathLike) and not is_text and os.path.exists(value)  # noqa: PTH110
    return Path(value).absolute() if is_path else value


def _load_again(kind: type, arguments: dict[str, Any]) -> Any:
    with collecting_warnings():  # the user has seen them
        return kind(**arguments)
