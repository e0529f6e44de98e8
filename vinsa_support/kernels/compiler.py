"""numba, with a cache that is checked. Importing this takes a third of a second, so `jit.py` puts it off."""

import os
import pickle
import shutil
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen, event
from numba.core.compiler_lock import global_compiler_lock

from vinsa_support.files.cache import cache_folder, say_nothing_is_kept, writable_cache
from vinsa_support.kernels.targets import IS_PLAIN_NUMBA, say_compiling, with_digest, without_digest
from vinsa_support.parallel.memory import collector_paused

_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "nsz"},  # only those that are safe with infinities, which stand for impossible events
    "_nrt": False,
    "no_rewrites": True,  # they are for expressions of whole arrays, and take time
}
_cached_kernels: set[Callable[..., Any]] = set()
_callees: list[Any] = []  # numba's types refer to them only weakly


def cached_dispatcher(function: Callable[..., Any], folder_name: str) -> Any:
    """Return numba's form of a function that Python calls, which keeps its code in this folder of the cache."""
    folder = _writable_folder(folder_name)
    with global_compiler_lock:
        users_folder = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(folder)
        try:
            compiled = numba.njit(cache=folder is not None, no_cfunc_wrapper=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = users_folder
    if not IS_PLAIN_NUMBA:
        _skip_compiler_start(compiled)
    _cached_kernels.add(function)
    return compiled


def _writable_folder(name: str) -> Path | None:
    """Return a folder of the cache that can be written, since numba reads no other. A read-only one is copied."""
    prepared = cache_folder() / name
    folder = writable_cache() / name
    with suppress(OSError):
        if prepared.is_dir() and not folder.exists():
            for source in filter(Path.is_file, prepared.rglob("*.nb?")):
                copy = folder / source.relative_to(prepared)
                copy.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, copy)
        folder.mkdir(parents=True, exist_ok=True)
    if os.access(folder, os.W_OK):
        return folder
    say_nothing_is_kept()
    return None


def inlined_type(function: Callable[..., Any]) -> Any:
    """Return the type by which kernels call a function that is inlined into them."""
    compiled = numba.njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)(function)
    _callees.append(compiled)
    return compiled._numba_type_


def intrinsic_type(typer: Callable[..., Any]) -> Any:
    """Return the type by which kernels call an intrinsic."""
    from numba.core.registry import cpu_target
    from numba.extending import intrinsic

    defined = intrinsic(typer)
    _callees.append(defined)
    cpu_target.typing_context.refresh()
    return cpu_target.typing_context.resolve_value_type(defined)


def signature_of(arguments: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(map(numba.typeof, arguments))


def object_code(dispatcher: Any, signature: tuple[Any, ...]) -> tuple[bytes, str] | None:
    """Compile a kernel, and return its object file and the name of its entry, if it needs nothing else to run."""
    with collector_paused():
        dispatcher.compile(signature)
    # The code is gone if it came from numba's own cache, and a later numba may rename these internals.
    with suppress(RuntimeError, ValueError, AttributeError, KeyError):
        compiled = dispatcher.overloads[signature]
        if not (compiled.environment.consts or compiled.library.has_dynamic_globals):
            return compiled.library._get_compiled_object(), compiled.fndesc.llvm_cpython_wrapper_name
    return None


def describe_processor() -> str:
    """Return the name and the features of the processor that numba compiles for."""
    name = numba.config.CPU_NAME
    features = numba.config.CPU_FEATURES
    return f"{name or binding.get_host_cpu_name()} {codegen.get_host_cpu_features() if features is None else features}"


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
        if without_digest(content) is None:
            raise pickle.UnpicklingError(path)

    def dump_with_digest(value: Any) -> bytes:
        return with_digest(bytes(dump(value)))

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


class _CompileListener(event.Listener):
    def on_start(self, compilation: event.Event) -> None:
        if compilation.data["dispatcher"].py_func in _cached_kernels:
            say_compiling()

    def on_end(self, compilation: event.Event) -> None:
        pass


event.register("numba:compile", _CompileListener())
