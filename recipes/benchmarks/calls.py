"""Many live calls to `vinsa serve` on one core: how soon final results come, and what the calls cost in memory."""

import asyncio
import json
import os
import random
import subprocess
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import soundfile
import soxr
from websockets.asyncio.client import connect

from recipes.benchmarks.bench import Bench, Table
from recipes.benchmarks.data_folders import audio_files
from recipes.benchmarks.languages import made_up_names
from recipes.benchmarks.measure import VINSA, megabytes

_CALLS = 40
_ORDERS = 3  # in each call
_SHORT_CALLS = 2000
_MESSAGE_BYTES = 1600  # 100 ms at 8 kHz
_DIALLING = "#JSGF V1.0; grammar g; public <g> = call <contact> {who};"


def calls(bench: Bench) -> list[Table]:
    orders = [narrow(path) for path in audio_files(bench.corpora / "coffee" / "test")]
    with coffee_server(bench) as (url, process):
        rows = asyncio.run(_crowd(url, process, orders)) + asyncio.run(_one_by_one(url, process, orders[0]))
    return [Table("calls", ["", "Vinsa"], rows)]


@contextmanager
def coffee_server(bench: Bench) -> Iterator[tuple[str, int]]:
    """Yield the URL and the process of a server that has the first core, while the clients have the others."""
    first, *others = sorted(os.sched_getaffinity(0))
    grammar = bench.corpora / "coffee" / "coffee.gram"
    command = ["taskset", "-c", str(first), *VINSA, "serve", "--port", "0", "--grammar", str(grammar)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        os.sched_setaffinity(0, others or [first])
        try:
            url = next(line for line in server.stderr or () if line.startswith("Listening")).split()[-1]
            threading.Thread(target=list, args=[server.stderr], daemon=True).start()  # or its log would fill the pipe
            yield url, server.pid
        finally:
            server.terminate()
            os.sched_setaffinity(0, [first, *others])


def narrow(path: Path) -> bytes:
    samples, rate = soundfile.read(path, dtype="int16")
    return bytes(soxr.resample(samples, rate, 8000).tobytes())


def _cpu_seconds(process: int) -> float:
    fields = Path(f"/proc/{process}/stat").read_text().rpartition(")")[2].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


async def _crowd(url: str, process: int, orders: list[bytes]) -> list[list[object]]:
    chance = random.Random(0)
    audio = [b"".join(chance.sample(orders, _ORDERS)) for _ in range(_CALLS)]
    idle = megabytes(process, "VmRSS")
    cpu_before = _cpu_seconds(process)
    delays = await asyncio.gather(*(_call(url, each, chance.uniform(0, 8)) for each in audio))
    cpu = (_cpu_seconds(process) - cpu_before) / (sum(map(len, audio)) / 16000)
    middle, high = np.percentile(np.concatenate(delays), [50, 95]) * 1000
    return [
        [f"With {_CALLS} calls, the median wait for a final result", f"{middle:.0f} ms"],
        ["The wait that 95% stay within", f"{high:.0f} ms"],
        ["CPU / audio", f"{cpu:.4f}"],
        ["Peak memory for each open call", f"{(megabytes(process, 'VmHWM') - idle) / _CALLS:.1f} MB"],
    ]


async def _call(url: str, audio: bytes, start: float) -> list[float]:
    """Send audio at its own pace, and return how long after its message was due each final result came."""
    await asyncio.sleep(start)
    delays = []
    async with connect(url, proxy=None) as client:
        began = time.monotonic()
        for number, place in enumerate(range(0, len(audio), _MESSAGE_BYTES)):
            due = began + number / 10
            await asyncio.sleep(due - time.monotonic())
            await client.send(audio[place : place + _MESSAGE_BYTES])
            if "text" in json.loads(await client.recv()):
                delays.append(time.monotonic() - due)
    return delays


async def _one_by_one(url: str, process: int, audio: bytes) -> list[list[object]]:
    sizes = {}
    for number in range(1, _SHORT_CALLS + 1):
        async with connect(url, proxy=None) as client:
            await client.send(
                json.dumps({"config": {"grammar": _DIALLING, "lists": {"contact": made_up_names(20, number)}}})
            )
            for message in audio[16000:24000], '{"eof" : 1}':
                await client.send(message)
                await client.recv()
        sizes[number] = megabytes(process, "VmRSS")
    shown = _SHORT_CALLS // 10, _SHORT_CALLS
    return [[f"Memory after {count:,} more calls, each with its own list", f"{sizes[count]:.0f} MB"] for count in shown]
