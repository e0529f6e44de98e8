"""How busy each process of a server is, in memory that they share, and a socket that goes by it."""

import mmap
import socket
import time
from typing import Any

import numpy as np

_ROW = np.dtype([("is_ready", np.int32), ("connections", np.int32), ("calls", np.int32)])
_PATIENCE_SECONDS = 0.05


class Load:
    """A row for each process, which it alone writes while it lives."""

    def __init__(self, descriptor: int, row: int) -> None:
        self.rows = np.frombuffer(mmap.mmap(descriptor, 0), _ROW)
        self.own_row = self.rows[row]

    @staticmethod
    def empty(processes: int) -> bytes:
        return bytes(processes * _ROW.itemsize)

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
