"""Amounts of memory, and giving some back."""

import ctypes
import mmap
import os
import re
from contextlib import suppress
from functools import cache
from pathlib import Path

from vinsa_support.errors import VinsaError

_UNITS = {"": 1, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"
_ASSUMED_BYTES = 8 << 30  # where the system does not say


def machine_bytes() -> int:
    """Or a container's, if that is less."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits, default=_ASSUMED_BYTES)


def memory_bytes(amount: str | int) -> int:
    """From bytes, or such as `300M`, `2.5GB` or `50%` of the machine's."""
    match = re.fullmatch(r"(\d{1,15}(?:\.\d{1,9})?)\s*(?:(%)|([KMGT]?)(?:I?B)?)", str(amount).strip().upper())
    if not match or not float(match[1]):
        raise VinsaError(f"The memory must be an amount such as 300M, 2G or 50%, not {amount!r}.")
    return max(round(float(match[1]) * (machine_bytes() / 100 if match[2] else _UNITS[match[3]])), 1)


def release_library(name: str) -> None:
    """Stop holding a loaded library's unchanged pages. Any that are needed come back from the system's file cache.

    They are shared and can be reclaimed, but `top` and job schedulers count them against us. For Linux only.
    """
    for start, stop in _unchanged_mappings(name):
        ctypes.CDLL(None).madvise(ctypes.c_void_p(start), ctypes.c_size_t(stop - start), mmap.MADV_DONTNEED)


@cache
def _unchanged_mappings(name: str) -> list[tuple[int, int]]:
    try:
        mappings = Path("/proc/self/smaps").read_text(errors="replace")
    except OSError:
        return []
    read_only = rf"(?m)^(\w+)-(\w+) r-.p .*/{re.escape(name)}\n(?:[A-Z].*\n)*?Anonymous: +(\d+)"
    return [
        (int(start, 16), int(stop, 16)) for start, stop, changed in re.findall(read_only, mappings) if changed == "0"
    ]
