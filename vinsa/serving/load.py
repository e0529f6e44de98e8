"""How busy each process of a server is and has been, in memory that they share, and a socket that goes by it."""

import math
import mmap
import socket
import time
from bisect import bisect_left
from typing import Any

import numpy as np

DELAY_BOUNDS = 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, math.inf  # seconds
GAUGES = ["is_ready", "connections", "calls"]
COUNTERS = {
    "started_calls": "The calls that were taken.",
    "audio_seconds": "The audio that was heard.",
    "refusals": "The requests and calls that were refused.",
    "results": "The final results.",
    "unmatched_results": "The final results that did not match their grammar.",
}
_ROW = np.dtype(
    [
        *((name, np.int64) for name in GAUGES),
        *((name, np.float64) for name in (*COUNTERS, "delay_seconds")),
        ("delays", np.int64, len(DELAY_BOUNDS)),
    ]
)
_PATIENCE_SECONDS = 0.05


class Load:
    """A row for each process, which it alone writes while it lives."""

    def __init__(self, descriptor: int, row: int) -> None:
        self.rows = np.frombuffer(mmap.mmap(descriptor, 0), _ROW)
        self.own_row = self.rows[row]

    @staticmethod
    def empty(processes: int) -> bytes:
        return bytes(processes * _ROW.itemsize)

    def note_delay(self, seconds: float) -> None:
        self.own_row["delay_seconds"] += seconds
        self.own_row["delays"][bisect_left(DELAY_BOUNDS, seconds)] += 1

    @property
    def calls(self) -> int:
        return int(self.rows["calls"].sum())

    @property
    def has_idler_peer(self) -> bool:
        return bool((self.rows["connections"][self.rows["is_ready"] > 0] < self.own_row["connections"]).any())


class SharedListener(socket.socket):
    """A listening socket that leaves a new connection to a process that has fewer, if that takes it promptly."""

    def __init__(self, listener: socket.socket, load: Load) -> None:
        super().__init__(fileno=listener.dup().detach())
        self._load = load
        self._first_passed = 0.0
        self._last_passed = 0.0

    def accept(self) -> tuple[socket.socket, Any]:
        now = time.monotonic()
        if now - self._last_passed > _PATIENCE_SECONDS:
            self._first_passed = now
        self._last_passed = now
        if self._load.has_idler_peer and now - self._first_passed < _PATIENCE_SECONDS:
            raise BlockingIOError
        accepted = super().accept()
        self._last_passed = 0.0
        self._load.own_row["connections"] += 1
        return accepted
