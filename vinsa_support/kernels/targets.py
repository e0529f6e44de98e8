"""What kernels are compiled for, and so the folder in which their code is kept."""

import hashlib
import importlib.util
import logging
import os
import re
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import numpy as np

from vinsa_support.errors import FileError
from vinsa_support.files.cache import cache_entry, say_nothing_is_kept, writable_cache
from vinsa_support.files.reads import bytes_digest
from vinsa_support.files.writing import atomic_path
from vinsa_support.own_source import SOURCE_ROOT

IS_PLAIN_NUMBA = bool(os.environ.get("VINSA_PLAIN_NUMBA"))  # numba then loads and caches kernels in its own way
IS_INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")  # kernels then run as plain Python
_DIGEST_BYTES = 32
# These shape every kernel's code, but no import at the top of a file leads to them.
_IMPORTED_LATE = "vinsa_support.kernels.compiler", "vinsa_support.kernels.vector_type"
_PROJECT_IMPORT = re.compile(rb"^from ((?:decoder|acoustic|lm|vinsa_support)\.[\w.]+) import", re.MULTILINE)
# NUMBA_CPU_NAME may name a processor and list none of its features.
_WITH_AVX512 = r"x86-64-v4|znver[45]|skylake-avx512|cascadelake|icelake-.*|(sapphire|emerald|granite)rapids"
_IMPLIED_BY = {"avx512f": _WITH_AVX512, "avx2": rf"{_WITH_AVX512}|x86-64-v3|znver.|haswell|broadwell|skylake|alderlake"}


@cache
def code_folder(module: str) -> str:
    """Return the cache's folder for a module's kernels, named for all the source that they can reach."""
    digest = hashlib.sha256(_toolchain() + _processor().encode() + bytes(IS_PLAIN_NUMBA))
    reached = [module, *_IMPORTED_LATE]
    for name in reached:
        source = _source(name)
        digest.update(source)
        reached += sorted({found.decode() for found in _PROJECT_IMPORT.findall(source)} - set(reached))
    return f"kernels/{digest.hexdigest()[:16]}"


def has_feature(name: str) -> bool:
    """Return whether the processor that kernels are compiled for has a feature."""
    if IS_INTERPRETED:
        return False
    processor, *features = re.split("[ ,]", _processor())
    if f"+{name}" in features or f"-{name}" in features:
        return f"+{name}" in features
    return bool(name in _IMPLIED_BY and re.fullmatch(_IMPLIED_BY[name], processor))


@cache
def _source(module: str) -> bytes:
    path = SOURCE_ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


@cache
def say_compiling() -> None:
    """Say, only once, why this run is slow to start."""
    logging.getLogger("vinsa").info("Compiling for this machine. Later runs skip this step.")


def package_folder(name: str) -> Path:
    """Return the folder of an installed package, without importing it."""
    found = importlib.util.find_spec(name)
    if not (found and found.origin):
        raise ModuleNotFoundError(f"No module named {name!r}")
    return Path(found.origin).parent


@cache
def _toolchain() -> bytes:
    versions = [
        file.read_bytes() for name in ("numba", "llvmlite") for file in package_folder(name).glob("_version.py")
    ]
    settings = sorted(item for item in os.environ.items() if item[0].startswith("NUMBA_"))
    return repr([sys.version, np.__version__, versions, settings]).encode()


@cache
def _processor() -> str:
    """Describe the processor.

    Machines that share a home folder share the cache, and code for one processor may crash another. Only numba can
    describe it, so its answer is kept under what Linux says of the processor.
    """
    kept = None
    with suppress(OSError), Path("/proc/cpuinfo").open("rb") as file:
        facts = re.findall(rb"(?m)^(?:model|cpu family|flags)\b.*", file.read(8000).partition(b"\n\n")[0])
        if facts:
            kept = f"kernels/processor-{bytes_digest(repr(facts).encode() + _toolchain())}"
    if kept and (description := read_checked(kept)):
        return description.decode()
    from vinsa_support.kernels.compiler import describe_processor

    described = describe_processor()
    if kept:
        write_checked(kept, described.encode())
    return described


def with_digest(content: bytes) -> bytes:
    """Return some bytes with their digest at the end, since damaged machine code would crash the process."""
    return content + hashlib.sha256(content).digest()


def without_digest(stored: bytes) -> bytes | None:
    """Return what `with_digest` was given, or None if the bytes are damaged."""
    content = stored[:-_DIGEST_BYTES]
    return content if with_digest(content) == stored else None


def read_checked(name: str) -> bytes | None:
    """Return the entry of the cache that `write_checked` wrote, or None if it is missing or damaged."""
    try:
        return without_digest(cache_entry(name).read_bytes())
    except OSError:
        return None


def write_checked(name: str, content: bytes) -> None:
    """Write an entry of the cache, with its digest."""
    try:
        with atomic_path(writable_cache() / name) as scratch:
            scratch.write_bytes(with_digest(content))
    except FileError:
        say_nothing_is_kept()
