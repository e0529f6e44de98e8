"""Kaldi-style tables, such as `text`, `wav.scp` and `utt2spk`: a key, then the rest of the line."""

from vinsa_support.errors import FileError, StrPath
from vinsa_support.text import read_lines


def read_table(path: StrPath) -> dict[str, str]:
    table: dict[str, str] = {}
    for number, line in read_lines(path):
        if line:
            key, *value = line.split(maxsplit=1)
            if key in table:
                raise FileError(path, f"the id {key} is listed twice", "Give each line its own id", number)
            table[key] = "".join(value)
    return table
