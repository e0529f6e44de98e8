"""Reading a recipe. Every mistake in it is found, and reported at once, before any work starts."""

import difflib
import itertools
import math
import re
import tomllib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from decoder.search.options import SearchOptions
from lm.adaptive.cache import Cache, named_caches
from lm.building.options import ADAPTIVE_METHODS, TrainOptions
from vinsa.corpora.transcripts import open_references
from vinsa_support.errors import FileError, StrPath, VinsaError, option, require
from vinsa_support.settings import settings_of
from vinsa_support.text import read_lines

MAX_SYSTEMS = 1000
GENERAL_LM = "en-us"
_BUILT_IN = {"model": "neural", **dict.fromkeys(["lm", "prior", "inherit"], GENERAL_LM)}
_NUMBER = (int, float)
# The type of each key. A tuple of one type means a list of those.
_KEYS: dict[str, Any] = {
    **dict.fromkeys(["name", "group", "note", "baseline", "first_pass", "lm", "schedule"], str),
    **dict.fromkeys(["dev", "test", "dev_audio", "test_audio", "sessions", "dictionary", "model"], str),
    **dict.fromkeys(["method", "discount", "class_weights", "trainer", "vocabulary", "classes", "prior"], str),
    **dict.fromkeys(["rules", "inherit", "tokens", "blank", "separator", "trigger_text", "dialogue_states"], str),
    **dict.fromkeys(["one_pass", "sum_paths", "islands"], bool),
    "cache_scale": float,
    **dict.fromkeys(["notes", "train", "mix", "caches", "triggers"], (str,)),
    **dict.fromkeys(["audio", "tune", "supervised", "cache", "merge", "normalize", "open_vocabulary"], bool),
    **dict.fromkeys(["order", "vocabulary_size", "prune_size", "folds", "phrases", "clusters", "leaves"], int),
    **dict.fromkeys(["triggers_per_word", "trigger_window", "iterations", "cache_size", "topics", "documents"], int),
    **dict.fromkeys(["window", "max_active"], int),
    **dict.fromkeys(
        ["add", "prune_threshold", "alpha", "beta", "variance", "half_life", "frame_seconds", "unknown_penalty"], float
    ),
    **dict.fromkeys(["lm_weight", "word_penalty", "silence_penalty", "noise_penalty", "beam", "lattice_beam"], float),
    **dict.fromkeys(["min_counts", "distances"], (int,)),
    "weights": (float,),
    "replace": dict,
}
_FILES = "train", "dev", "test", "sessions", "dictionary", "vocabulary", "classes", "rules", "inherit", "prior", "lm"
_MORE_FILES = "tokens", "trigger_text", "dialogue_states"
_FOLDERS = "dev_audio", "test_audio", "model"
_TYPE_NAMES = {str: "text in quotes", int: "a whole number", float: "a number", bool: "true or false", dict: "a table"}
TRAINING_KEYS = {declared.name for declared in fields(TrainOptions)} - {"dev", "jobs"}
RESCORING_KEYS = {"cache_scale", "sum_paths", "islands"}
SEARCH_KEYS = set(settings_of(SearchOptions))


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
    def uses_audio(self) -> bool:
        return bool(self.get("test_audio") and self.get("audio", True))


@dataclass(frozen=True)
class Recipe:
    title: str
    about: str
    systems: dict[str, System]


def read_recipe(path: StrPath, data: Sequence[StrPath] = ()) -> Recipe:
    """Relative paths are sought in the data folders, then beside the recipe."""
    try:
        common = tomllib.loads("".join(f"{line}\n" for _, line in read_lines(path)))
    except tomllib.TOMLDecodeError as error:
        raise FileError(path, f"not valid TOML: {error}", "Correct that line") from None
    title = common.pop("title", Path(path).stem)
    about = common.pop("about", "")
    tables = common.pop("system", None)
    if not (isinstance(tables, list) and tables and all(isinstance(table, dict) for table in tables)):
        raise FileError(path, "it names no systems", "Add a [[system]] table for each, with double brackets")
    problems = list(_unknown_keys(common))
    folders = [*map(Path, data), Path(path).parent]
    systems: dict[str, System] = {}
    for number, table in enumerate(tables, 1):
        place = f"system {number}" + (f" ({table['name']})" if "name" in table else "")
        try:
            found = [f"{place}: {problem}" for problem in _unknown_keys(table)]
            for system in _expand(common, table, number):
                found += [
                    f"{place}: {problem}" if key in table else problem
                    for key, problem in _resolve_paths(system, folders)
                ]
                if not found and not problems:
                    _check(system, systems)
                systems[system.name] = system
            problems += found
        except VinsaError as error:
            problems.append(f"{place}: {error}")
    problems += [
        f"{system.name}: its baseline {system.get('baseline')!r} is not a system."
        for system in systems.values()
        if system.get("baseline", system.name) not in systems
    ]
    problems += [f"It has more than {MAX_SYSTEMS:,} systems."] * (len(systems) > MAX_SYSTEMS)
    if problems:
        raise VinsaError("\n  ".join([f"{path} needs correcting:", *dict.fromkeys(problems)]))
    return Recipe(str(title), str(about), systems)


def _unknown_keys(table: dict[str, Any]) -> Iterator[str]:
    grid = table.get("grid", {})
    for key in [*table, *(grid if isinstance(grid, dict) else ())]:
        if key not in _KEYS and key != "grid":
            close = difflib.get_close_matches(key, [*_KEYS, "title", "about"], 1)
            yield f"There is no key {key!r}. " + (f"Did you mean {close[0]!r}?" if close else "See docs/recipes.md.")


def _expand(common: dict[str, Any], table: dict[str, Any], number: int) -> Iterator[System]:
    """A list where one value belongs makes a grid. Keys that are lists anyway go in the table `grid`."""
    if "lm" in table or "mix" in table:  # it trains nothing, so the recipe's training settings are not for it
        common = {key: value for key, value in common.items() if key not in TRAINING_KEYS}
    settings = {key: value for key, value in (common | table).items() if key in _KEYS}
    grid = {
        key: value for key, value in settings.items() if isinstance(value, list) and not isinstance(_KEYS[key], tuple)
    }
    listed = table.get("grid", common.get("grid", {}))
    require(
        isinstance(listed, dict) and all(isinstance(values, list) for values in listed.values()), "grid needs lists."
    )
    grid |= {key: values for key, values in listed.items() if key in _KEYS}
    require(0 < math.prod(map(len, grid.values())) <= MAX_SYSTEMS, f"A grid needs 1 to {MAX_SYSTEMS:,} points.")
    points = list(itertools.product(*grid.values()))
    notes = _typed("notes", settings.pop("notes", []))
    require(len(notes) in (0, len(points)), f"notes needs one entry for each of the grid's {len(points)} points.")
    for values, note in itertools.zip_longest(points, notes):
        varied = dict(zip(grid, values, strict=True))
        typed = {key: _typed(key, value) for key, value in (settings | varied).items()}
        typed |= {"note": note} if note else {}
        name = typed.get("name", "" if grid else f"system {number}")
        name = " ".join([name, *(f"{key}={{{key}}}" for key in varied if f"{{{key}}}" not in name)]).strip()
        for key in {"baseline", "first_pass"} & typed.keys():
            typed[key] = _filled(typed[key], varied)
        yield System(_filled(name, varied), typed, varied)


def _filled(pattern: str, varied: dict[str, Any]) -> str:
    def shown(match: re.Match[str]) -> str:
        value = varied.get(match[1], match[0])
        return "+".join(map(str, value)) or "none" if isinstance(value, list) else str(value)

    return re.sub(r"\{(\w+)\}", shown, pattern)


def _typed(key: str, value: Any) -> Any:
    is_list = isinstance(_KEYS[key], tuple)
    kind = _KEYS[key][0] if is_list else _KEYS[key]
    values = value if is_list and isinstance(value, list) else [value]
    usable = all(type(item) in (_NUMBER if kind is float else (kind,)) for item in values)
    require(usable, f"{key} must be {'a list, each ' * is_list}{_TYPE_NAMES[kind]}; not {value!r}.")
    return values if is_list else value


def _resolve_paths(system: System, folders: list[Path]) -> Iterator[tuple[str, str]]:
    """Make the paths absolute, and yield (key, problem) for each that is missing."""
    for key in (key for key in (*_FILES, *_MORE_FILES, *_FOLDERS) if key in system.settings):
        if (key.endswith("_audio") and not system.get("audio", True)) or system.settings[key] == _BUILT_IN.get(key):
            continue
        given = system.settings[key]
        resolved = []
        for name in given if isinstance(given, list) else [given]:
            places = [(folder / name).absolute() for folder in folders]
            resolved.append(next((place for place in places if place.exists()), places[0]))
            is_manifest = key.endswith("_audio") and resolved[-1].is_file()
            if not (is_manifest or (resolved[-1].is_dir() if key in _FOLDERS else resolved[-1].is_file())):
                kind = "folder" if key in _FOLDERS else "file"
                sought = ", ".join(map(str, folders))
                yield key, f"{key}: there is no {kind} {name!r} in {sought}. Correct it, or give {option('data')}."
            elif key.endswith("_audio") and (problem := _lack_of_transcripts(resolved[-1])):
                yield key, f"{key}: {problem}"
        system.settings[key] = resolved if isinstance(given, list) else resolved[0]


def _lack_of_transcripts(corpus: Path) -> str | None:
    try:
        open_references(corpus)
    except VinsaError as error:
        return str(error)
    return None


def _check(system: System, earlier: dict[str, System]) -> None:
    get = system.get
    require(system.name not in earlier, f"The name {system.name!r} is used twice.")
    for name in [*get("mix", []), *([get("first_pass")] if get("first_pass") else [])]:
        require(
            name in earlier or (name == GENERAL_LM and name in get("mix", [])), f"No earlier system is named {name!r}."
        )
    require(not (get("lm") and get("mix")), "Give lm or mix, not both.")
    require(get("train") or get("lm") or get("mix"), "It needs a model: give train, lm or mix.")
    training = system.chosen(TRAINING_KEYS)
    require(
        not (training and (get("lm") or get("mix"))),
        f"With lm or mix it trains nothing, so {', '.join(training)} cannot apply.",
    )
    require(get("test") or system.uses_audio, "It needs a test text or test_audio.")
    require(all(isinstance(word, str) for word in get("replace", {}).values()), "replace must map words to words.")
    require(len(get("weights", get("mix", []))) == len(get("mix", [])), "Give one weight for each model of mix.")
    TrainOptions(**training)
    SearchOptions(**system.chosen(SEARCH_KEYS))
    named_caches(get("caches", []), get("window", Cache.window), get("half_life"))
    if system.uses_audio and get("first_pass"):
        first = earlier[get("first_pass")]
        same_audio = first.uses_audio and all(first.get(key) == get(key) for key in ("dev_audio", "test_audio"))
        require(same_audio and not first.get("first_pass"), "first_pass must name a one-pass system on the same audio.")
    elif system.uses_audio:
        adaptive = get("cache") or get("caches") or get("supervised") or get("method") in ADAPTIVE_METHODS
        require(not system.chosen(RESCORING_KEYS), "cache_scale, sum_paths and islands need first_pass.")
        require(not adaptive, "An adaptive model needs first_pass = the system to rescore, or audio = false.")
