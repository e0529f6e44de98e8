"""Runs a command on one core and measures its whole process. Linux only."""

import os
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from vinsa import read_transcripts, word_errors
from vinsa_support.errors import require

VINSA = [sys.executable, "-m", "vinsa"]
PEER = [sys.executable, str(Path(__file__).with_name("pocketsphinx_peer.py"))]
CLIP = Path(__file__).parents[2] / "data" / "speech" / "rms-2.wav"
# The general LM writes these short, and LibriSpeech in full.
_SPELLED_OUT = {"mr": "mister", "mrs": "missus"}


class Run(NamedTuple):
    output: str
    cpu_seconds: float
    wall_seconds: float
    peak_megabytes: float  # resident, with the mapped files that processes share
    private_megabytes: float
    answer_seconds: float  # until it first wrote output


def measure(command: Sequence[object], cores: int = 1) -> Run:
    """Run a command. Its peak memory is read while it runs, since that of `wait4` starts from this process's."""
    chosen = ",".join(map(str, sorted(os.sched_getaffinity(0))[:cores]))
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}  # an install does not compile its source at each start
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        process = subprocess.Popen(["taskset", "-c", chosen, *map(str, command)], stdout=output, env=environment)
        with ThreadPoolExecutor(2) as watchers:
            memory = watchers.submit(_most_megabytes, process.pid)
            answered = watchers.submit(_time_of_first_output, process.pid, output.fileno())
            _, status, usage = os.wait4(process.pid, 0)
            wall = time.perf_counter() - started
        process.returncode = os.waitstatus_to_exitcode(status)
        require(not process.returncode, f"This failed: {' '.join(map(str, command))}")
        output.seek(0)
        answer = min(answered.result() - started, wall)
        return Run(output.read(), usage.ru_utime + usage.ru_stime, wall, *memory.result(), answer)


def megabytes(process: int, field: str) -> float:
    """Return a figure of a process's memory, such as VmRSS, or 0 if the process has ended."""
    with suppress(OSError):
        if found := re.search(rf"{field}:\s+(\d+)", Path(f"/proc/{process}/status").read_text()):
            return int(found[1]) * 1024 / 1e6
    return 0.0


def _most_megabytes(process: int) -> tuple[float, float]:
    """Return the most memory that a process is seen to hold, and the most of its own, looking until it ends."""
    peak = 0.0
    private = 0.0
    while Path(f"/proc/{process}").exists():  # a process shows no memory while it starts another program
        peak = max(peak, megabytes(process, "VmHWM"))
        private = max(private, megabytes(process, "RssAnon"))
        time.sleep(0.01)
    return peak, private


def _time_of_first_output(process: int, file: int) -> float:
    while Path(f"/proc/{process}").exists() and not os.fstat(file).st_size:
        time.sleep(0.01)
    return time.perf_counter()


def warm_up(*options: object) -> None:
    """Fill the caches of compiled code and converted models."""
    measure([*VINSA, "decode", CLIP, *options])


def spelled_out(sentence: str) -> str:
    return re.sub(r"\S+", lambda word: _SPELLED_OUT.get(word[0].lower(), word[0]), sentence)


def texts_of(run: Run) -> dict[str, str]:
    return {key: text for key, _, text in (line.partition(" ") for line in run.output.splitlines())}


def wer_of(run: Run, data: Path) -> float:
    hypotheses = {key: spelled_out(text) for key, text in texts_of(run).items()}
    return word_errors({key: spelled_out(text) for key, text in read_transcripts(data).items()}, hypotheses).wer
