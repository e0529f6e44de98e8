"""How long an ordinary caller of `vinsa serve` waits while another client asks for as much as the limits allow."""

import asyncio
import json
import random
import string
import time
from contextlib import suppress

from websockets.asyncio.client import connect
from websockets.exceptions import ConnectionClosed

from recipes.benchmarks.bench import Bench, Table
from recipes.benchmarks.calls import coffee_server, narrow
from recipes.benchmarks.data_folders import audio_files
from recipes.benchmarks.measure import megabytes

_MESSAGE_BYTES = 1600  # 100 ms at 8 kHz
_MESSAGES = 30


def _config(rule: str, **lists: list[str]) -> str:
    return json.dumps({"config": {"grammar": f"#JSGF V1.0; grammar g; public <g> = {rule};", "lists": lists}})


def _names(count: int, words: int, seed: int = 0) -> str:
    draw = random.Random(seed)
    names = [" ".join("".join(draw.choices(string.ascii_lowercase, k=7)) for _ in range(words)) for _ in range(count)]
    return _config("<name>", name=names)


def bystanders(bench: Bench) -> list[Table]:
    order = narrow(audio_files(bench.corpora / "coffee" / "test")[0])
    burdens: dict[str, list[list[str | bytes]]] = {
        "Nobody else": [],
        "Four send 10,000 unknown names each, and hang up": [[_names(10_000, 1, seed)] for seed in range(4)],
        "10,000 entries of 45 unknown words": [[_names(10_000, 45), b""]],
        "`[is]` 3,100 times": [[_config("[is] " * 3100), b""]],
        "150,000 empty messages": [[b""] * 150_000],
    }
    rows = []
    for name, clients in burdens.items():
        with coffee_server(bench) as (url, process):
            longest = asyncio.run(_longest_wait(url, order, clients))
            rows.append([name, round(1000 * longest), round(megabytes(process, "VmHWM"))])
    return [Table("bystanders", ["The other clients", "The caller's longest wait, in ms", "Peak MB"], rows)]


async def _longest_wait(url: str, audio: bytes, clients: list[list[str | bytes]]) -> float:
    # Each has a thread and an event loop of its own, so that sending does not hold up the caller that is timed.
    others = asyncio.gather(*(asyncio.to_thread(asyncio.run, _burden(url, messages)) for messages in clients))
    waits = []
    async with connect(url, proxy=None) as caller:
        await caller.send(json.dumps({"config": {"sample_rate": 8000}}))
        for place in range(0, _MESSAGES * _MESSAGE_BYTES, _MESSAGE_BYTES):
            started = time.monotonic()
            await caller.send(audio[place : place + _MESSAGE_BYTES])
            await caller.recv()
            waits.append(time.monotonic() - started)
            await asyncio.sleep(0.1)
    await others
    return max(waits)


async def _burden(url: str, messages: list[str | bytes]) -> None:
    with suppress(ConnectionClosed, TimeoutError):
        async with connect(url, proxy=None, close_timeout=0.1, max_queue=None) as client, asyncio.timeout(4):
            for message in messages:
                await client.send(message)
            if len(messages) > 1:
                await client.wait_closed()
