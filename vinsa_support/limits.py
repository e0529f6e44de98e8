"""Work that a stranger asks for, such as a server's client. It has tighter limits, and can be paused or stopped."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

supervisor: ContextVar[Callable[[], None] | None] = ContextVar("supervisor", default=None)


def limit(usual: int, for_strangers: int) -> int:
    return for_strangers if supervisor.get() else usual


@contextmanager
def for_stranger(at_checkpoint: Callable[[], None]) -> Iterator[None]:
    """Do a stranger's work in this context. The function is called often, and may wait or raise."""
    token = supervisor.set(at_checkpoint)
    try:
        yield
    finally:
        supervisor.reset(token)
