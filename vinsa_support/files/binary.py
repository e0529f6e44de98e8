"""A cursor over a binary model file that refuses to read past its end."""

import numpy as np

from vinsa_support.errors import FileError, StrPath
from vinsa_support.files.opening import read_bytes


class BinaryReader:
    def __init__(self, path: StrPath) -> None:
        self.path = path
        self.data = read_bytes(path)
        self.position = 0
        self.byte_order = "<"

    def damaged(self, problem: str) -> FileError:
        return FileError(self.path, f"{problem} (near byte {self.position:,})", "Get a complete, intact copy")

    def array(self, dtype: str | np.dtype, count: int) -> np.ndarray:
        layout = np.dtype(dtype).newbyteorder(">" if self.byte_order == ">" else "<")
        if count < 0 or self.position + count * layout.itemsize > len(self.data):
            raise self.damaged("the file is cut short")
        values = np.frombuffer(self.data, layout, count, self.position)
        self.position += values.nbytes
        return values

    def integers(self, count: int) -> list[int]:
        return list(self.array("i4", count).tolist())

    def integer(self) -> int:
        return self.integers(1)[0]

    def take(self, count: int) -> bytes:
        return self.array("u1", count).tobytes()

    def until(self, terminator: bytes) -> bytes:
        """Read up to a terminator, and step over it."""
        end = self.data.find(terminator, self.position)
        if end < 0:
            raise self.damaged("the file is cut short or of another kind")
        text = self.data[self.position : end]
        self.position = end + len(terminator)
        return text
