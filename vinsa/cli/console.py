"""What commands share: messages and progress on standard error, and the look of their help."""

import gc
import json
import logging
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer

from lm.options import LAYOUT_HELP, NORMALIZE_HELP
from vinsa.cli.options import GroupedCommand
from vinsa_support.errors import VinsaWarning
from vinsa_support.parallel.memory import collector_paused

_MOST_ALIKE = 5
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON.")]
Layout = Annotated[str | None, typer.Option(help=LAYOUT_HELP)]
Normalize = Annotated[bool | None, typer.Option("--normalize/--no-normalize", help=NORMALIZE_HELP, show_default=False)]


class _Group(typer.Typer):
    def command(self, *arguments: Any, **settings: Any) -> Any:
        return super().command(*arguments, cls=GroupedCommand, **settings)


def command_group(summary: str) -> typer.Typer:
    return _Group(
        help=summary,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def report_error(error: object) -> None:
    say(f"error: {error}")


def print_json(value: Any) -> None:
    print(json.dumps(value, ensure_ascii=False))


class _NoticeHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self._notes: set[str] = set()  # a file may be read several times

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage()
        if message not in self._notes:
            say(message)
        if record.funcName == "note":
            self._notes.add(message)


@contextmanager
def show_messages() -> Iterator[None]:
    """Print the library's notices, and its warnings without source lines: a few for each cause, and then a count."""
    by_cause: dict[object, dict[str, None]] = {}

    def show(message: Warning | str, *_: Any, **__: Any) -> None:
        alike = by_cause.setdefault(getattr(message, "cause", None) or str(message), {})
        if alike and getattr(message, "is_news_once", False):
            return
        if str(message) not in alike and len(alike) < _MOST_ALIKE:
            say(f"warning: {message}")
        alike[str(message)] = None

    logger = logging.getLogger("vinsa")
    handler = _NoticeHandler()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", VinsaWarning)
            warnings.showwarning = show
            yield
    finally:
        logger.removeHandler(handler)
        for alike in by_cause.values():
            if len(alike) > _MOST_ALIKE:
                say(f"warning: {len(alike) - _MOST_ALIKE:,} more were like this one: {list(alike)[_MOST_ALIKE]}")


@contextmanager
def quick_loading() -> Iterator[None]:
    """Keep the garbage collector away from imports and models, both now and later.

    Open no audio in here: a resampler that is never collected complains at exit.
    """
    with collector_paused():
        try:
            yield
        finally:
            gc.freeze()


@contextmanager
def progress(description: str, log_when_piped: bool = False) -> Iterator[Callable[[float, float], None]]:
    """Give a function of (done, total) that draws a bar with the time left on a terminal, or logs each tenth."""
    if not sys.stderr.isatty():
        tenths = {0}

        def log(done: float, total: float) -> None:
            if log_when_piped and (tenth := int(10 * done / max(total, 1))) not in tenths:
                tenths.add(tenth)
                say(f"{description}: {done:g} of {total:g}")

        yield log
        return
    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True, markup=False, highlight=False)
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
