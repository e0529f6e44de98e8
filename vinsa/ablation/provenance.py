"""Where an ablation's figures come from: the version, the command, the data and the seeds."""

import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import vinsa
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


def provenance_of(recipe: Recipe, path: StrPath, output: StrPath, data: Sequence[StrPath]) -> Provenance:
    folders = [part for folder in data for part in ("--data", str(folder))]
    values = [value for system in recipe.systems.values() for value in system.settings.values()]
    listed = [item for value in values for item in (value if isinstance(value, list) else [value])]
    files = dict.fromkeys([Path(path), *(item for item in listed if isinstance(item, Path))])
    seeds = {"drawing test speakers": TEST_SEED, "drawing dev speakers": DEV_SEED}
    seeds |= {f"speech of {name}": each.get("seed", 0) for name, each in recipe.systems.items() if each.get("speak")}
    places = [Path(folder).absolute() for folder in [*data, Path(path).parent]]
    return Provenance(
        vinsa=vinsa.__version__,
        command=shlex.join(["vinsa", "ablate", str(path), "-o", str(output), *folders]),
        hashes={_short_name(file, places): digest for file in files if (digest := _digest(file))},
        seeds=seeds,
    )


def _short_name(path: Path, places: list[Path]) -> str:
    whole = path.absolute()
    return str(next((whole.relative_to(place) for place in places if whole.is_relative_to(place)), path))


def _digest(path: Path) -> str | None:
    if not path.is_dir():
        return file_digest(path)
    lines = [f"{file.relative_to(path).as_posix()} {file_digest(file)}" for file in sorted(path.rglob("*"))]
    return bytes_digest("\n".join(lines).encode(errors="surrogateescape"))
