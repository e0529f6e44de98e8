"""The errors and the warning that Vinsa raises for bad input."""

import logging
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

StrPath = str | os.PathLike[str]
_collected: ContextVar[list["VinsaWarning"] | None] = ContextVar("collected", default=None)


class VinsaError(Exception):
    """Bad input. The message says what is wrong and what to do about it."""


class FileError(VinsaError):
    """A file that cannot be used, with the line at fault where there is one.

    Args:
        path: The file.
        problem: What is wrong with it.
        remedy: What to do about that.
        line: From 1.
        column: From 1.
    """

    def __init__(
        self, path: StrPath, problem: str, remedy: str, line: int | None = None, column: int | None = None
    ) -> None:
        super().__init__(path, problem, remedy, line, column)
        self.path = os.fspath(path)
        self.problem = problem
        self.remedy = remedy
        self.line = line
        self.column = column

    def __str__(self) -> str:
        place = self.path if self.line is None else f"{self.path}, line {self.line}"
        place += "" if self.column is None else f", column {self.column}"
        return f"{place}: {self.problem}. {self.remedy}."


class VinsaWarning(UserWarning):
    """Input that was used, though perhaps not as intended."""

    cause: object = None  # the same for warnings that differ only in the input that they are about
    is_news_once = False  # if so, a command shows only the first of its cause


def warn(message: str, is_news_once: bool = False) -> None:
    caller = sys._getframe(1)
    warning = VinsaWarning(message)
    warning.cause = caller.f_code.co_filename, caller.f_lineno
    warning.is_news_once = is_news_once
    pass_on([warning], stacklevel=4)


def note(message: str) -> None:
    """Say how an input was read, where that is not literally. Unlike a warning, this casts no doubt on the result."""
    logging.getLogger("vinsa").warning(message)


def pass_on(given: Iterable[VinsaWarning], stacklevel: int = 3) -> None:
    """Give warnings, which another process may have collected, or keep them if this thread is collecting."""
    for warning in given:
        if (collected := _collected.get()) is None:
            warnings.warn(warning, stacklevel=stacklevel)
        else:
            collected.append(warning)


@contextmanager
def collecting_warnings() -> Iterator[list[VinsaWarning]]:
    """Keep this thread's warnings in a list, to drop them or to pass them to another process."""
    messages = list[VinsaWarning]()
    token = _collected.set(messages)
    try:
        yield messages
    finally:
        _collected.reset(token)


def require(condition: object, message: str) -> None:
    """Refuse a setting that is out of range."""
    if not condition:
        raise VinsaError(message)


def some_of(items: Iterable[str], most: int = 10) -> str:
    """List the first few items for a message, and count the rest."""
    listed = list(items)
    rest = f" and {len(listed) - most:,} more" if len(listed) > most else ""
    return ", ".join(listed[:most]) + rest


def excerpt(text: str, most: int = 60) -> str:
    """Quote a piece of the user's text for a message."""
    return repr(text if len(text) <= most else text[:most] + "...")


def option(flag: str, argument: str | None = None) -> str:
    """Name a setting in a message, for users of the command and of Python alike."""
    return f"--{flag} (in Python, {argument or flag.replace('-', '_') + '='})"
