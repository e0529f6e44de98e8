"""Build the folder of public data that the recipes and benchmarks read. Give the corpora that you have, unpacked."""

import argparse
import tempfile
from collections.abc import Callable
from pathlib import Path

from recipes.public_data import atis, speech, text
from recipes.script import run_script
from vinsa_support.errors import FileError, VinsaError, require
from vinsa_support.files.text import read_table

BUILDERS: dict[str, Callable[[Path, Path], None]] = {
    "librispeech": speech.librispeech,
    "an4": speech.an4,
    "arctic": speech.arctic,
    "digits": speech.digits,
    "coffee": speech.coffee,
    "keywords": speech.keywords,
    "atis": atis.atis,
    "atis-cfg": text.atis_cfg,
    "ptb": text.ptb,
    "wikitext-2": text.wikitext,
    "brown": text.brown,
    "novels": text.novels,
}


def build(name: str, source: Path, output: Path) -> None:
    """A set appears whole or not at all, and one that is there is left alone."""
    if (output / name).exists():
        raise FileError(output / name, "it is there already", "Move it away to build it again")
    if not source.is_dir():
        raise FileError(source, "no such folder", "Name the unpacked corpus")
    output.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=output, prefix=".building-") as scratch:
        folder = Path(scratch, name)
        folder.mkdir()
        BUILDERS[name](source, folder)
        if name != "keywords":  # whose splits are slices of one list, each numbered from 0
            check_disjoint(folder)
        folder.rename(output / name)


def check_disjoint(folder: Path) -> None:
    """Refuse a set in which two splits share an utterance, since tuning on one would flatter the other."""
    split_of: dict[str, str] = {}
    for split in sorted(path for path in folder.iterdir() if path.is_dir()):
        lists = [path for path in (split / "wav.scp", split / "text") if path.is_file()]
        for key in {key for path in lists for key in read_table(path)}:
            first = split_of.setdefault(key, split.name)
            require(first == split.name, f"Its splits {first} and {split.name} both have {key}. Get an intact copy.")


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("-o", "--output", type=Path, required=True)
    for name, builder in BUILDERS.items():
        parser.add_argument(f"--{name}", dest=name, type=Path, metavar="DIR", help=builder.__doc__)
    given = vars(parser.parse_args(arguments))
    failed = []
    require(any(given[name] for name in BUILDERS), "Name at least one corpus. See --help.")
    for name in (name for name in BUILDERS if given[name]):
        try:
            build(name, given[name], given["output"])
        except VinsaError as error:
            failed.append(f"{name}: {error}")
    require(not failed, "\n  ".join(["These were not built:", *failed]))


if __name__ == "__main__":
    run_script(main)
