"""Summing over chains of any length, of null transitions or unit rules."""

from scipy import sparse

from vinsa_support.errors import FileError
from vinsa_support.limits import limit

MAX_SIZE = 5_000_000  # arcs or rules
_NEGLIGIBLE = 1e-18
_MAX_SQUARINGS = 60


def _most_arcs() -> int:
    return limit(MAX_SIZE, MAX_SIZE // 12)


def too_large(source: str) -> FileError:
    remedy = "Shorten its longest lists and chains of optional parts, or use it only for rescoring"
    return FileError(source, f"the grammar expands past the limit of {_most_arcs():,} arcs", remedy)


def closure_times(steps: sparse.csr_array, endings: sparse.csr_array, source: str) -> sparse.csr_array:
    """Return (I + steps + steps^2 + ...) endings, as a product of (I + steps^(2^k)) terms."""
    total = sparse.csr_array(endings)
    power = sparse.csr_array(steps)
    for _ in range(_MAX_SQUARINGS):
        if not power.nnz:
            break
        longer = total + _product(power, total, source)
        if longer.nnz == total.nnz and power.max() < _NEGLIGIBLE:
            break
        total = longer
        power = _product(power, power, source)
    return total


def _product(left: sparse.csr_array, right: sparse.csr_array, source: str) -> sparse.csr_array:
    work = (right.indptr[left.indices + 1] - right.indptr[left.indices]).sum(dtype=float)
    if work > limit(20, 4) * _most_arcs() or (product := left @ right).nnz > _most_arcs():
        raise too_large(source)
    return product
