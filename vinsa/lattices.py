"""Stored lattices: decode a set once, then rescore, tune and measure it many times."""

import os
from collections.abc import Iterable, Iterator
from pathlib import Path
from urllib.parse import unquote

from decoder.lattice.graph import Lattice
from decoder.lattice.oracle import oracle_errors
from decoder.lattice.slf import read_slf, write_slf
from decoder.wer.score import spoken_words
from vinsa.rescoring import Decoded, Rescorer, decoded_lattice
from vinsa.results import Failure, Transcript
from vinsa.sessions import SessionPlan
from vinsa_support.errors import FileError, StrPath, VinsaError, require

_ENDINGS = (".slf", ".lat", ".slf.gz", ".lat.gz")
LatticePaths = StrPath | Iterable[StrPath]


def read_lattice(path: StrPath) -> Lattice:
    """Read an HTK SLF file."""
    return read_slf(path).lattice


def write_lattice(result: Transcript | Lattice, path: StrPath) -> None:
    """Write an HTK SLF file. From a transcript, it also gets the id and the speaker."""
    if isinstance(result, Lattice):
        write_slf(path, result)
    elif result.lattice is None:
        raise VinsaError("This transcript has no lattice. Decode with keep_lattice=True.")
    else:
        write_slf(path, result.lattice, result.id, result.speaker)


def find_lattices(paths: LatticePaths) -> list[Path]:
    """Files as given, and those of folders in the order of their ids."""
    found = []
    for path in map(Path, [paths] if isinstance(paths, str | os.PathLike) else paths):
        inside = (
            sorted((own for own in path.iterdir() if own.name.endswith(_ENDINGS)), key=_id_of)
            if path.is_dir()
            else [path]
        )
        if not inside:
            raise FileError(path, "the folder holds no .slf or .lat files", "Make them with vinsa decode --lattices")
        found += inside
    return found


def rescore_lattices(
    paths: LatticePaths, rescorer: Rescorer | None = None, *, plan: SessionPlan | None = None, nbest: int = 0
) -> Iterator[Transcript | Failure]:
    """Rescore SLF files and folders of them, in order. Each result carries its rescored lattice."""
    batch = map(_read, find_lattices(paths))
    return (rescorer or Rescorer())._finish_all(batch, plan or SessionPlan(), nbest, keep_lattices=True)


def oracle_wer(lattices: dict[str, Lattice], references: dict[str, str]) -> float:
    """The WER in percent of the paths closest to the references, over the ids that both have."""
    said = {key: spoken_words(references[key]) for key in lattices if key in references}
    require(said, "No lattice has a reference. Use the same ids in both.")
    return (
        100
        * sum(oracle_errors(lattices[key], words) for key, words in said.items())
        / max(sum(map(len, said.values())), 1)
    )


def _id_of(path: Path) -> str:
    return "_".join(unquote(Path(path.name.removesuffix(".gz")).stem).split())


def _read(path: Path) -> Decoded | Failure:
    try:
        key, speaker, lattice = read_slf(path)
    except VinsaError as error:
        return Failure(id=_id_of(path), error=error)
    return decoded_lattice(key if key and len(key.split()) == 1 else _id_of(path), speaker, lattice)
