"""Declaring an option once, as a field of a dataclass.

The command line, recipes, settings files, Python signatures and the reference are all derived from these fields.
"""

import difflib
import inspect
import os
import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any, Self, TypeVar

from vinsa_support.errors import VinsaError, require
from vinsa_support.type_checks import check_type

Documented = TypeVar("Documented")
_TOML_TYPES = {str: "text in quotes", int: "a whole number", float: "a number", bool: "true or false", dict: "a table"}


@dataclass(frozen=True, kw_only=True)
class Setting:
    """All that is known of one option."""

    default: Any
    help: str
    kind: type | None = None  # as a command or a file gives it; None for what only Python can give
    is_list: bool = False
    also: Sequence[Any] = ()  # further types that Python may give, or their names
    group: str = "Other"  # its heading in a command's help
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    default_note: str = ""  # what a command's help adds to the default
    flag: str | None = None  # its spelling on the command line, or a single letter besides
    may_be_name: bool = False  # where no file has this path, it may name a built-in or a published model

    def check(self, name: str, value: Any) -> None:
        """Refuse a value from Python that has the wrong type or lies out of range."""
        if value is None and self.default is None:
            return
        if self.is_list:
            require(
                isinstance(value, Iterable) and not isinstance(value, str), f"{name} must be a list, not {value!r}."
            )
        kinds = [str, os.PathLike] if self.kind is Path else [self.kind]
        for item in value if self.is_list else [value]:
            check_type(name, item, [*filter(None, kinds), *self.also])
            if self.choices and item not in self.choices:
                raise VinsaError(
                    f"The {name} must be one of its choices, not {item!r}. Choose from: {', '.join(self.choices)}."
                )
            if self.limits and not self.limits[0] <= item <= self.limits[1]:
                raise VinsaError(f"The {name} must be from {self.limits[0]:g} to {self.limits[1]:g}, not {item}.")

    def from_toml(self, name: str, value: Any) -> Any:
        """Return a value of a TOML file, once its type is checked. A single value may stand for a list of one."""
        items = value if self.is_list and isinstance(value, list) else [value]
        kind = str if self.kind in (Path, None) else self.kind
        allowed = [kind, int] if kind is float or int in self.also else [kind]
        if not all(type(item) in allowed for item in items):
            prefix = "a list, each " if self.is_list else ""
            raise VinsaError(f"{name} must be {prefix}{_TOML_TYPES[kind]}; not {value!r}.")
        return items if self.is_list else value


def setting(default: Any, help: str, kind: type | None = None, **details: Any) -> Any:
    """Return a dataclass field that declares an option. Its `kind` is by default the type of its default."""
    if kind is None and default is not None:
        kind = type(default)
    return field(default=default, metadata={"setting": Setting(default=default, help=help, kind=kind, **details)})


def settings_of(*classes: type) -> Mapping[str, Setting]:
    """Return the options that these dataclasses declare, by name."""
    declared = (each for options in classes for each in fields(options))
    return {each.name: each.metadata["setting"] for each in declared if "setting" in each.metadata}


def refuse_unknown(given: Iterable[str], known: Iterable[str], noun: str = "option") -> None:
    """Refuse the first name that is not known, and suggest the closest one that is."""
    known = list(known)
    for name in given:
        if name not in known:
            close = difflib.get_close_matches(name, known, 1)
            remedy = f"Did you mean {close[0]!r}?" if close else "See the manual for the list."
            raise VinsaError(f"There is no {noun} {name!r}. {remedy}")


def by_declared_names(table: Mapping[str, Any], declared: Mapping[str, Setting]) -> dict[str, Any]:
    """Return a TOML table under the options' own names. A key may also be spelled as its flag is, without `--`."""
    aliases = {each.flag[2:]: name for name, each in declared.items() if each.flag and each.flag.startswith("--")}
    return {aliases.get(key, key.replace("-", "_")): value for key, value in table.items()}


def given_only(values: Mapping[str, Any]) -> dict[str, Any]:
    """Return the values that were given. None always means that one was not."""
    return {name: value for name, value in values.items() if value is not None}


@dataclass(frozen=True, kw_only=True)
class Options:
    """A set of declared options, whose types and ranges are checked when it is made."""

    def __post_init__(self) -> None:
        for name, declared in settings_of(type(self)).items():
            declared.check(name, getattr(self, name))

    @classmethod
    def from_arguments(cls, given: Mapping[str, Any]) -> Self:
        """Internal: return the options that a caller's keyword arguments give."""
        refuse_unknown(given, settings_of(cls))
        return cls(**given_only(given))


def only_of(options: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the given values that a dataclass declares."""
    declared = settings_of(options)
    return {name: value for name, value in given.items() if name in declared}


def all_but(options: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return those of the given values that a dataclass does not declare."""
    declared = settings_of(options)
    return {name: value for name, value in given.items() if name not in declared}


def takes_options(*classes: type) -> Callable[[Documented], Documented]:
    """Spell out the `**options` of a function or class in its signature, and explain them in its docstring."""

    def decorate(target: Any) -> Any:
        signature = inspect.signature(target)
        parameters = [each for each in signature.parameters.values() if each.kind != each.VAR_KEYWORD]
        declared = settings_of(*classes)
        for name, option in declared.items():
            if name not in [each.name for each in parameters]:
                parameters.append(inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=option.default))
        target.__signature__ = signature.replace(parameters=parameters)
        entries = "\n".join(f"{name}: {option.help}" for name, option in declared.items())
        target.__doc__ = f"{inspect.cleandoc(target.__doc__ or '')}\n\nOptions:\n{textwrap.indent(entries, '    ')}\n"
        return target

    return decorate
