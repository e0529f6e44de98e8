"""Pickling an object as its arguments, so that another process loads the same models for itself."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from vinsa.options import RecognizerOptions
from vinsa_support.errors import collecting_warnings
from vinsa_support.settings import settings_of


class Reloadable:
    """A base for classes whose constructors take keyword arguments and load models."""

    def _keep_arguments(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Remember the arguments, and return them in a form that can be read twice."""
        listed = rereadable(dict(arguments))
        self._arguments = with_absolute_paths(listed)
        return listed

    def __reduce__(self) -> tuple[Any, ...]:
        return _load_again, (type(self), self._arguments)


def rereadable(value: Any) -> Any:
    """Return arguments with each iterator made into a list, which can be read twice."""
    if isinstance(value, dict):
        return {key: rereadable(each) for key, each in value.items()}
    is_view = isinstance(value, type({}.keys()) | type({}.values()))
    return list(value) if isinstance(value, Iterator | list) or is_view else value


def with_absolute_paths(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Return arguments as a process with another working folder needs them."""
    declared = settings_of(RecognizerOptions)
    paths = {
        name: _absolute(value) for name, value in arguments.items() if name in declared and declared[name].kind is Path
    }
    if arguments.get("lists"):
        paths["lists"] = {name: _absolute(entries) for name, entries in arguments["lists"].items()}
    return {**arguments, **paths}


def _absolute(value: Any) -> Any:
    is_path = isinstance(value, str | os.PathLike) and os.path.exists(value)  # noqa: PTH110
    return Path(value).absolute() if is_path else value


def _load_again(kind: type, arguments: dict[str, Any]) -> Any:
    with collecting_warnings():  # the user has seen them
        return kind(**arguments)
