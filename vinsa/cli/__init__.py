"""The `vinsa` command. Commands import what they need when they run, so that `--help` is quick."""

import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pkgutil import resolve_name
from typing import Any

import typer

from vinsa import __version__
from vinsa.cli.console import command_group, report_error, say, show_messages
from vinsa_support.errors import VinsaError

_COMMANDS = {
    "decode": "decode:decode",
    "wer": "wer:wer",
    "explain": "explain:explain",
    "tune": "tune:tune",
    "serve": "serve:serve",
    "align": "acoustic:align",
    "spot": "spot:spot",
    "parse": "grammar:parse",
    "pronounce": "pronounce:pronounce",
    "ablate": "ablate:ablate",
    "speak": "speak:speak",
    "prepare": "prepare:prepare",
    "lm": "language_models:app",
    "lattice": "lattice:app",
    "am": "acoustic:app",
    "grammar": "grammar:app",
}


def _show_version(asked: bool) -> None:
    if asked:
        print(f"vinsa {__version__}")
        raise typer.Exit


def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    pass


def _app_of(names: Iterable[str]) -> typer.Typer:
    """Return the program with only these commands, since building all of them takes longer than some run."""
    program = command_group("Recognise speech, score the result, and build language models.")
    program.callback()(_options)
    for name in names:
        command = resolve_name(f"vinsa.cli.{_COMMANDS[name]}")
        if isinstance(command, typer.Typer):
            program.add_typer(command, name=name)
        else:
            program.command(name)(command)
    return program


def __getattr__(name: str) -> typer.Typer:
    """Give `app`, the whole program, to whoever asks for it."""
    if name != "app":
        raise AttributeError(name)
    globals()["app"] = _app_of(_COMMANDS)
    return _program([])


def _program(arguments: list[str]) -> typer.Typer:
    """Return the whole program if it has been built, and else only as much as these arguments need."""
    return globals().get("app") or _app_of([name for name in arguments[:1] if name in _COMMANDS] or _COMMANDS)


@contextmanager
def _stopping_cleanly() -> Iterator[None]:
    """Make SIGTERM unwind the command as Ctrl-C does, so that its scratch files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    sys.unraisablehook = _stop_if_interrupted
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)
        sys.unraisablehook = sys.__unraisablehook__


def _stop_if_interrupted(unraisable: Any) -> None:
    """End at once on a Ctrl-C that comes within one of LLVM's callbacks, from which it cannot unwind."""
    if unraisable.exc_type is KeyboardInterrupt:
        say("Interrupted.")
        os._exit(128 + signal.SIGINT)
    sys.__unraisablehook__(unraisable)


def main(arguments: list[str] | None = None) -> None:
    """Exit 0 on success, 1 if some inputs failed and the rest were done, 2 if nothing could be done."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy starts threads that would only spin
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        with show_messages(), _stopping_cleanly():
            _program(sys.argv[1:] if arguments is None else arguments)(arguments, prog_name="vinsa")
    except VinsaError as error:
        report_error(error)
        sys.exit(2)
    except SystemExit as stop:
        if stop.code == 128 + signal.SIGINT:
            say("Interrupted.")
        raise
    except MemoryError:
        report_error("Out of memory. Use a smaller model or input, or fewer --jobs.")
        sys.exit(2)
    except OSError as error:  # such as a full disk under standard output
        report_error(f"{error}. Check the paths and the free space.")
        sys.exit(2)
