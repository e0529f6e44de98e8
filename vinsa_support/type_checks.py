"""Checking the types of a public function's arguments, so that a wrong one raises `VinsaError` at the door."""

import inspect
import os
import types
import typing
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from numbers import Integral, Real
from typing import Any, TypeVar, cast

from vinsa_support.errors import VinsaError

Function = TypeVar("Function", bound=Callable[..., Any])

_DESCRIPTIONS = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    os.PathLike: "a path",
    Iterable: "a list",
    Mapping: "a mapping",
    Callable: "a function",
}
_MAY_BE_WHOLE_FLOATS = "sample_rate", "max_active"  # programs compute these, and have always been allowed to


def checks_types(function: Function) -> Function:
    """Make a function refuse arguments that do not fit its annotations. The items of containers are not checked."""
    parameters = inspect.signature(function).parameters.values()
    positional = [each.name for each in parameters if each.kind == each.POSITIONAL_OR_KEYWORD]
    annotations = {
        each.name: each.annotation
        for each in parameters
        if each.kind != each.VAR_KEYWORD and not isinstance(each.annotation, str) and each.annotation is not each.empty
    }

    @wraps(function)
    def checked(*arguments: Any, **named: Any) -> Any:
        for name, value in [*zip(positional, arguments, strict=False), *named.items()]:
            if name in annotations:
                check_type(name, value, _alternatives(annotations[name]))
        return function(*arguments, **named)

    return cast(Function, checked)


def check_type(name: str, value: object, allowed: Iterable[Any]) -> None:
    """Refuse a value that has none of the allowed types. A class may be given by name, which saves importing it."""
    allowed = list(allowed)
    if name in _MAY_BE_WHOLE_FLOATS and isinstance(value, Real) and float(value).is_integer():
        return
    if any(_fits(value, kind) for kind in allowed):
        return
    described = dict.fromkeys(_describe(kind) for kind in allowed if kind is not types.NoneType)
    if "a path" in described:
        described.pop("text", None)
    found = repr(value) if value is None or isinstance(value, str | Real) else f"a {type(value).__name__}"
    raise VinsaError(f"{name} must be {' or '.join(described)}, not {found[:80]}.")


def _alternatives(annotation: Any) -> list[Any]:
    origin = typing.get_origin(annotation)
    if origin in (types.UnionType, typing.Union):
        return [kind for part in typing.get_args(annotation) for kind in _alternatives(part)]
    kind = origin or annotation
    if kind is dict:
        return [Mapping]
    is_list = origin is not None and issubclass(kind, Iterable) and not issubclass(kind, Mapping)
    return [Iterable if is_list else kind]


def _fits(value: object, kind: Any) -> bool:
    if isinstance(kind, str):
        return any(base.__name__ == kind for base in type(value).__mro__)
    if kind is bool:  # numpy's is no subclass of anything
        return value is None or isinstance(value, Integral) or type(value).__name__.startswith("bool")
    if kind is int:
        return isinstance(value, Integral) and not isinstance(value, bool)
    if kind is float:
        return isinstance(value, Real)
    return kind is Any or not isinstance(kind, type) or isinstance(value, kind)


def _describe(kind: Any) -> str:
    return _DESCRIPTIONS.get(kind) or f"a {getattr(kind, '__name__', kind)}"
