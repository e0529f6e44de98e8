"""How Vinsa compiles its kernels, and where it caches them.

Kernels never allocate: callers hand them their arrays. That lets numba leave out reference counting,
which would otherwise dominate both the compile time and the run time of code that passes tuples of arrays.
"""

import hashlib
import logging
import pickle
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import binding
from numba.core import codegen, event

from vinsa_support.files.cache import cache_folder
from vinsa_support.own_source import SOURCE_ROOT

Function = TypeVar("Function", bound=Callable[..., Any])

# Casts for kernels. To the type checker their results are the plain numbers that kernels are annotated with.
int64 = cast(Callable[[Any], int], np.int64)
uint64 = cast(Callable[[Any], int], np.uint64)  # as an index, it skips the test for a negative one
float32 = cast(Callable[[Any], float], np.float32)

_PROJECT_IMPORT = re.compile(rb"^from ((?:decoder|acoustic|lm|vinsa_support)\.[\w.]+) import", re.MULTILINE)
# Only the fast-math flags that are safe with infinities, which stand for impossible events.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"contract", "nsz"}, "_nrt": False}
_DIGEST_BYTES = 32
# NUMBA_CPU_NAME may name a processor and list none of its features.
_WITH_AVX512 = r"x86-64-v4|znver[45]|skylake-avx512|cascadelake|icelake-.*|(sapphire|emerald|granite)rapids"
_IMPLIED_BY = {"avx512f": _WITH_AVX512, "avx2": rf"{_WITH_AVX512}|x86-64-v3|znver.|haswell|broadwell|skylake|alderlake"}
_cached_kernels: set[Callable[..., Any]] = set()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk."""
    users_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(cache_folder() / "kernels" / _cache_key(function.__module__))
    try:
        compiled = numba.njit(cache=True, no_cfunc_wrapper=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = users_folder
    _skip_compiler_start(compiled)
    _cached_kernels.add(function)
    return cast(Function, compiled)


def subkernel(function: Function) -> Function:
    """Compile a step that only kernels call. It is inlined into them and has no Python entry."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
    return cast(Function, numba.njit(**options, **_OPTIONS)(function))


def is_compiled(compiled: Any) -> bool:
    """Return whether a kernel is ready in this process or in the cache."""
    return bool(compiled.signatures or compiled._cache._cache_file._load_index())


def _skip_compiler_start(compiled: Any) -> None:
    """numba imports its whole compiler before it reads its cache, which takes half a second and 45 MB.

    Kernels need none of it to run. If a later numba renames these internals, we only start slower.
    """
    disk_cache = getattr(compiled, "_cache", None)
    if disk_cache is None or not hasattr(disk_cache, "_load_overload"):
        return

    _add_checksums(disk_cache._cache_file)

    def load(signature: Any, context: Any) -> Any:
        try:
            loaded = disk_cache._load_overload(signature, context)
        except Exception:  # whatever is wrong with the cached file, compiling again mends it
            with suppress(OSError):
                disk_cache.flush()
            return None
        # Two first runs at once can leave one's index beside the other's code for different types.
        return loaded if loaded and loaded.signature.args == tuple(signature) else None

    def save(signature: Any, compiled: Any, save_overload: Any = disk_cache.save_overload) -> None:
        with suppress(OSError):  # a full disk only makes the next run slower
            save_overload(signature, compiled)

    disk_cache.load_overload = load
    disk_cache.save_overload = save


def _add_checksums(files: Any) -> None:
    """End each cached file with a digest, and check it first. Damaged machine code would crash the process."""
    dump = files._dump
    load_data = files._load_data
    load_index = files._load_index

    def check(path: str, has_header: bool) -> None:
        with Path(path).open("rb") as file:
            if has_header:
                file.seek(len(pickle.dumps(files._version, protocol=-1)))
            content = file.read()
        if hashlib.sha256(content[:-_DIGEST_BYTES]).digest() != content[-_DIGEST_BYTES:]:
            raise pickle.UnpicklingError(path)

    def dump_with_digest(value: Any) -> bytes:
        content = bytes(dump(value))
        return content + hashlib.sha256(content).digest()

    def load_checked_data(name: str) -> Any:
        check(files._data_path(name), has_header=False)
        return load_data(name)

    def load_checked_index() -> Any:
        try:
            check(files._index_path, has_header=True)
            return load_index()
        except Exception:  # a missing or damaged index lists nothing
            return {}

    files._dump = dump_with_digest
    files._load_data = load_checked_data
    files._load_index = load_checked_index


@cache
def _cache_key(module: str) -> str:
    """Hash all the source that a module's kernels can reach; numba's own check sees only one file."""
    digest = hashlib.sha256(f"{numba.__version__} {sys.version} {numba.config.BOUNDSCHECK} {_processor()}".encode())
    reached = [module]
    for name in reached:
        source = _source(name)
        digest.update(source)
        reached += sorted({found.decode() for found in _PROJECT_IMPORT.findall(source)} - set(reached))
    return digest.hexdigest()[:16]


@cache
def _processor() -> str:
    """Describe the processor.

    Machines that share a home folder share the cache, and code for one processor may crash another.
    """
    name = numba.config.CPU_NAME
    features = numba.config.CPU_FEATURES
    return f"{name or binding.get_host_cpu_name()} {codegen.get_host_cpu_features() if features is None else features}"


def has_feature(name: str) -> bool:
    """Return whether the processor that kernels are compiled for has a feature."""
    processor, *features = re.split("[ ,]", _processor())
    if f"+{name}" in features or f"-{name}" in features:
        return f"+{name}" in features
    return bool(name in _IMPLIED_BY and re.fullmatch(_IMPLIED_BY[name], processor))


@cache
def _source(module: str) -> bytes:
    path = SOURCE_ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_bytes() if path.is_file() else b""


class _CompileNotice(event.Listener):
    """Says once why a run is slow to start."""

    said = False

    def say(self) -> None:
        if not self.said:
            self.said = True
            logging.getLogger("vinsa").info("Compiling for this machine. Later runs skip this step.")

    def on_start(self, compilation: event.Event) -> None:
        if compilation.data["dispatcher"].py_func in _cached_kernels:
            self.say()

    def on_end(self, compilation: event.Event) -> None:
        pass


COMPILING_NOTICE = _CompileNotice()
event.register("numba:compile", COMPILING_NOTICE)
