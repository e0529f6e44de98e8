"""The WebSocket side of one process: it takes connections, keeps them within the limits, and relays their messages."""

import asyncio
import json
import logging
import socket
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import suppress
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
from vinsa.serving.config import read_command
from vinsa.serving.load import Load, SharedListener
from vinsa.serving.replies import Reply
from vinsa_support.errors import VinsaError, collecting_warnings

_THREADS = 2  # a call uses one at a time, so a slow one leaves room for the rest. More would only crowd the cache.
_QUEUED_MESSAGES = 4  # beyond these a client's socket is not read, which makes it wait
_CLOSING_SECONDS = 2.0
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


def _encoded(reply: Reply) -> str:
    return json.dumps(reply, ensure_ascii=False, separators=(", ", " : ")).encode(errors="replace").decode()


class _Connection(ServerConnection):
    """A connection that is counted, and that explains why a message is too long."""

    def __init__(self, *arguments: Any, load: Load, too_long: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self._load = load
        self.protocol.fail = partial(self._fail, self.protocol.fail, too_long)  # type: ignore[method-assign]

    def _fail(self, fail: Callable[[int, str], None], too_long: str, code: int, reason: str = "") -> None:
        if code == CloseCode.MESSAGE_TOO_BIG and self.protocol.state is State.OPEN:
            self.protocol.send_text(_encoded({"error": too_long}).encode())
        fail(code, reason)

    def connection_lost(self, exc: Exception | None) -> None:
        self._load.own_row["connections"] -= 1
        super().connection_lost(exc)
        del self.protocol.fail  # a cycle, which would keep the connection's buffers until the collector came


class Switchboard:
    """Serves the calls of one process."""

    def __init__(self, recognizer: Recognizer, options: ServeOptions, token: str | None, load: Load) -> None:
        self._recognizer = recognizer
        self._options = options
        self._token = token
        self._load = load
        self._decoding = ThreadPoolExecutor(_THREADS)
        self._preparing = ThreadPoolExecutor(2 * _THREADS)  # apart, since a long list may take seconds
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
            create_connection=partial(_Connection, load=self._load, too_long=too_long),  # type: ignore[arg-type]
            process_request=self._answer_request,
            select_subprotocol=_first_offered,
            compression=None,
            ping_interval=None,  # some telephone clients answer no pings
            close_timeout=_CLOSING_SECONDS,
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
            self._decoding.shutdown()
            self._preparing.shutdown()

    def _answer_request(self, connection: ServerConnection, request: Request) -> Response | None:
        if request.path.partition("?")[0] == "/health":
            return connection.respond(HTTPStatus.OK, "ok\n")
        refused = refusal(request, self._token, self._options.allow_origin)
        return connection.respond(*refused) if refused else None

    async def _handle(self, connection: ServerConnection) -> None:
        call = Call(self._recognizer, self._options)
        self._load.own_row["calls"] += 1
        try:
            if self._load.calls > self._options.max_connections:
                message = f"This server has its limit of {self._options.max_connections} calls. Try again later."
                raise _Refusal(message, CloseCode.TRY_AGAIN_LATER)
            last, code = await self._converse(connection, call)
        except ConnectionClosed:
            return
        except VinsaError as error:
            last = {"error": str(error)}
            code = getattr(error, "code", CloseCode.POLICY_VIOLATION)
        except Exception:
            _log.exception("A call failed.")
            last = {"error": "The server failed on this call. Its log says why."}
            code = CloseCode.INTERNAL_ERROR
        finally:
            self._load.own_row["calls"] -= 1
            call.close()
        await _hang_up(connection, last, code)

    async def _converse(self, connection: ServerConnection, call: Call) -> tuple[Reply, CloseCode]:
        """Answer messages until the call ends, and return its last reply and the code with which to close it."""
        while (message := await self._next_message(connection)) is not None:
            if isinstance(message, bytes):
                await self._feed(connection, call, message)
                await self._send(connection, call.reply())
                continue
            command, value = read_command(message)
            if command == "config":
                await _in_thread(self._preparing, call.configure, value)
            elif command == "reset":
                await self._send(connection, await _in_thread(self._decoding, call.end_utterance))
            else:
                return await _in_thread(self._decoding, call.end_utterance), CloseCode.NORMAL_CLOSURE
        return await _in_thread(self._decoding, call.end_utterance), CloseCode.GOING_AWAY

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
        for start in range(0, len(audio), call.slice_bytes):
            if connection.state is State.CLOSED:
                return
            await _in_thread(self._decoding, call.feed, audio[start : start + call.slice_bytes])

    async def _send(self, connection: ServerConnection, reply: Reply) -> None:
        try:
            async with asyncio.timeout(self._options.idle_seconds) as wait:
                self._waits.add(wait)
                await connection.send(_encoded(reply))
        except TimeoutError:
            raise _Refusal("Audio is queueing up, because the replies are not read. Read them as they come.") from None
        finally:
            self._waits.discard(wait)


def _first_offered(_: ServerConnection, offered: Sequence[Subprotocol]) -> Subprotocol | None:
    return offered[0] if offered else None


async def _in_thread(threads: Executor, task: Callable[..., Any], *arguments: Any) -> Any:
    return await asyncio.get_running_loop().run_in_executor(threads, partial(_without_warnings, task, *arguments))


def _without_warnings(task: Callable[..., Any], *arguments: Any) -> Any:
    with collecting_warnings():  # they would put callers' names into the log, and let a client flood it
        return task(*arguments)


async def _hang_up(connection: ServerConnection, last: Reply, code: CloseCode) -> None:
    """Send a last message and close. What the client still sends is read, or its answer to the close would wait."""
    reading = asyncio.create_task(_discard_messages(connection))
    try:
        async with asyncio.timeout(_CLOSING_SECONDS):
            await connection.send(_encoded(last))
            await connection.close(code)
    except (ConnectionClosed, TimeoutError):
        connection.transport.abort()
    await reading


async def _discard_messages(connection: ServerConnection) -> None:
    with suppress(ConnectionClosed):
        async for _ in connection:
            pass
