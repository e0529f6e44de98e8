"""Running a compiled kernel without numba or LLVM, by linking its object file in this process.

That saves half a second and about 100 MB at each start. It knows only what numba emits for Linux on x86-64, and gives
up on anything else, so that numba runs the kernel. `VINSA_PLAIN_NUMBA=1` turns it off.
"""

import builtins
import ctypes
import importlib.util
import mmap
import platform
import struct
import sys
from collections.abc import Callable, Iterator
from functools import cache
from typing import Any, NamedTuple

from vinsa_support.kernels.targets import IS_PLAIN_NUMBA, package_folder

_SYMBOL_TABLE = 2  # these four are kinds of section
_RELOCATIONS = 4
_ZEROS = 8
_UNWINDING = 0x70000001
_WRITTEN = 1  # these two are flags of a section
_LOADED = 2
_UNDEFINED = 0  # these two stand where a symbol's section would
_COMMON = 0xFFF2
_ABSOLUTE_64 = 1  # these two are kinds of relocation
_RELATIVE_32 = 2
_COMMON_BYTES = 64
_ENVIRONMENT = "8NumbaEnv"  # in the name of a pointer that the entry only tests for null, as kernels have no constants
_Entry = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)


class _Section(NamedTuple):
    name: int
    kind: int
    flags: int
    address: int
    offset: int
    size: int
    link: int
    info: int
    alignment: int
    entry_size: int


def is_supported() -> bool:
    is_known = sys.platform == "linux" and platform.machine() == "x86_64" and sys.maxsize > 2**32
    return is_known and not IS_PLAIN_NUMBA


def packed(code: bytes, entry_name: str) -> bytes:
    """Return an object file and the name of its entry, as `load` takes them."""
    return entry_name.encode() + b"\0" + code


def load(stored: bytes) -> Callable[..., Any] | None:
    """Return the kernel as a function, or None if it cannot be linked here."""
    entry_name, _, code = stored.partition(b"\0")
    try:
        memory, addresses = _linked(code)
        entry = _Entry(addresses[entry_name.decode()])
    except (OSError, LookupError, ValueError, AttributeError, ImportError, struct.error):
        return None

    def call(*arguments: Any, _kept: mmap.mmap = memory) -> Any:
        return entry(None, arguments, None)

    return call


def _linked(code: bytes) -> tuple[mmap.mmap, dict[str, int]]:
    """Return memory that holds an ELF object's sections, ready to run, and the addresses of its symbols."""
    (table_offset,) = struct.unpack_from("<Q", code, 0x28)
    (count,) = struct.unpack_from("<H", code, 0x3C)
    sections = list(map(_Section._make, struct.iter_unpack("<IIQQQQIIQQ", code[table_offset:][: 64 * count])))
    symbols = list(_symbols(code, sections))
    places: dict[int, int] = {}
    fixed_size = _lay_out(sections, places, start=0, written=False)
    common = _lay_out(sections, places, start=fixed_size, written=True)
    memory = mmap.mmap(-1, common + _COMMON_BYTES * (len(symbols) + 1), mmap.MAP_PRIVATE)
    base = ctypes.addressof(ctypes.c_char.from_buffer(memory))
    for number, place in places.items():
        if sections[number].kind != _ZEROS:
            memory[place : place + sections[number].size] = _content(code, sections[number])

    addresses = []
    for number, (name, section, value, size) in enumerate(symbols):
        if section == _COMMON and size > _COMMON_BYTES:
            raise ValueError(name)
        if section == _UNDEFINED and name:
            addresses.append(_outside_address(name))
            continue
        place = common + _COMMON_BYTES * number if section == _COMMON else places.get(section, 0) + value
        addresses.append(base + place)
        if _ENVIRONMENT in name:
            struct.pack_into("<Q", memory, place, base + common)

    for table in sections:
        if table.kind == _RELOCATIONS and table.info in places:
            for offset, kind, symbol, addend in struct.iter_unpack("<QIIq", _content(code, table)):
                place = places[table.info] + offset
                _relocate(memory, place, kind, addresses[symbol] + addend, base + place)
    protect = ctypes.CDLL(None).mprotect
    if protect(ctypes.c_void_p(base), ctypes.c_size_t(fixed_size), mmap.PROT_READ | mmap.PROT_EXEC):
        raise PermissionError("This system does not let memory be run.")
    return memory, {symbol[0]: address for symbol, address in zip(symbols, addresses, strict=True)}


def _lay_out(sections: list[_Section], places: dict[int, int], start: int, written: bool) -> int:
    """Give a place to each section that is written, or that is not, and return the end of their last page."""
    end = start
    for number, section in enumerate(sections):
        is_needed = section.flags & _LOADED and section.kind != _UNWINDING
        if is_needed and bool(section.flags & _WRITTEN) == written:
            places[number] = end + -end % max(section.alignment, 1)
            end = places[number] + section.size
    return end + -end % mmap.PAGESIZE


def _relocate(memory: mmap.mmap, place: int, kind: int, target: int, address: int) -> None:
    if kind == _ABSOLUTE_64:
        struct.pack_into("<Q", memory, place, target)
    elif kind == _RELATIVE_32:
        struct.pack_into("<i", memory, place, target - address)
    else:
        raise ValueError(kind)


def _content(code: bytes, section: _Section) -> bytes:
    return code[section.offset : section.offset + section.size]


def _symbols(code: bytes, sections: list[_Section]) -> Iterator[tuple[str, int, int, int]]:
    """Yield each symbol's name, section, place in that section, and size."""
    (table,) = (section for section in sections if section.kind == _SYMBOL_TABLE)
    names = _content(code, sections[table.link])
    for name, _, _, section, value, size in struct.iter_unpack("<IBBHQQ", _content(code, table)):
        yield names[name : names.index(b"\0", name)].decode(), section, value, size


@cache
def _outside_address(name: str) -> int:
    """Return the address that numba would give a name: of one of its helpers, of an exception, or of a C function."""
    if name.startswith("numba_"):
        return int(_helpers()[name.removeprefix("numba_")])
    if name.startswith("PyExc_"):
        return id(getattr(builtins, name.removeprefix("PyExc_")))
    return int(ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value or 0)


@cache
def _helpers() -> dict[str, int]:
    """Return the addresses of numba's C helpers, whose module loads without the rest of numba."""
    name = "numba._helperlib"
    if name in sys.modules:
        return dict(sys.modules[name].c_helpers)
    (path,) = package_folder("numba").glob("_helperlib.*so")
    specification = importlib.util.spec_from_file_location(name, path)
    assert specification
    module = importlib.util.module_from_spec(specification)
    sys.modules.pop(name, None)  # or a later import of numba would not bind it to the package
    return dict(module.c_helpers)
