"""Reading a recipe. Every mistake in it is found, and reported at once, before any work starts."""

import difflib
import itertools
import math
import os
import re
from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from acoustic.audio.noises import MADE_NOISES
from decoder.search.options import SearchOptions
from decoder.wer.options import ScoringOptions
from lm.adaptive.cache import Cache, named_caches
from lm.model import LanguageModel
from lm.options import ADAPTIVE_METHODS, TrainOptions
from vinsa.ablation.keys import (
    FOLDER_KEYS,
    KEYS,
    RESCORING_KEYS,
    SCORING_KEYS,
    SEARCH_KEYS,
    SPEAKING_KEYS,
    TRAINING_KEYS,
)
from vinsa.ablation.models import own_class
from vinsa.ablation.tables import COLUMNS
from vinsa.corpora.transcripts import open_references
from vinsa_support.errors import FileError, StrPath, VinsaError, option, require
from vinsa_support.files.text import read_toml
from vinsa_support.hub import is_network
from vinsa_support.settings import by_declared_names

MAX_SYSTEMS = 1000
GENERAL_LM = "en-us"
_BUILT_IN = {"model": ["neural"], "noise": list(MADE_NOISES)}  # for any other key that takes a name, it is `en-us`
READY_MADE = "lm", "mix", "grammar", "no_lm", "hypotheses"  # keys that give a system without training one
_ONLY_IN_TRAINING = TRAINING_KEYS - {"normalize"} | {"train_share"}


@dataclass(frozen=True)
class System:
    name: str
    settings: dict[str, Any]  # with paths resolved
    varied: dict[str, Any] = field(default_factory=dict)  # its place in a grid

    def get(self, key: str, default: Any = None) -> Any:
        return self.settings.get(key, default)

    def chosen(self, keys: set[str]) -> dict[str, Any]:
        return {key: value for key, value in self.settings.items() if key in keys}

    @property
    def scoring(self) -> ScoringOptions:
        return ScoringOptions(**self.chosen(SCORING_KEYS))

    @property
    def uses_audio(self) -> bool:
        return bool((self.get("test_audio") or self.get("speak")) and self.get("audio", True))


@dataclass(frozen=True)
class Recipe:
    title: str
    about: str
    systems: dict[str, System]
    columns: Sequence[str]  # of the table for LaTeX
    folders: Sequence[Path]  # in which its files were sought


def read_recipe(source: StrPath | Mapping[str, Any], data: Sequence[StrPath] = (), allow_code: bool = False) -> Recipe:
    """Relative paths are sought in the data folders, then beside the recipe."""
    objects: dict[str, LanguageModel] = {}
    path = "The recipe" if isinstance(source, Mapping) else source
    common = by_declared_names(_as_toml(source, objects) if isinstance(source, Mapping) else read_toml(source), KEYS)
    title = common.pop("title", Path(path).stem)
    about = common.pop("about", "")
    columns = common.pop("columns", [])
    tables = common.pop("system", None)
    if not (isinstance(tables, list) and tables and all(isinstance(table, dict) for table in tables)):
        raise FileError(path, "it names no systems", "Add a [[system]] table for each, with double brackets")
    problems = list(_unknown_keys(common))
    if not (isinstance(columns, list) and all(column in list(COLUMNS) for column in columns)):
        problems.append(f"columns must be a list of these: {', '.join(COLUMNS)}.")
    folders = [*map(Path, data), Path(path).parent]
    systems: dict[str, System] = {}
    for number, table in enumerate((by_declared_names(table, KEYS) for table in tables), 1):
        place = f"system {number}" + (f" ({table['name']})" if "name" in table else "")
        try:
            found = [f"{place}: {problem}" for problem in _unknown_keys(table)]
            for system in _expand(common, table, number):
                found += [
                    f"{place}: {problem}" if key in table else problem
                    for key, problem in _resolve_paths(system, folders, objects)
                ]
                if not found and not problems:
                    _take_audio_of_first_pass(system, table, systems)
                    _check(system, systems, objects)
                    require(
                        allow_code or not own_class(system.get("lm")),
                        f"Its lm is code, which runs only with {option('allow-code')}.",
                    )
                systems[system.name] = system
            problems += found
        except VinsaError as error:
            problems.append(f"{place}: {error}")
    problems += [
        f"{system.name}: its baseline {system.get('baseline')!r} is not a system."
        for system in systems.values()
        if system.get("baseline", system.name) not in systems
    ]
    if len(systems) > MAX_SYSTEMS:
        problems.append(f"It has more than {MAX_SYSTEMS:,} systems.")
    if problems:
        raise VinsaError("\n  ".join([f"{path} needs correcting:", *dict.fromkeys(problems)]))
    for system in systems.values():
        system.settings.update(_with_objects(system.settings, objects))
    return Recipe(str(title), str(about), systems, columns, folders)


def _as_toml(value: Any, objects: dict[str, LanguageModel]) -> Any:
    """Return a recipe from Python as a file would give it. Each model gets a name, under which `objects` keeps it."""
    if isinstance(value, Mapping):
        return {key: item if key == "arguments" else _as_toml(item, objects) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_as_toml(item, objects) for item in value]
    if isinstance(value, LanguageModel):
        name = f"{type(value).__name__} {len(objects) + 1}"
        objects[name] = value
        return name
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _with_objects(settings: dict[str, Any], objects: Mapping[str, LanguageModel]) -> dict[str, Any]:
    models = {key: objects[name] for key, name in settings.items() if KEYS[key].kind is Path and str(name) in objects}
    return models | {"mix": [objects.get(name, name) for name in settings["mix"]]} if "mix" in settings else models


def _unknown_keys(table: dict[str, Any]) -> Iterator[str]:
    grid = table.get("grid", {})
    for key in [*table, *(grid if isinstance(grid, dict) else ())]:
        if key not in KEYS and key != "grid":
            close = difflib.get_close_matches(key, [*KEYS, "title", "about", "columns"], 1)
            yield f"There is no key {key!r}. " + (f"Did you mean {close[0]!r}?" if close else "See docs/recipes.md.")


def _expand(common: dict[str, Any], table: dict[str, Any], number: int) -> Iterator[System]:
    """A list where one value belongs makes a grid. Keys that are lists anyway go in the table `grid`."""
    if table.keys() & READY_MADE:  # it trains nothing, so the recipe's training settings are not for it
        common = {key: value for key, value in common.items() if key not in _ONLY_IN_TRAINING}
    settings = {key: value for key, value in (common | table).items() if key in KEYS}
    grid = {key: value for key, value in settings.items() if isinstance(value, list) and not KEYS[key].is_list}
    listed = table.get("grid", common.get("grid", {}))
    require(
        isinstance(listed, dict) and all(isinstance(values, list) for values in listed.values()), "grid needs lists."
    )
    grid |= {key: values for key, values in listed.items() if key in KEYS}
    require(0 < math.prod(map(len, grid.values())) <= MAX_SYSTEMS, f"A grid needs 1 to {MAX_SYSTEMS:,} points.")
    points = list(itertools.product(*grid.values()))
    notes = KEYS["notes"].from_toml("notes", settings.pop("notes", []))
    require(len(notes) in (0, len(points)), f"notes needs one entry for each of the grid's {len(points)} points.")
    for values, note in itertools.zip_longest(points, notes):
        varied = dict(zip(grid, values, strict=True))
        typed = {key: KEYS[key].from_toml(key, value) for key, value in (settings | varied).items()}
        varied = {key: _without_folders(value) for key, value in varied.items()}
        typed |= {"note": note} if note else {}
        name = typed.get("name", "" if grid else f"system {number}")
        name = " ".join([name, *(f"{key}={{{key}}}" for key in varied if f"{{{key}}}" not in name)]).strip()
        for key in {"baseline", "first_pass", "group"} & typed.keys():
            typed[key] = _filled(typed[key], varied)
        if "mix" in typed:
            typed["mix"] = [_filled(each, varied) for each in typed["mix"]]
        yield System(_filled(name, varied), typed, varied)


def _without_folders(value: Any) -> Any:
    """Return a grid's value as a report may show it."""
    if isinstance(value, list):
        return list(map(_without_folders, value))
    return Path(value).name if isinstance(value, str) and Path(value).is_absolute() else value


def _filled(pattern: str, varied: dict[str, Any]) -> str:
    def shown(match: re.Match[str]) -> str:
        value = varied.get(match[1], match[0])
        return "+".join(map(str, value)) or "none" if isinstance(value, list) else str(value)

    return re.sub(r"\{(\w+)\}", shown, pattern)


def _resolve_paths(system: System, folders: list[Path], objects: Container[str]) -> Iterator[tuple[str, str]]:
    """Make the paths absolute, and yield (key, problem) for each that is missing."""
    for key, given in system.settings.items():
        is_audio = key.endswith("_audio")
        if key == "lists":
            system.settings[key] = {name: _sought(each, folders) for name, each in given.items()}
        if key == "arguments":
            found_files = {
                name: _sought(each, folders) for name, each in given.items() if isinstance(each, str) and each
            }
            system.settings[key] = given | {name: path for name, path in found_files.items() if os.path.isfile(path)}  # noqa: PTH113
        if KEYS[key].kind is not Path or (is_audio and not system.get("audio", True)):
            continue
        resolved: list[Path | str] = []
        for name in given if isinstance(given, list) else [given]:
            code = own_class(name) if key == "lm" else None
            places = [(folder / (code[0] if code else name)).absolute() for folder in folders]
            found = next((place for place in places if place.exists()), None)
            resolved.append(f"{found}:{code[1]}" if found and code else found or name)
            if name in objects:
                continue
            if not found and KEYS[key].may_be_name and (name in _BUILT_IN.get(key, [GENERAL_LM]) or is_network(name)):
                continue
            if not found or (found.is_dir() and key not in FOLDER_KEYS):
                kind = "folder" if is_audio or key == "model" else "file"
                sought = ", ".join(map(str, folders))
                yield key, f"{key}: there is no {kind} {name!r} in {sought}. Correct it, or give {option('data')}."
            elif is_audio and (problem := _lack_of_transcripts(found)):
                yield key, f"{key}: {problem}"
        system.settings[key] = resolved if isinstance(given, list) else resolved[0]


def _sought(entries: Any, folders: list[Path]) -> Any:
    """Return a list as it is, or the path of its file."""
    if not isinstance(entries, str):
        return entries
    places = [(folder / entries).absolute() for folder in folders]
    return next(filter(Path.exists, places), places[-1])


def _lack_of_transcripts(corpus: Path) -> str | None:
    try:
        open_references(corpus)
    except VinsaError as error:
        return str(error)
    return None


def _audio_keys(first_pass: System) -> list[str]:
    return ["speak", "dev", "test", *SPEAKING_KEYS] if first_pass.get("speak") else ["dev_audio", "test_audio"]


def _take_audio_of_first_pass(system: System, table: dict[str, Any], earlier: dict[str, System]) -> None:
    first = earlier.get(system.get("first_pass"))
    if first and first.uses_audio and system.get("audio", True):
        system.settings.update(first.chosen(set(_audio_keys(first)) - table.keys()))


def _check(system: System, earlier: dict[str, System], objects: Container[str]) -> None:
    get = system.get
    require(system.name not in earlier, f"The name {system.name!r} is used twice.")
    for name in [*get("mix", []), *([get("first_pass")] if get("first_pass") else [])]:
        require(
            name in earlier or name in objects or (name == GENERAL_LM and name in get("mix", [])),
            f"No earlier system is named {name!r}.",
        )
    ready_made = [key for key in READY_MADE if get(key)]
    require(len(ready_made) < 2, f"Give {' or '.join(ready_made)}, not both.")
    require(get("train") or ready_made, "It needs a model: give train, lm, mix or hypotheses.")
    training = system.chosen(_ONLY_IN_TRAINING)
    require(own_class(get("lm")) or not get("arguments"), "arguments are for a class, as in lm = 'mine.py:Name'.")
    require(
        not (training and ready_made),
        f"With lm or mix it trains nothing, so {', '.join(training)} cannot apply.",
    )
    require(get("test") or system.uses_audio, "It needs a test text or test_audio.")
    require(all(isinstance(word, str) for word in get("replace", {}).values()), "replace must map words to words.")
    require(len(get("weights", get("mix", []))) == len(get("mix", [])), "Give one weight for each model of mix.")
    require(get("speak") or not system.chosen(SPEAKING_KEYS), "The options of synthetic speech need speak = true.")
    require(get("test") or not get("speak"), "It needs a test text to speak.")
    for key, value in system.settings.items():
        KEYS[key].check(key, value)
    TrainOptions(**system.chosen(TRAINING_KEYS))
    ScoringOptions(**system.chosen(SCORING_KEYS))
    require(not get("speak") or get("dev") != get("test"), "Its dev text is its test text. Keep the two apart.")
    SearchOptions(**system.chosen(SEARCH_KEYS))
    named_caches(get("caches", []), get("window", Cache.window), get("half_life"))
    if system.uses_audio and get("first_pass"):
        first = earlier[get("first_pass")]
        same_audio = first.uses_audio and all(first.get(key) == get(key) for key in ["speak", *_audio_keys(first)])
        require(same_audio and not first.get("first_pass"), "first_pass must name a one-pass system on the same audio.")
    elif system.uses_audio:
        adaptive = get("cache") or get("caches") or get("supervised") or get("method") in ADAPTIVE_METHODS
        rescoring = system.chosen(RESCORING_KEYS)
        require(get("rescore") or not rescoring, f"{', '.join(rescoring)} need first_pass, or rescore.")
        require(
            not (adaptive or is_network(get("lm")) or own_class(get("lm"))),
            "An adaptive model needs first_pass = the system to rescore, or audio = false.",
        )
