"""Tighter limits for work that a stranger asks for, such as a server's client."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_share: ContextVar[float] = ContextVar("share", default=1.0)


def limit(usual: int) -> int:
    """Return a limit on some work, as it stands in this thread."""
    return round(usual * _share.get())


@contextmanager
def with_share_of_limits(share: float) -> Iterator[None]:
    token = _share.set(share)
    try:
        yield
    finally:
        _share.reset(token)
