"""Where an ablation's figures come from: the version, the command, the data and the seeds."""

import re
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import vinsa
from vinsa.ablation.models import own_class
from vinsa.ablation.recipe import Recipe
from vinsa.ablation.verdicts import DEV_SEED, TEST_SEED
from vinsa_support.errors import StrPath
from vinsa_support.files.reads import bytes_digest, file_digest


@dataclass(frozen=True, kw_only=True)
class Provenance:
    vinsa: str
    command: str
    hashes: dict[str, str]  # the first 32 digits of each file's SHA-256; a folder's covers its files' names and hashes
    seeds: dict[str, int]

    def lines(self) -> Iterator[str]:
        yield f"Made by Vinsa {self.vinsa} with: {self.command}"
        yield f"Seeds: {', '.join(f'{name} {seed}' for name, seed in self.seeds.items())}."
        yield from (f"The SHA-256 of {name} starts with {digest}." for name, digest in self.hashes.items())


def provenance_of(recipe: Recipe, path: StrPath | None, output: StrPath, data: Sequence[StrPath]) -> Provenance:
    values = [value for system in recipe.systems.values() for value in system.settings.values()]
    listed = [item for value in values for item in (value if isinstance(value, list) else [value])]
    listed += [Path(code[0]) for code in map(own_class, listed) if code]
    files = dict.fromkeys(item for item in [path and Path(path), *listed] if isinstance(item, Path))
    seeds = {"drawing test speakers": TEST_SEED, "drawing dev speakers": DEV_SEED}
    seeds |= {f"speech of {name}": each.get("seed", 0) for name, each in recipe.systems.items() if each.get("speak")}
    folders = [part for folder in data for part in ("--data", _shown(folder))]
    return Provenance(
        vinsa=vinsa.__version__,
        command=shlex.join(["vinsa", "ablate", _shown(path), "-o", _shown(output), *folders])
        if path
        else "vinsa.ablate",
        hashes={short_name(file, recipe): digest for file in files if (digest := _digest(file))},
        seeds=seeds,
    )


def _shown(path: StrPath) -> str:
    return Path(path).name if Path(path).is_absolute() else str(path)


def short_name(path: Path, recipe: Recipe) -> str:
    """Return a file's name within the folder in which the recipe found it, or else its last two parts."""
    whole = path.absolute()
    places = [folder.absolute() for folder in recipe.folders if whole.is_relative_to(folder.absolute())]
    within = whole.relative_to(places[0]) if places else whole
    return Path(*(within.parts if places and ".." not in within.parts else whole.resolve().parts[1:][-2:])).as_posix()


def without_paths(message: str) -> str:
    """Return a message with only the last part of each absolute path, which would tell of the user's machine."""
    return re.sub(r"(?<![\w.])(?:[A-Z]:)?[/\\](?:[^/\\:,\n]+[/\\])+", "", message)


def _digest(path: Path) -> str | None:
    if not path.is_dir():
        return file_digest(path)
    lines = [f"{file.relative_to(path).as_posix()} {file_digest(file)}" for file in sorted(path.rglob("*"))]
    return bytes_digest("\n".join(lines).encode(errors="surrogateescape"))
