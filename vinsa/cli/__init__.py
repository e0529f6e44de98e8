"""The `vinsa` command. Commands import what they need when they run, so that `--help` is quick."""

import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import typer

from vinsa import __version__
from vinsa.cli import (
    ablate,
    acoustic,
    decode,
    explain,
    grammar,
    language_models,
    lattice,
    prepare,
    pronounce,
    serve,
    speak,
    spot,
    tune,
    wer,
)
from vinsa.cli.console import command_group, report_error, show_messages
from vinsa_support.errors import VinsaError

app = command_group("Recognise speech, score the result, and build language models.")
app.command()(decode.decode)
app.command()(wer.wer)
app.command()(explain.explain)
app.command()(tune.tune)
app.command()(serve.serve)
app.command()(acoustic.align)
app.command()(spot.spot)
app.command()(grammar.parse)
app.command()(pronounce.pronounce)
app.command()(ablate.ablate)
app.command()(speak.speak)
app.command()(prepare.prepare)
app.add_typer(language_models.app, name="lm")
app.add_typer(lattice.app, name="lattice")
app.add_typer(acoustic.app, name="am")
app.add_typer(grammar.app, name="grammar")


def _show_version(asked: bool) -> None:
    if asked:
        print(f"vinsa {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, is_eager=True, help="Show the version."),
) -> None:
    pass


@contextmanager
def _cleaning_up_on_sigterm() -> Iterator[None]:
    """Make SIGTERM unwind the command as Ctrl-C does, so that its scratch files are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before or signal.SIG_DFL)


def main(arguments: list[str] | None = None) -> None:
    """Exit 0 on success, 1 if some inputs failed and the rest were done, 2 if nothing could be done."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy starts threads that would only spin
    for stream in sys.stdout, sys.stderr:
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    try:
        with show_messages(), _cleaning_up_on_sigterm():
            app(arguments, prog_name="vinsa")
    except VinsaError as error:
        report_error(error)
        sys.exit(2)
    except MemoryError:
        report_error("Out of memory. Use a smaller model or input, or fewer --jobs.")
        sys.exit(2)
    except OSError as error:  # such as a full disk under standard output
        report_error(f"{error}. Check the paths and the free space.")
        sys.exit(2)
