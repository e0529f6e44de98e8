"""Sharing the cores out by task, with BLAS kept to one thread."""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager
from contextvars import ContextVar, copy_context
from functools import cache
from typing import Any, TypeVar

from threadpoolctl import ThreadpoolController

from vinsa_support.errors import require
from vinsa_support.limits import supervisor

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[float, float], None]  # told (done, total)

_jobs_and_tasks: ContextVar[tuple[int | None, int]] = ContextVar("jobs_and_tasks", default=(1, 1))
_worker = threading.local()
_blas_lock = threading.Lock()
_blas_users: list[list[int]] = []  # for each, the thread counts from before the first


def job_count(jobs: int | None) -> int:
    """Return how many jobs to run. None means every core that this process may use."""
    require(jobs is None or jobs >= 1, f"The number of jobs must be at least 1, not {jobs}.")
    return jobs or _usable_cores()


@cache
def _usable_cores() -> int:
    from joblib import cpu_count  # which knows a container's share of them

    return int(cpu_count())


def cores_for_task() -> int:
    """Return how many cores the running task may use for itself. It is one, unless `sharing_cores` allows more."""
    jobs, tasks = _jobs_and_tasks.get()
    return max(job_count(jobs) // max(tasks, 1), 1)


@contextmanager
def sharing_cores(jobs: int | None, tasks: int) -> Iterator[None]:
    """Give a task its share of the cores, for a batch that has fewer tasks than jobs."""
    token = _jobs_and_tasks.set((jobs, tasks))
    try:
        yield
    finally:
        _jobs_and_tasks.reset(token)


def map_in_threads(
    task: Callable[[Item], Result], items: Iterable[Item], jobs: int | None, queued_per_job: int = 16
) -> Iterator[Result]:
    """Yield results in order. Once the caller stops listening, tasks end at their next `checkpoint`.

    A long queue keeps one slow task from idling the other threads, but holds that many results.
    """
    if (count := job_count(jobs)) == 1:
        yield from map(task, items)
        return
    abandoned = threading.Event()
    pool = ThreadPoolExecutor(count, initializer=setattr, initargs=(_worker, "abandoned", abandoned))
    queue: deque[Future[Result]] = deque()
    try:
        for item in items:
            queue.append(pool.submit(copy_context().run, task, item))
            if len(queue) >= count * queued_per_job:
                yield queue.popleft().result()
        while queue:
            yield queue.popleft().result()
    finally:
        abandoned.set()
        pool.shutdown(wait=False, cancel_futures=True)


def checkpoint() -> None:
    """Stop if the task was abandoned. Long tasks call this often, so that Ctrl-C stops them promptly."""
    if hasattr(_worker, "abandoned") and _worker.abandoned.is_set():
        raise CancelledError
    if at_checkpoint := supervisor.get():
        at_checkpoint()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, since its idle threads spin between small products.

    The limit lasts until the last user leaves.
    """
    libraries = _blas_libraries()
    with _blas_lock:
        _blas_users.append(_blas_users[0] if _blas_users else [library.get_num_threads() for library in libraries])
        _set_blas_threads([1] * len(libraries))  # by every user, since some libraries have a limit for each thread
    try:
        yield
    finally:
        with _blas_lock:
            before = _blas_users.pop()
            if not _blas_users:
                _set_blas_threads(before)


def _set_blas_threads(counts: list[int]) -> None:
    for library, count in zip(_blas_libraries(), counts, strict=True):
        library.set_num_threads(count)
        if hasattr(library, "clear_controlling_thread"):  # or threadpoolctl 3.8 would ignore all other threads
            library.clear_controlling_thread()


@cache
def _blas_libraries() -> list[Any]:
    return list(ThreadpoolController().select(user_api="blas").lib_controllers)
