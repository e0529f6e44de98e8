"""Settings files: TOML whose keys are options of `Recognizer`, as `vinsa tune` writes them."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from decoder.search.options import SearchSettings
from vinsa.options import RecognizerOptions
from vinsa_support.errors import FileError, StrPath, VinsaError, require
from vinsa_support.files.text import is_jsgf_text, read_toml, write_lines
from vinsa_support.settings import Setting, by_declared_names, refuse_unknown, settings_of

VERSION = 1
HEADER = "# Settings for `vinsa decode --settings`."


def read_settings(path: StrPath) -> dict[str, Any]:
    """Return a file's options, once they are checked. Its relative paths are sought beside it."""
    declared = {name: each for name, each in settings_of(RecognizerOptions, SearchSettings).items() if each.kind}
    del declared["settings"]
    stored = by_declared_names(read_toml(path), declared)
    version = stored.pop("version", VERSION)
    options = {}
    try:
        require(version == VERSION, f"This release reads version {VERSION}, not {version!r}. Upgrade Vinsa.")
        refuse_unknown(stored, declared, "key")
        for name, value in stored.items():
            options[name] = declared[name].from_toml(name, value)
            declared[name].check(name, options[name])
            options[name] = _with_paths_beside(Path(path).parent, options[name], declared[name])
    except VinsaError as error:
        raise FileError(path, "its settings cannot be used", str(error).rstrip(".")) from None
    return options


def _with_paths_beside(folder: Path, value: Any, declared: Setting) -> Any:
    if declared.kind is dict:
        return {name: folder / each if isinstance(each, str) else each for name, each in value.items()}
    if declared.kind is not Path or is_jsgf_text(value):
        return value
    return folder / value if (folder / value).exists() or not declared.may_be_name else value


def write_settings(path: StrPath, options: Mapping[str, Any], comments: Iterable[str] = ()) -> None:
    lines = [HEADER, *(f"# {comment}" for comment in comments), f"version = {VERSION}"]
    write_lines(path, [*lines, *(f"{name} = {_toml(value)}" for name, value in options.items())])


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(name)} = {_toml(item)}" for name, item in value.items()) + "}"
    return str(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
