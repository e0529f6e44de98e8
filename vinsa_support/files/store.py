"""The array store: versioned, checksummed safetensors files that open by memory map."""

import json
import math
import mmap
import os
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, BinaryIO, NamedTuple

import numpy as np
import safetensors
from numpy.typing import DTypeLike

from vinsa_support.errors import FileError, StrPath
from vinsa_support.files.opening import open_binary
from vinsa_support.files.writing import atomic_path

_DTYPES = {"U8": "u1", "I32": "<i4", "I64": "<i8", "F32": "<f4", "F64": "<f8"}
_DTYPE_NAMES = {np.dtype(code): name for name, code in _DTYPES.items()}
_REMEDY = "Copy the file again, or make it again"


@dataclass(frozen=True)
class Stored:
    """The content of a store file. Arrays are read-only views of the file."""

    path: str
    kind: str
    version: int
    settings: dict[str, Any]
    arrays: dict[str, np.ndarray]

    def damaged(self, problem: str) -> FileError:
        return FileError(self.path, f"damaged ({problem})", _REMEDY)

    def expect(self, kind: str, newest_version: int) -> None:
        if self.kind != kind:
            raise FileError(self.path, f"it holds a {self.kind}, not a {kind}", "Check the path")
        if self.version > newest_version:
            problem = f"format version {self.version} is newer than this release reads ({newest_version})"
            raise FileError(self.path, problem, "Upgrade Vinsa")


class Streamed(NamedTuple):
    """An array that comes a part at a time."""

    dtype: DTypeLike
    shape: int | tuple[int, ...]
    parts: Iterable[np.ndarray]


def save_arrays(
    path: StrPath, kind: str, version: int, arrays: Mapping[str, np.ndarray], settings: Mapping[str, Any]
) -> None:
    streamed = {name: Streamed(array.dtype, array.shape, [array]) for name, array in arrays.items()}
    save_streamed(path, kind, version, streamed, settings)


def save_streamed(
    path: StrPath, kind: str, version: int, arrays: Mapping[str, Streamed], settings: Mapping[str, Any]
) -> None:
    """Save arrays that come in parts.

    The safetensors library would need all the arrays in memory, and would copy them.
    """
    names = sorted(arrays, key=lambda name: (-np.dtype(arrays[name].dtype).itemsize, name))
    layout = {}
    end = 0
    for name in names:  # the widest first, so that all are aligned
        dtype = np.dtype(arrays[name].dtype)
        shape = np.ravel(arrays[name].shape).tolist()
        start, end = end, end + dtype.itemsize * math.prod(shape)
        layout[name] = {"dtype": _DTYPE_NAMES[dtype], "shape": shape, "data_offsets": [start, end]}

    def header(checksums: dict[str, int]) -> bytes:
        ours = json.dumps(
            {"kind": kind, "version": version, "settings": settings, "checksums": checksums}, sort_keys=True
        )
        return json.dumps({"__metadata__": {"vinsa": ours}} | layout, separators=(",", ":")).encode()

    checksums = dict.fromkeys(names, 0)
    size = -(-len(header(dict.fromkeys(names, 2**64))) // 8) * 8
    with atomic_path(path) as scratch, scratch.open("wb") as file:
        file.seek(8 + size)
        for name in names:
            odd_bytes = np.zeros(0, np.uint8)  # that make no whole word of the checksum yet
            for part in arrays[name].parts:
                data = np.ascontiguousarray(part, arrays[name].dtype).reshape(-1).view(np.uint8)
                file.write(data.data)
                data = np.concatenate([odd_bytes, data]) if len(odd_bytes) else data
                words, odd_bytes = np.split(data, [len(data) // 8 * 8])
                checksums[name] += _checksum(words)
            checksums[name] = (checksums[name] + _checksum(odd_bytes)) % 2**64
        file.seek(0)
        file.write(size.to_bytes(8, "little") + header(checksums).ljust(size))


def is_store(head: bytes) -> bool:
    """Return whether a file that starts with these bytes is a safetensors file."""
    return head[4:10] == b'\0\0\0\0{"'


def load_arrays(path: StrPath) -> Stored:
    with open_binary(path) as file:
        try:
            # The library checks the layout, but would copy the arrays; we map them ourselves.
            with safetensors.safe_open(os.fspath(path), "numpy") as checked:
                header = json.loads((checked.metadata() or {})["vinsa"])
            mapped = _content(file)
            data_start = 8 + int.from_bytes(mapped[:8], "little")
            layout = json.loads(mapped[8:data_start])
            arrays = {name: _view(mapped, data_start, layout[name]) for name in header["checksums"]}
            kind = str(header["kind"])
            version = int(header["version"])
            settings = dict(header["settings"])
        except (safetensors.SafetensorError, OSError, ValueError, KeyError, TypeError):
            raise FileError(path, "cut short, damaged or not a Vinsa file", _REMEDY) from None
    stored = Stored(os.fspath(path), kind, version, settings, arrays)
    for name, array in arrays.items():
        if _checksum(array) != header["checksums"][name]:
            raise stored.damaged(f"the checksum of {name} is wrong")
    return stored


def read_only(array: Any, dtype: DTypeLike) -> np.ndarray:
    """Return a contiguous read-only view, so that mapped and freshly made arrays share compiled code."""
    view = np.require(array, dtype, ["C", "A"]).view()
    view.flags.writeable = False
    return view


def pack_words(words: Iterable[str]) -> np.ndarray:
    return np.frombuffer("\n".join(words).encode(), np.uint8)


def unpack_words(packed: np.ndarray) -> list[str]:
    return packed.tobytes().decode(errors="replace").split("\n") if len(packed) else []


def _content(file: BinaryIO) -> bytes | mmap.mmap:
    """Return a file's bytes by a memory map, except on Windows, where a mapped file could not be replaced."""
    if sys.platform == "win32":
        return file.read()
    return mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ)


def _view(mapped: bytes | mmap.mmap, data_start: int, entry: dict[str, Any]) -> np.ndarray:
    dtype = np.dtype(_DTYPES[entry["dtype"]])
    (begin, end) = entry["data_offsets"]
    flat = np.frombuffer(mapped, dtype, (end - begin) // dtype.itemsize, data_start + begin)
    return flat.reshape(entry["shape"])


def _checksum(array: np.ndarray) -> int:
    """Return the sum of the 64-bit words: it runs at memory speed, where a CRC would dominate loading."""
    data = array.reshape(-1).view(np.uint8)
    whole = len(data) // 8 * 8
    words = data[:whole].view("<u8")
    return (int(words.sum()) + int.from_bytes(data[whole:].tobytes(), "little")) % 2**64
