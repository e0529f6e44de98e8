"""Writing out each system's models and complete settings, with the command that gives its row again.

The command runs in the output folder, where `inputs/` links to the recipe's files, so that it holds no absolute path.
"""

import os
import re
import shlex
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

from vinsa.ablation import keys
from vinsa.ablation.lattice_sets import load_tuning
from vinsa.ablation.plan import Planned
from vinsa.ablation.provenance import short_name
from vinsa.ablation.recipe import Recipe, System
from vinsa.ablation.steps import Step
from vinsa.settings_file import read_settings, write_settings
from vinsa_support.files.result_folder import ResultFolder
from vinsa_support.files.store import load_arrays
from vinsa_support.files.writing import atomic_path


class _NoFileError(Exception):
    """A model exists only in Python."""


class Reproducer:
    def __init__(self, folder: ResultFolder, recipe: Recipe, planned: dict[str, Planned]) -> None:
        self._folder = folder
        self._recipe = recipe
        self._planned = planned
        self._names: dict[Step | Path, str] = {}

    def command(self, system: System) -> str | None:
        """Write a system's files, and return its command; or None if a model of it is the user's own class."""
        planned = self._planned[system.name]
        with suppress(_NoFileError):
            if planned.test_lattices:
                return shlex.join(["vinsa", "decode", *self._decoding(system)])
            if planned.text:
                flags = ["--no-normalize"] if system.get("normalize") is False else []
                given = planned.model, planned.text.arguments["text"]
                return shlex.join(["vinsa", "lm", "ppl", *(self._named(each, system) for each in given), *flags])
        return None

    def _decoding(self, system: System) -> list[str]:
        first = self._recipe.systems[system.get("first_pass", system.name)]
        options = read_settings(first.get("settings")) if first.get("settings") else {}
        options |= first.chosen(keys.DECODING_KEYS - {"settings"} | keys.SEARCH_KEYS) | self._tuned(first)
        if not (first.get("grammar") or first.get("no_lm")):
            options["lm"] = self._planned[first.name].model
        flags = system.chosen(keys.READING_KEYS)
        if first is not system:
            (step,) = self._planned[system.name].test_lattices
            second = step.arguments["settings"] | self._tuned(system) | {"rescore": step.arguments["model"]}
            renamed = {"lm_weight": "rescore_weight", "word_penalty": "rescore_penalty"}
            options |= {renamed.get(name, name): value for name, value in second.items()}
            if load_arrays(step.output).settings["remembers"]:
                flags |= system.chosen({"sessions", "dialogue_states"})
                flags |= {"references": system.get("test_audio")} if system.get("supervised") else {}
        name = f"systems/{self._slug(system)}.toml"
        write_settings(
            self._folder.output(name),
            {key: self._in_settings(each, first if key == "lm" else system) for key, each in options.items()},
        )
        words = [self._named(system.get("test_audio"), system), "--settings", name]
        for flag, value in flags.items():
            words += [f"--{flag.replace('_', '-')}", *([] if value is True else [self._named(value, system)])]
        return words

    def _tuned(self, system: System) -> dict[str, Any]:
        step = self._planned[system.name].tuned
        return load_tuning(step.output)[0] if step else {}

    def _slug(self, system: System) -> str:
        number = list(self._recipe.systems).index(system.name) + 1
        return f"{number}-{re.sub(r'[^A-Za-z0-9.]+', '-', system.name)[:60].strip('-')}"

    def _in_settings(self, value: Any, system: System) -> Any:
        if isinstance(value, dict) and "models" not in value and "code" not in value:
            return {name: self._in_settings(item, system) for name, item in value.items()}
        if isinstance(value, str | int | float | list):
            return value
        return f"../{self._named(value, system)}"

    def _named(self, value: Any, system: System) -> str:
        """Return an argument as a command in the output folder gives it."""
        if isinstance(value, str | int | float):
            return str(value)
        if not isinstance(value, Step | Path):
            raise _NoFileError
        if value not in self._names:
            self._names[value] = self._copied(value, system) if isinstance(value, Step) else self._linked(value)
        return self._names[value]

    def _copied(self, step: Step, system: System) -> str:
        name = f"systems/{self._slug(system)}{'.txt' if 'lines' in step.arguments else '.vlm'}"
        with atomic_path(self._folder.output(name)) as scratch:
            shutil.copyfile(step.output, scratch)
        return name

    def _linked(self, path: Path) -> str:
        name = f"inputs/{short_name(path, self._recipe).replace('/', '-')}"
        link = self._folder.path / name
        with suppress(OSError):  # some file systems have no links
            link.parent.mkdir(exist_ok=True)
            if link.is_symlink():
                link.unlink()
            link.symlink_to(os.path.relpath(path.resolve(), link.parent.resolve()))
        return name
