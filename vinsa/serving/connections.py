"""The WebSocket side of one process: it takes connections, keeps them within the limits, and relays their messages."""

import asyncio
import logging
import socket
import time
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from functools import partial
from http import HTTPStatus
from typing import Any

from websockets.asyncio.server import ServerConnection, serve
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode
from websockets.http11 import Request, Response
from websockets.protocol import State
from websockets.typing import Subprotocol

from vinsa.options import ServeOptions
from vinsa.recognizer import Recognizer
from vinsa.serving.access import refusal
from vinsa.serving.call import Call
from vinsa.serving.config import LANGUAGE_KEYS, checked_config, language_size, read_command
from vinsa.serving.load import Load, SharedListener
from vinsa.serving.metrics import Metrics
from vinsa.serving.replies import Reply
from vinsa.serving.sockets import CLOSING_SECONDS, Connection, encoded, hang_up
from vinsa_support.errors import VinsaError, collecting_warnings, excerpt
from vinsa_support.limits import for_stranger

_THREADS = 2  # a call uses one at a time, so a slow one leaves room for the rest. More would only crowd the cache.
_QUEUED_MESSAGES = 4  # beyond these a client's socket is not read, which makes it wait
_PING_SECONDS = 15  # since Jitsi hangs up after 30 without traffic
_SMALL_LANGUAGE = 300  # entries
_YIELDING_SECONDS = 0.05  # for which preparing a large language waits for audio, before it takes a short turn
_TURN_SECONDS = 0.002
_LAST_AUDIO_SECONDS = 1.0  # for which a stopping server still takes audio that is on its way
_LULL_SECONDS = 0.05
_log = logging.getLogger("vinsa")
_library_log = logging.getLogger("vinsa.websockets")
_library_log.setLevel(logging.CRITICAL)  # it would report each port scan and each lost client


class _Refusal(VinsaError):
    """A limit that a client has met."""

    def __init__(self, message: str, code: CloseCode = CloseCode.POLICY_VIOLATION) -> None:
        super().__init__(message)
        self.code = code


class Switchboard:
    """Serves the calls of one process."""

    def __init__(self, recognizer: Recognizer, options: ServeOptions, token: str | None, load: Load) -> None:
        self._recognizer = recognizer
        self._options = options
        self._token = token
        self._load = load
        self._decoding = ThreadPoolExecutor(_THREADS)
        self._preparing_small = ThreadPoolExecutor(1)
        self._preparing_large = ThreadPoolExecutor(1)  # apart, since a long list may take seconds
        self._being_decoded = 0
        self._waits: set[asyncio.Timeout] = set()
        self._stopped_at: float | None = None

    async def run(self, listener: socket.socket, until: Callable[[], Any]) -> None:
        """Serve until the coroutine `until` ends, and then give each open call its last result."""
        limit = self._options.max_message_bytes
        too_long = f"A message is longer than {limit:,} bytes, which is this server's limit. Send audio in pieces."
        server = await serve(
            self._handle,
            sock=SharedListener(listener, self._load),
            backlog=socket.SOMAXCONN,
            create_connection=partial(Connection, load=self._load, too_long=too_long),  # type: ignore[arg-type]
            process_request=self._answer_request,
            select_subprotocol=_first_offered,
            compression=None,
            ping_interval=_PING_SECONDS,
            ping_timeout=None,  # some telephone clients answer no pings
            close_timeout=CLOSING_SECONDS,
            max_size=limit,
            max_queue=_QUEUED_MESSAGES,
            server_header=None,
            logger=_library_log,
        )
        self._load.own_row["is_ready"] = True
        try:
            await until()
        finally:
            self._load.own_row["is_ready"] = False
            self._stopped_at = time.monotonic()
            for wait in self._waits:
                if not wait.expired():
                    wait.reschedule(asyncio.get_running_loop().time() + _LULL_SECONDS)
            server.close(close_connections=False)
            await server.wait_closed()
            for threads in self._decoding, self._preparing_small, self._preparing_large:
                threads.shutdown(wait=False, cancel_futures=True)

    def _answer_request(self, connection: Any, request: Request) -> Response | None:
        path = request.path.partition("?")[0]
        answer = None if path == "/health" else refusal(request, self._token, self._options.allow_origin)
        if answer:
            self._note_refusal(connection, answer[1])
        elif path in ("/health", "/metrics"):
            answer = HTTPStatus.OK, "ok\n" if path == "/health" else Metrics(self._load).text()
        response: Response | None = answer and connection.respond(*answer)
        if response and connection.wants_no_body:
            response.body = b""
        return response

    def _note_refusal(self, connection: ServerConnection, reason: str) -> None:
        self._load.own_row["refusals"] += 1
        _log.warning("%s was refused: %s", _caller(connection), excerpt(reason.strip(), 300))

    async def _handle(self, connection: ServerConnection) -> None:
        call = Call(self._recognizer, self._options, is_asterisk=connection.subprotocol == "ws")
        tally = Counter[str]()
        self._load.own_row["calls"] += 1
        self._load.own_row["started_calls"] += 1
        try:
            if self._load.calls > self._options.max_connections:
                message = f"This server has its limit of {self._options.max_connections} calls. Try again later."
                raise _Refusal(message, CloseCode.TRY_AGAIN_LATER)
            last, code = await self._converse(connection, call, tally)
        except ConnectionClosed:
            return
        except VinsaError as error:
            self._note_refusal(connection, str(error))
            last = {"error": str(error)}
            code = getattr(error, "code", CloseCode.POLICY_VIOLATION)
        except Exception:
            _log.exception("A call failed.")
            last = {"error": "The server failed on this call. Its log says why."}
            code = CloseCode.INTERNAL_ERROR
        finally:
            self._load.own_row["calls"] -= 1
            self._count(connection, call, tally)
            message = "%s ended its call, after %.1f s of audio and %d result(s), of which %d did not match."
            _log.info(message, _caller(connection), call.seconds, tally["results"], tally["unmatched_results"])
            call.close()
        await hang_up(connection, last, code)

    def _count(self, connection: ServerConnection, call: Call, tally: Counter[str]) -> None:
        """Add what is new of a call to its own tally and to the server's."""
        news: dict[str, Any] = {
            "audio_seconds": call.seconds - tally["audio_seconds"],
            "results": len(call.results),
            "unmatched_results": sum(result.matched is False for result in call.results),
        }
        tally.update(news)
        for name, amount in news.items():
            self._load.own_row[name] += amount
        for result in call.results if self._options.log_transcripts else ():
            _log.info("%s said: %r", _caller(connection), result.text)
        call.results.clear()

    async def _converse(self, connection: ServerConnection, call: Call, tally: Counter[str]) -> tuple[Reply, CloseCode]:
        """Answer messages until the call ends, and return its last reply and the code with which to close it."""
        while (message := await self._next_message(connection)) is not None:
            await asyncio.sleep(0)  # or a client with many messages waiting would have the loop to itself
            if isinstance(message, bytes):
                await self._feed(connection, call, message)
                self._count(connection, call, tally)
                await self._send(connection, call.reply())
                continue
            command, value = read_command(message)
            if command == "config":
                await self._configure(connection, call, checked_config(value, self._options.max_list_size))
            elif command == "reset":
                await self._send(connection, await self._decode(call.end_utterance))
            else:
                return await self._decode(call.end_utterance), CloseCode.NORMAL_CLOSURE
        return await self._decode(call.end_utterance), CloseCode.GOING_AWAY

    async def _decode(self, task: Callable[..., Any], *arguments: Any) -> Any:
        self._being_decoded += 1
        try:
            return await _in_thread(self._decoding, task, *arguments)
        finally:
            self._being_decoded -= 1

    async def _configure(self, connection: ServerConnection, call: Call, config: dict[str, Any]) -> None:
        if not config.keys() & LANGUAGE_KEYS:
            await self._decode(call.configure, config)
            return
        is_large = language_size(config) > _SMALL_LANGUAGE
        turn_ends = 0.0

        def supervise() -> None:
            nonlocal turn_ends
            if connection.state is not State.OPEN or self._stopped_at:
                raise _Refusal("The call ended before its language was ready.", CloseCode.GOING_AWAY)
            if self._being_decoded and (now := time.monotonic()) > turn_ends:
                while is_large and self._being_decoded and time.monotonic() < now + _YIELDING_SECONDS:
                    time.sleep(0.001)
                turn_ends = time.monotonic() + _TURN_SECONDS

        def configure() -> None:
            supervise()
            with for_stranger(supervise):
                call.configure(config)

        await _in_thread(self._preparing_large if is_large else self._preparing_small, configure)

    async def _next_message(self, connection: ServerConnection) -> str | bytes | None:
        """Return the client's next message, or None once the server is stopping."""
        if self._stopped_at and time.monotonic() - self._stopped_at > _LAST_AUDIO_SECONDS:
            return None
        seconds = self._options.idle_seconds
        try:
            async with asyncio.timeout(_LULL_SECONDS if self._stopped_at else seconds) as wait:
                self._waits.add(wait)
                return await connection.recv()
        except TimeoutError:
            if self._stopped_at:
                return None
            raise _Refusal(f"Nothing came for {seconds:g} seconds, which is this server's limit. Call again.") from None
        finally:
            self._waits.discard(wait)

    async def _feed(self, connection: ServerConnection, call: Call, audio: bytes) -> None:
        taken = time.monotonic()
        if not call.seconds or audio.startswith(b"RIFF"):
            audio = await self._decode(call.without_header, audio) if audio else audio
        for start in range(0, len(audio), call.slice_bytes):
            if connection.state is State.CLOSED:
                return
            await self._decode(call.feed, audio[start : start + call.slice_bytes])
        self._load.note_delay(time.monotonic() - taken)

    async def _send(self, connection: ServerConnection, reply: Reply) -> None:
        try:
            async with asyncio.timeout(self._options.idle_seconds) as wait:
                self._waits.add(wait)
                await connection.send(encoded(reply))
        except TimeoutError:
            raise _Refusal("Audio is queueing up, because the replies are not read. Read them as they come.") from None
        finally:
            self._waits.discard(wait)


def _caller(connection: ServerConnection) -> str:
    host, port, *_ = connection.remote_address or ("A client", "")
    return f"{host} port {port}" if port else host


def _first_offered(_: ServerConnection, offered: Sequence[Subprotocol]) -> Subprotocol | None:
    return offered[0] if offered else None


async def _in_thread(threads: Executor, task: Callable[..., Any], *arguments: Any) -> Any:
    return await asyncio.get_running_loop().run_in_executor(threads, partial(_without_warnings, task, *arguments))


def _without_warnings(task: Callable[..., Any], *arguments: Any) -> Any:
    with collecting_warnings():  # they would put callers' names into the log, and let a client flood it
        return task(*arguments)
