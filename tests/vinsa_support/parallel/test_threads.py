from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import numpy as np  # noqa: F401 (it loads BLAS)
import pytest
from threadpoolctl import threadpool_limits

from vinsa_support.parallel.threads import _blas_libraries, one_blas_thread


def blas_threads():
    return {library.get_num_threads() for library in _blas_libraries()}


@pytest.fixture
def two_blas_threads():
    """A test's own limit must not make its thread the only one that may change them."""
    if not _blas_libraries():
        pytest.skip("this numpy's BLAS cannot be limited")
    with threadpool_limits(None), ThreadPoolExecutor(1) as brief:
        brief.submit(threadpool_limits, 2).result()
        brief.shutdown()
        yield


def test_blas_is_limited_and_freed_whichever_threads_come_and_go(two_blas_threads):
    with one_blas_thread():
        assert blas_threads() == {1}
    assert blas_threads() == {2}
    with ThreadPoolExecutor(1) as other, ExitStack() as first:
        other.submit(first.enter_context, one_blas_thread()).result()
        assert other.submit(blas_threads).result() == {1}
        with one_blas_thread():
            other.submit(first.close).result()
            assert blas_threads() == {1}
        assert blas_threads() == {2}
