"""Amounts of memory, and the garbage collector."""

import gc
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vinsa_support.errors import VinsaError

_UNITS = {"": 1, "K": 1e3, "M": 1e6, "G": 1e9, "T": 1e12}
_CONTAINER_LIMITS = "/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"
_ASSUMED_BYTES = 8 << 30  # where the system does not say


def machine_bytes() -> int:
    """Return this machine's memory in bytes, or its container's limit if that is less."""
    limits = []
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limits, default=_ASSUMED_BYTES)


def memory_bytes(amount: str | int) -> int:
    """Return the bytes in an amount such as `300M`, `2.5GB`, or `50%` of the machine's memory."""
    match = re.fullmatch(r"(\d{1,15}(?:\.\d{1,9})?)\s*(?:(%)|([KMGT]?)(?:I?B)?)", str(amount).strip().upper())
    if not match or not float(match[1]):
        raise VinsaError(f"The memory must be an amount such as 300M, 2G or 50%, not {amount!r}.")
    return max(round(float(match[1]) * (machine_bytes() / 100 if match[2] else _UNITS[match[3]])), 1)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector, for work that makes many objects and next to no garbage."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
