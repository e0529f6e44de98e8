"""Starting a server and stopping it."""

import asyncio
import importlib.util
import os
import signal
import socket
import tempfile
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any, Unpack

from vinsa.arguments import ServeArguments
from vinsa.options import ServeOptions
from vinsa.recognizer import Recognizer
from vinsa.serving.call import warm_up
from vinsa.serving.load import Load
from vinsa_support.errors import VinsaError, option, require
from vinsa_support.parallel.threads import job_count
from vinsa_support.settings import takes_options
from vinsa_support.type_checks import checks_types


@takes_options(ServeOptions)
@checks_types
def serve(
    recognizer: Recognizer,
    *,
    ready: Callable[[str], object] | None = None,
    stop: threading.Event | None = None,
    **options: Unpack[ServeArguments],
) -> None:
    """Take live calls by Vosk's WebSocket protocol, until Ctrl-C, SIGTERM or `stop`. Open calls get their last result.

    If the environment has `VINSA_TOKEN`, clients must send it.

    Args:
        recognizer: What a call is decoded with, unless it brings a grammar or lists.
        ready: A function that is given the server's URL once calls are taken.
        stop: An event that ends the server when it is set.

    Raises:
        VinsaError: If the port cannot be had, or the `serve` extra is missing.
    """
    settings, token = _checked(recognizer, options)
    from vinsa.serving.workers import Service, Workers

    require(os.name == "posix" or settings.jobs in (None, 1), "Here a server has one process. Start one for each core.")
    jobs = job_count(settings.jobs) if os.name == "posix" else 1
    stop = stop or threading.Event()
    with _bound_socket(settings.host, settings.port) as listener, tempfile.TemporaryFile(buffering=0) as load:
        load.write(Load.empty(jobs))
        warm_up(recognizer, settings)  # first, so that the kernels are compiled once for all the processes
        service = Service(recognizer, settings, token, listener.fileno(), load.fileno())
        with _set_by_signals(stop), closing(Workers(service, jobs - 1)) as workers:
            while not (stop.is_set() or workers.are_ready()):
                time.sleep(0.01)
            listener.listen(socket.SOMAXCONN)
            if ready:
                ready(_url_of(listener))

            def is_over() -> bool:
                if stop.is_set():
                    workers.ask_to_stop()
                    return True
                workers.replace_dead()
                return False

            service.run(0, is_over)


@takes_options(ServeOptions)
async def serve_async(
    recognizer: Recognizer, *, ready: Callable[[str], object] | None = None, **options: Unpack[ServeArguments]
) -> None:
    """Take live calls as `serve` does, but in this process and its running event loop, until the task is cancelled.

    Args:
        recognizer: What a call is decoded with, unless it brings a grammar or lists.
        ready: A function that is given the server's URL once calls are taken.
    """
    settings, token = _checked(recognizer, options)
    from vinsa.serving.connections import Switchboard

    require(settings.jobs in (None, 1), "A coroutine has one process. For more, call vinsa.serve.")

    async def until_cancelled() -> None:
        if ready:
            ready(_url_of(listener))
        await asyncio.Event().wait()

    with _bound_socket(settings.host, settings.port) as listener, tempfile.TemporaryFile(buffering=0) as load:
        load.write(Load.empty(1))
        await asyncio.to_thread(warm_up, recognizer, settings)
        await Switchboard(recognizer, settings, token, Load(load.fileno(), 0)).run(listener, until_cancelled)


def _checked(recognizer: Recognizer, options: Mapping[str, Any]) -> tuple[ServeOptions, str | None]:
    """Return a server's settings and its token, once they are known to work."""
    for library in "websockets", "prometheus_client":
        require(importlib.util.find_spec(library), f"Serving needs {library}. Install Vinsa with its `serve` extra.")
    from vinsa.serving.access import TOKEN_VARIABLE, is_loopback

    settings = ServeOptions.from_arguments(options)
    require(recognizer.pipeline.family.source.takes_audio, "Tokens alone cannot score audio. Give a model.")
    token = os.environ.get(TOKEN_VARIABLE)
    require(token != "", f"{TOKEN_VARIABLE} is empty. Set it to a secret, or unset it.")
    require(
        token or settings.no_token or is_loopback(settings.host),
        f"Other machines could call. Set {TOKEN_VARIABLE} to a secret, or give {option('no-token')}.",
    )
    recognizer.stream(settings.sample_rate, encoding=settings.encoding).finish()
    return settings, token


def _bound_socket(host: str, port: int) -> socket.socket:
    """Return a socket that has its port, and refuses connections until it listens."""
    listener = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET)
    try:
        if os.name == "posix":
            listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind((host, port))
    except (OSError, TypeError) as error:
        listener.close()
        raise VinsaError(f"Cannot listen on {host}, port {port}: {error}. Give another --host or --port.") from None
    return listener


def _url_of(listener: socket.socket) -> str:
    host, port, *_ = listener.getsockname()
    return f"ws://[{host}]:{port}" if ":" in host else f"ws://{host}:{port}"


@contextmanager
def _set_by_signals(stop: threading.Event) -> Iterator[None]:
    is_main = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM] if is_main else []
    before = {number: signal.signal(number, lambda *_: stop.set()) for number in numbers}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler or signal.SIG_DFL)
