"""The one seam through which work is shared out: threads or processes here, or a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Future, ProcessPoolExecutor, ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, Protocol

from vinsa_support.errors import VinsaError, VinsaWarning, collecting_warnings, pass_on, warn
from vinsa_support.parallel.threads import Item, Result, job_count, map_in_threads

_CONNECT_SECONDS = 10
_RECOUNT_SECONDS = 5
_CLUSTER_QUEUE = 8  # tasks for each worker thread
_MOST_ON_WINDOWS = 61  # processes in a pool


class Executor(Protocol):
    """On a cluster, tasks, items and results are pickled, and paths must mean the same on every machine."""

    @property
    def workers(self) -> int: ...

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        """Yield results in order. The task, with any models in it, reaches each worker once."""
        ...

    def submit(self, call: Callable[[], Result]) -> "Future[Result]":
        """Run an independent call that may hold Python's lock, so locally it gets a process."""
        ...

    def wait(self, futures: Iterable["Future[Result]"]) -> "set[Future[Result]]":
        """Wait until at least one of these submitted calls is done."""
        ...


class Local:
    def __init__(self, jobs: int | None = None) -> None:
        self.workers = job_count(jobs)
        self._pool: ProcessPoolExecutor | ThreadPoolExecutor | None = None

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        return map_in_threads(task, items, self.workers, queued_per_job=2)

    def submit(self, call: Callable[[], Result]) -> "Future[Result]":
        if self._pool is None:
            spawn = multiprocessing.get_context("spawn")  # forking a process that has threads is unsafe
            processes = min(self.workers, _MOST_ON_WINDOWS) if sys.platform == "win32" else self.workers
            self._pool = (
                ProcessPoolExecutor(processes, spawn, _start_worker) if processes > 1 else ThreadPoolExecutor(1)
            )
        return self._pool.submit(call)

    def wait(self, futures: Iterable["Future[Result]"]) -> "set[Future[Result]]":
        return wait(futures, return_when=FIRST_COMPLETED).done

    def close(self, finished: bool) -> None:
        if self._pool:
            self._pool.shutdown(wait=finished, cancel_futures=True)


class Cluster:
    """Dask runs a lost worker's tasks again on the others, so tasks must be safe to repeat."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise VinsaError("A scheduler needs Dask. Install Vinsa with its `cluster` extra.") from None
        try:
            self._client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
        except (TypeError, RuntimeError) as error:
            raise VinsaError(
                f"{address}: it needs certificates ({error}). Name them in Dask's configuration."
            ) from None
        except (OSError, ValueError) as error:
            raise VinsaError(
                f"{address}: no Dask scheduler answers ({error}). Start one with `dask scheduler`."
            ) from None
        self._futures = self._client.get_executor(pure=False)
        self._address = address
        self._threads = sum(self._client.nthreads().values())
        self._counted_at = time.monotonic()
        self._say_if_idle()

    def _say_if_idle(self) -> None:
        if not self._threads:
            warn(f"The scheduler has no workers, so this waits. Start some with: dask worker {self._address}")

    def _recount(self) -> None:
        had_workers = bool(self._threads)
        self._threads = sum(self._client.nthreads().values())
        self._counted_at = time.monotonic()
        if had_workers:
            self._say_if_idle()

    def _unwrap(self, future: Any) -> Any:
        while not future.done():
            with suppress(TimeoutError):
                future.exception(_RECOUNT_SECONDS)
            if not future.done():
                self._recount()
        result, messages = future.result()
        pass_on(messages)
        return result

    @property
    def workers(self) -> int:
        """Workers come and go, but asking costs a round trip to the scheduler."""
        if time.monotonic() > self._counted_at + _RECOUNT_SECONDS:
            with self._explaining_loss():
                self._recount()
        return max(self._threads, 1)

    def map(self, task: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
        queue: deque[Any] = deque()
        with self._explaining_loss():
            # As the result of a task of its own, it stays in each worker's memory and can be made again if lost.
            shared = self._client.submit(partial(_itself, task), pure=False)
            for item in items:
                queue.append(self._client.submit(partial(_run, item), shared, pure=False))
                if len(queue) >= _CLUSTER_QUEUE * self.workers:
                    yield self._unwrap(queue.popleft())
            while queue:
                yield self._unwrap(queue.popleft())

    def submit(self, call: Callable[[], Result]) -> "Future[Result]":
        with self._explaining_loss():
            return self._futures.submit(call)

    @contextmanager
    def _explaining_loss(self) -> Iterator[None]:
        from distributed import KilledWorker
        from distributed.comm import CommClosedError

        try:
            yield
        except KilledWorker as error:
            raise VinsaError(f"The cluster lost a task for good ({error}). Check its logs and memory.") from None
        except Exception as error:
            lost = isinstance(error, CommClosedError | ConnectionError | CancelledError) and not isinstance(
                error, BrokenPipeError
            )
            if isinstance(error, VinsaError) or not (lost or self._client.status != "running"):
                raise
            raise VinsaError(
                f"{self._address}: the connection to the Dask scheduler was lost. Start it again, and run this again."
            ) from None

    def wait(self, futures: Iterable["Future[Result]"]) -> "set[Future[Result]]":
        with self._explaining_loss():
            while not (done := wait(futures, _RECOUNT_SECONDS, FIRST_COMPLETED).done):
                self._recount()  # a task of a lost scheduler never ends
            for future in done:
                future.result()
            return done

    def close(self, finished: bool) -> None:
        self._client.close()


@contextmanager
def open_executor(jobs: int | None, scheduler: str | None) -> Iterator[Executor]:
    executor = Cluster(scheduler) if scheduler else Local(jobs)
    finished = False
    try:
        yield executor
        finished = True
    finally:
        executor.close(finished)


def _itself(task: Any) -> Any:
    return task


def _run(item: Any, task: Callable[[Any], Any]) -> tuple[Any, list[VinsaWarning]]:
    with collecting_warnings() as messages:
        return task(item), messages


def _start_worker() -> None:
    """Make a process end quietly on Ctrl-C, and with its parent however that ends."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)

    def follow_parent() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=follow_parent, daemon=True).start()
