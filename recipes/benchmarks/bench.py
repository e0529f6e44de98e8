"""What every benchmark is given, and the tables that it returns."""

import subprocess
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import lm
from recipes.benchmarks.data_folders import every_nth
from recipes.benchmarks.measure import VINSA
from vinsa import speak
from vinsa_support.errors import require
from vinsa_support.own_source import SOURCE_ROOT


class Table(NamedTuple):
    name: str  # of its place in docs/benchmarks.md
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]

    def lines(self) -> Iterator[str]:
        for cells in self.headings, ["---"] * len(self.headings), *self.rows:
            yield "| " + " | ".join(map(str, cells)) + " |"


@dataclass(frozen=True)
class Bench:
    corpora: Path
    work: Path  # for what is made from the corpora
    earlier: str | None = None  # a commit to time beside this one

    def folder(self, name: str) -> Path:
        path = self.work / name
        path.mkdir(parents=True, exist_ok=True)
        return path

    def sample(self, name: str, step: int) -> Path:
        """Return a data folder with every nth utterance of one of the corpora."""
        return every_nth(self.corpora / name, step, self.folder(f"{name.replace('/', '-')}-{step}"))

    def atis_speech(self, part: str, step: int = 1) -> Path:
        """Return every nth sentence of ATIS's dev or test text, as synthetic speech."""
        lines = (self.corpora / "atis" / part / "text").read_text().splitlines(keepends=True)
        listed = self.folder("atis") / f"{part}-{step}.txt"
        listed.write_text("".join(lines[::step]))
        speak(listed, listed.with_suffix(""), speed_range=0.0)
        return listed.with_suffix("")

    @cached_property
    def atis_lm(self) -> Path:
        path = self.folder("atis") / "trigram.arpa"
        lm.save(lm.train(self.corpora / "atis" / "train.txt"), path)
        return path

    @cached_property
    def releases(self) -> dict[str, list[object]]:
        """The commands that run this Vinsa and any earlier one, by their names."""
        if not self.earlier:
            return {"Vinsa": [*VINSA]}
        folder = self.folder(f"at-{self.earlier}")
        command = ["git", "-C", str(SOURCE_ROOT), "archive", "--end-of-options", self.earlier]
        archive = subprocess.run(command, capture_output=True)
        require(not archive.returncode, f"There is no commit {self.earlier!r} in this clone.")
        subprocess.run(["tar", "-x", "-C", folder], input=archive.stdout, check=True)
        return {"Vinsa": [*VINSA], f"Vinsa at {self.earlier}": ["env", "-C", folder, *VINSA]}
