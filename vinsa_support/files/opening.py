"""Opening files with clear errors."""

import os
from pathlib import Path
from typing import BinaryIO

from vinsa_support.errors import FileError, StrPath
from vinsa_support.files.reads import note_read


def open_binary(path: StrPath) -> BinaryIO:
    note_read(path)
    try:
        return Path(path).open("rb")
    except FileNotFoundError:
        raise FileError(path, "no such file", "Check the path") from None
    except IsADirectoryError:
        raise FileError(path, "this is a folder", "Name a file") from None
    except OSError as error:
        raise FileError(path, f"cannot be read ({error.strerror})", "Check its permissions") from None
    except ValueError:
        raise FileError(repr(os.fspath(path)), "not a valid file name", "Check the path") from None


def read_bytes(path: StrPath, count: int = -1) -> bytes:
    with open_binary(path) as file:
        return file.read(count)
