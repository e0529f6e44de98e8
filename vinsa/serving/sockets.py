"""The WebSocket library's connection, fitted to telephone clients and health checks, and how a call is hung up."""

import asyncio
import json
import re
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from websockets.asyncio.server import ServerConnection
from websockets.exceptions import ConnectionClosed
from websockets.frames import CloseCode
from websockets.protocol import State

from vinsa.serving.load import Load
from vinsa.serving.replies import Reply

CLOSING_SECONDS = 2.0
_READ_BYTES = 1 << 14  # at a time, since all the messages in them are parsed before any other call is served
_PROBE = re.compile(rb"(GET|HEAD) (/(?:health|metrics)\S*) HTTP/1\.[01]")


def encoded(reply: Reply) -> str:
    return json.dumps(reply, ensure_ascii=False, separators=(", ", " : ")).encode(errors="replace").decode()


class Connection(ServerConnection):
    """A connection that is counted, that explains why a message is too long, and that takes any plain health check."""

    def __init__(self, *arguments: Any, load: Load, too_long: str, **settings: Any) -> None:
        super().__init__(*arguments, **settings)
        self._load = load
        self._has_read = False
        self.wants_no_body = False
        self.protocol.fail = partial(self._fail, self.protocol.fail, too_long)  # type: ignore[method-assign]

    def _fail(self, fail: Callable[[int, str], None], too_long: str, code: int, reason: str = "") -> None:
        if code == CloseCode.MESSAGE_TOO_BIG and self.protocol.state is State.OPEN:
            self.protocol.send_text(encoded({"error": too_long}).encode())
        fail(code, reason)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        with suppress(AttributeError):  # only asyncio's own transport has this
            transport.max_size = _READ_BYTES  # type: ignore[attr-defined]
        super().connection_made(transport)

    def data_received(self, data: bytes) -> None:
        if not self._has_read and (probe := _PROBE.match(data)):  # the library takes only GET and HTTP/1.1
            self.wants_no_body = probe[1] == b"HEAD"
            data = b"GET %s HTTP/1.1%s" % (probe[2], data[probe.end() :])
        self._has_read = True
        super().data_received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._load.own_row["connections"] -= 1
        super().connection_lost(exc)
        del self.protocol.fail  # a cycle, which would keep the connection's buffers until the collector came


async def hang_up(connection: ServerConnection, last: Reply, code: CloseCode) -> None:
    """Send a last message and close. What the client still sends is read, or its answer to the close would wait."""
    reading = asyncio.create_task(_discard_messages(connection))
    try:
        async with asyncio.timeout(CLOSING_SECONDS):
            await connection.send(encoded(last))
            await connection.close(code)
    except (ConnectionClosed, TimeoutError):
        connection.transport.abort()
    await reading


async def _discard_messages(connection: ServerConnection) -> None:
    with suppress(ConnectionClosed):
        async for _ in connection:
            await asyncio.sleep(0)
