"""What the last release's manual shows must still be there. At a release, run this file to record the new manual's."""

import importlib
import inspect
import json
import re
from pathlib import Path

import pytest
from typer.main import get_command

from vinsa.cli import app

RECORD = Path(__file__).parent / "formats" / "interface.json"


def parameters(function):
    """Names in order. `*` marks those that must be named, and `=` those that may be left out."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:  # a plain exception
        return []
    return [
        "*" * (parameter.kind == parameter.KEYWORD_ONLY)
        + parameter.name
        + "=" * (parameter.default is not parameter.empty)
        for parameter in found
        if parameter.name != "self"
    ]


def python_interface():
    found = {}
    for package in map(importlib.import_module, ["vinsa", "lm", "acoustic", "decoder"]):
        for name in package.__all__:
            value = getattr(package, name)
            found[f"{package.__name__}.{name}"] = [] if "Get one from" in (value.__doc__ or "") else parameters(value)
            for member in (
                attribute for attribute in dir(value) if inspect.isclass(value) and not attribute.startswith("_")
            ):
                if not hasattr(Exception, member) and not hasattr(tuple, member):
                    found_member = getattr(value, member)
                    found[f"{package.__name__}.{name}.{member}"] = (
                        parameters(found_member) if callable(found_member) else []
                    )
    return found


def command_interface(command, name="vinsa"):
    """In the same notation, with a flag as a parameter that must be named."""
    found = {
        name: [
            "*" * flag.startswith("-") + flag + "=" * (not parameter.required)
            for parameter in command.params
            for flag in parameter.opts + parameter.secondary_opts
        ]
    }
    for word, inner in getattr(command, "commands", {}).items():
        found |= command_interface(inner, f"{name} {word}")
    return found


def interface():
    return python_interface() | command_interface(get_command(app))


def still_accepts(old, new):
    def names(listed, positional):
        return [entry.strip("*=") for entry in listed if not (positional and entry.startswith("*"))]

    required = {entry.strip("*") for entry in old if not entry.endswith("=")}
    return (
        set(names(old, False)) <= set(names(new, False))
        and names(new, True)[: len(names(old, True))] == names(old, True)
        and all(entry.endswith("=") or entry.strip("*") in required or entry.startswith("*-") for entry in new)
        and not any(entry.removesuffix("=") in new for entry in old if entry.endswith("="))
    )


def test_released_names_arguments_and_flags_remain():
    today, released = interface(), json.loads(RECORD.read_text())
    assert [name for name, old in released.items() if name not in today or not still_accepts(old, today[name])] == []


@pytest.mark.parametrize("new", [["a"], ["b=", "a"], ["a", "b"], ["a", "*b="], ["a", "b=", "*c"]])
def test_a_break_is_noticed(new):
    assert not still_accepts(["a", "b="], new)


def shown_in_the_manual():
    manual = "".join(page.read_text() for page in RECORD.parents[2].glob("docs/*.md"))
    for name, entries in sorted(interface().items()):
        if "." not in name:
            flags = re.findall(r"-[\w-]+", manual)
            yield name, [entry for entry in entries if not entry.startswith("*-") or entry.strip("*=") in flags]
        elif f"# {name}\n" in manual:
            yield name, entries


if __name__ == "__main__":
    lines = (f"{json.dumps(name)}: {json.dumps(signature)}" for name, signature in shown_in_the_manual())
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
