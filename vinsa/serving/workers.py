"""The further processes of a server, which get the models that it started with and take calls from its socket."""

import asyncio
import gc
import logging
import math
import mmap
import os
import pickle
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

from vinsa.options import ServeOptions
from vinsa.recognizer import Recognizer
from vinsa.serving.call import warm_up
from vinsa.serving.connections import Switchboard
from vinsa.serving.load import GAUGES, Load
from vinsa_support.errors import VinsaError
from vinsa_support.parallel.threads import one_blas_thread

_POLL_SECONDS = 0.05
_LONGEST_WAIT_SECONDS = 60.0  # before a process is replaced. The wait doubles while they keep dying sooner than this.
_SWITCH_SECONDS = 0.0003  # Python's own 5 ms would let one client's long list delay the others' audio
_log = logging.getLogger("vinsa")


class Service(NamedTuple):
    """All that a process needs in order to take calls."""

    recognizer: Recognizer
    options: ServeOptions
    token: str | None
    listener: int  # these two are file descriptors
    load: int

    def run(self, row: int, is_over: Callable[[], bool]) -> None:
        """Take calls until `is_over`, which is asked many times a second, says so."""

        async def until_over() -> None:
            while not is_over():
                await asyncio.sleep(_POLL_SECONDS)

        switchboard = Switchboard(self.recognizer, self.options, self.token, Load(self.load, row))
        listener = socket.socket(fileno=self.listener)
        interval = sys.getswitchinterval()
        sys.setswitchinterval(_SWITCH_SECONDS)
        try:
            # BLAS is limited once here, which spares each message from doing it.
            with one_blas_thread(), asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:
                runner.run(switchboard.run(listener, until_over))
        finally:
            sys.setswitchinterval(interval)
            listener.detach()


class Workers:
    """The processes beside this one. Each stops when its standard input closes, so none outlives this one."""

    def __init__(self, service: Service, count: int) -> None:
        self._service = service
        self._load = Load(service.load, 0)
        self._pickled = tempfile.TemporaryFile()  # noqa: SIM115
        if count:
            pickle.dump(service._replace(recognizer=service.recognizer.detached()), self._pickled)
            self._pickled.flush()
        self._processes = {row: self._start(row) for row in range(1, count + 1)}
        self._due: dict[int, float] = {}  # when each dead one is to be replaced
        self._wait = 0.0
        self._last_death = -math.inf

    def are_ready(self) -> bool:
        """Return whether all of them take calls."""
        if any(process.poll() is not None for process in self._processes.values()):
            raise VinsaError("A process of the server could not start. Give --jobs 1 to see why.")
        return bool(self._load.rows["is_ready"][1:].all())

    def replace_dead(self) -> None:
        now = time.monotonic()
        for row, process in list(self._processes.items()):
            if process.poll() is not None and row not in self._due:
                keep_dying = now - self._last_death < self._wait + _LONGEST_WAIT_SECONDS
                self._wait = min(max(2 * self._wait, 2), _LONGEST_WAIT_SECONDS) if keep_dying else 0
                self._last_death = now
                self._due[row] = now + self._wait
                _log.warning(f"A process ended with code {process.returncode}. Starting another in {self._wait:g} s.")
                _close_input(process)
                self._load.rows[GAUGES][row] = 0
            if self._due.get(row, math.inf) <= now:
                del self._due[row]
                self._processes[row] = self._start(row)

    def ask_to_stop(self) -> None:
        for process in self._processes.values():
            _close_input(process)

    def close(self) -> None:
        self.ask_to_stop()
        for process in self._processes.values():
            process.wait()
        self._pickled.close()

    def _start(self, row: int) -> "subprocess.Popen[bytes]":
        return subprocess.Popen(
            [
                sys.executable,
                "-P",
                "-m",
                __name__,
                str(row),
                str(self._pickled.fileno()),
                str(_log.getEffectiveLevel()),
            ],
            stdin=subprocess.PIPE,
            pass_fds=[self._service.listener, self._service.load, self._pickled.fileno()],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "OPENBLAS_NUM_THREADS": "1"},
            start_new_session=True,  # so that Ctrl-C reaches only the first process
        )


def _close_input(process: "subprocess.Popen[bytes]") -> None:
    assert process.stdin
    with suppress(BrokenPipeError):
        process.stdin.close()


def _work(row: int, pickled: int, log_level: int) -> None:
    _log.addHandler(logging.StreamHandler())
    stop = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: stop.set())
    with mmap.mmap(pickled, 0, access=mmap.ACCESS_READ) as content:
        service: Service = pickle.loads(content)

    def stop_with_parent() -> None:
        os.read(sys.stdin.fileno(), 1)
        stop.set()

    threading.Thread(target=stop_with_parent, daemon=True).start()
    warm_up(service.recognizer, service.options)
    gc.freeze()  # the collector's rounds over the models would hold up calls
    _log.setLevel(log_level)
    service.run(row, stop.is_set)


if __name__ == "__main__":
    _work(*map(int, sys.argv[1:]))
