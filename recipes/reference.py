"""Write docs/reference.md from the docstrings of the public names."""

import ast
import dataclasses
import importlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from types import FunctionType
from typing import Any

from vinsa_support.files.text import write_lines
from vinsa_support.own_source import SOURCE_ROOT
from vinsa_support.settings import settings_of

PAGE = SOURCE_ROOT / "docs" / "reference.md"
PACKAGES = "vinsa", "lm", "acoustic", "decoder"
_MADE_BY_US = re.compile(r"Get one from|Made by|What `[\w.]+` returns|fields are internal")
_SECTION = re.compile(r"(?m)^(Args|Raises|Attributes|Options|Example):\n((?: {4}.*\n?)+)")


def public_names() -> Iterator[tuple[str, Any]]:
    """Each once, and after a class its own methods and properties."""
    seen = set()
    for package in map(importlib.import_module, PACKAGES):
        for name in sorted(package.__all__, key=str.lower):
            value = getattr(package, name)
            if callable(value) and id(value) not in seen:
                seen.add(id(value))
                yield f"{package.__name__}.{name}", value
                if inspect.isclass(value):
                    yield from (
                        (f"{package.__name__}.{name}.{member_name}", member) for member_name, member in _members(value)
                    )


def _members(kind: type) -> Iterator[tuple[str, Any]]:
    for name, member in vars(kind).items():
        overrides = any(hasattr(base, name) for base in kind.__mro__[1:])
        if not name.startswith("_") and not overrides and isinstance(member, property | FunctionType | classmethod):
            member = getattr(kind, name)
            if not (member.__doc__ or "").startswith("Internal"):
                yield name, member


def arguments(value: Any) -> list[inspect.Parameter] | None:
    """None for what users do not call: a property, a record, or a class whose objects Vinsa makes."""
    is_made_by_us = inspect.isclass(value) and _MADE_BY_US.search(value.__doc__ or "")
    if not callable(value) or dataclasses.is_dataclass(value) or is_made_by_us:
        return None
    try:
        found = inspect.signature(value).parameters.values()
    except ValueError:  # a plain exception
        return None
    return [parameter.replace(annotation=parameter.empty) for parameter in found if parameter.name != "self"]


def _declared_options(kind: type) -> Iterator[str]:
    if declared := settings_of(kind):
        yield ""
        yield from (f"- `{name}={each.default!r}`: {each.help}" for name, each in declared.items())


def _fields(kind: type) -> Iterator[str]:
    """Yield the fields that are not declared options, as the source has them, with their comments."""
    lines = textwrap.dedent(inspect.getsource(kind)).splitlines()
    (definition,) = ast.parse("\n".join(lines)).body
    for node in getattr(definition, "body", ()):
        line = lines[node.lineno - 1].strip()
        is_field = isinstance(node, ast.AnnAssign) and not line.startswith("_")
        if is_field and line.partition(":")[0] not in settings_of(kind):
            declaration = re.sub(r" = field\(.*", "", ast.unparse(node))
            _, mark, comment = lines[(node.end_lineno or node.lineno) - 1].partition("  # ")
            yield declaration + mark + comment


def _listed(section: re.Match[str]) -> str:
    if section[1] == "Example":
        return f"```pycon\n{textwrap.dedent(section[2]).rstrip()}\n```\n"
    entries = re.findall(r"(?m)^ {4}(\S+): (.*(?:\n {8}.*)*)", section[2])
    heading = "" if section[1] == "Args" else f"{section[1]}:\n\n"
    return heading + "".join(f"- `{name}`: {' '.join(text.split())}\n" for name, text in entries)


def page_lines() -> Iterator[str]:
    yield "# Python reference"
    yield "\n`python -m recipes.reference` writes this page from the docstrings. Inherited methods are left out."
    for name, value in public_names():
        yield f"\n{'#' * (name.count('.') + 1)} {name}"
        text = inspect.cleandoc(value.__doc__ or "")
        if (parameters := arguments(value)) is not None:
            call = f"{name.rpartition('.')[2]}{inspect.Signature(parameters)}"
            yield "\n```text\n" + textwrap.fill(call, 110, subsequent_indent="    ", break_on_hyphens=False) + "\n```"
        if text and not text.startswith(f"{name.rpartition('.')[2]}("):  # which a dataclass makes up
            yield "\n" + _SECTION.sub(_listed, text).rstrip()
        if inspect.isclass(value) and dataclasses.is_dataclass(value) and not _MADE_BY_US.search(text):
            yield from _declared_options(value)
            if plain_fields := list(_fields(value)):
                yield "\n```text\n" + "\n".join(plain_fields) + "\n```"


if __name__ == "__main__":
    write_lines(PAGE, page_lines())
