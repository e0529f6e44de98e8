"""Running kernels as plain Python, for NUMBA_DISABLE_JIT. Their arrays are made to behave as they do in numba."""

from collections.abc import Callable
from functools import wraps
from typing import Any

import numpy as np


class _Record(np.record):  # type: ignore[misc]
    def __getattribute__(self, name: str) -> Any:
        field = np.void.__getattribute__(self, "dtype").fields.get(name)  # even where numpy has a method of that name
        return _as_in_numba(self.getfield(*field[:2])) if field else super().__getattribute__(name)


class _Array(np.ndarray):
    def __getitem__(self, index: Any) -> Any:
        return _as_in_numba(super().__getitem__(index))


def _as_in_numba(value: Any) -> Any:
    """Return a value whose narrow integers widen in arithmetic, and whose records have their fields as attributes."""
    if isinstance(value, np.integer) and value.dtype != np.uint64:
        return int(value)
    if type(value) is np.ndarray:
        return value.view((_Record, value.dtype) if value.dtype.names else value.dtype, _Array)
    if isinstance(value, tuple):
        return getattr(type(value), "_make", tuple)(map(_as_in_numba, value))
    return value


def interpreted(function: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(function)
    def run(*arguments: Any) -> Any:
        with np.errstate(all="ignore"):  # machine code, too, lets hashes overflow and logarithms be infinite
            return function(*_as_in_numba(arguments))

    return run


def wrapping_uint64(number: Any) -> np.uint64:
    return np.uint64(int(number) % 2**64)
