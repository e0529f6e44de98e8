"""Work that is shared and cached by the hash of its inputs, and run on every core in dependency order."""

import hashlib
import json
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from concurrent.futures.process import BrokenProcessPool
from dataclasses import is_dataclass
from datetime import UTC, datetime
from functools import cache, partial
from pathlib import Path
from typing import Any

from lm.model import LanguageModel
from vinsa_support.errors import VinsaError, VinsaWarning, collecting_warnings, option, pass_on
from vinsa_support.files.reads import file_digest, file_digests, note_read, recording_reads
from vinsa_support.files.text import write_lines
from vinsa_support.own_source import code_digest
from vinsa_support.parallel.executors import Executor
from vinsa_support.parallel.threads import Progress

_RUN = ""  # in a step's record, the key beside the paths


class Step:
    """A call `function(output, **arguments)` that writes one file, atomically.

    A Step among the arguments is run first and passed as its output. A Path counts by its content. Beside the
    output is a record of its digest and of every file that the call read, and a change to any has it redone.
    """

    def __init__(self, key: str, function: Callable[..., None], arguments: dict[str, Any], output: Path) -> None:
        self.key = key
        self.function = function
        self.arguments = arguments
        self.output = output
        self.needs = [value for value in _leaves(arguments) if isinstance(value, Step)]
        self.error: str | None = None

    def finished_in_run(self) -> str:
        """Return the time at which the run began that did this step."""
        return str(json.loads(_record_of(self.output).read_bytes()).get(_RUN))


class Work:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._steps: dict[str, Step] = {}
        self._scratch: dict[Path, set[Step]] = {}
        self._run_name = secrets.token_hex()
        self._digest = cache(file_digest)  # for inputs, which a run does not change

    def step(self, function: Callable[..., None], facts: Iterable[str] = (), **arguments: Any) -> Step:
        """`facts` are whatever else the result depends on."""
        key = self.name_for(function.__name__, arguments, list(facts))
        return self._steps.setdefault(key, Step(key, function, arguments, self.folder / key))

    def name_for(self, kind: str, *inputs: Any) -> str:
        """Return a name in the folder that changes with the inputs, and with Vinsa's code."""
        described = json.dumps([code_digest(), kind, *inputs], default=self._describe, sort_keys=True)
        return f"{kind}-{hashlib.sha256(described.encode()).hexdigest()[:20]}"

    def share_scratch(self, folder: Path, step: Step) -> None:
        """Have a folder removed once this step, and all others that share it, have ended."""
        self._scratch.setdefault(folder, set()).add(step)

    def run(self, executor: Executor, progress: Progress) -> tuple[int, int]:
        """Return how many steps ran, and how many there are. A step that fails stops only those that need it."""
        try:
            return self._run(executor, progress)
        finally:
            self._remove_scratch(unfinished=set())

    def _run(self, executor: Executor, progress: Progress) -> tuple[int, int]:
        waiting: list[Step] = []
        for step in self._steps.values():  # each comes after those that it needs
            if any(need in waiting for need in step.needs) or not self._is_fresh(step):
                waiting.append(step)
        total = len(waiting)
        started = datetime.now(UTC).isoformat(timespec="milliseconds")
        unfinished = set(waiting)
        running: dict[Future[tuple[str | None, list[VinsaWarning]]], Step] = {}
        while unfinished:
            ready = [step for step in waiting if unfinished.isdisjoint(step.needs)]
            for step in ready[: max(executor.workers - len(running), 0)]:
                waiting.remove(step)
                failed = next((need.error for need in step.needs if need.error), None)
                call = partial(_run_step, step.function, step.output, _resolved(step.arguments), failed, started)
                running[executor.submit(call)] = step
            for future in executor.wait(running):
                step = running.pop(future)
                unfinished.remove(step)
                try:
                    step.error, messages = future.result()
                except BrokenProcessPool:
                    raise VinsaError(
                        f"A worker was killed, perhaps for lack of memory. Lower {option('jobs')}."
                    ) from None
                pass_on(messages)
            self._remove_scratch(unfinished)
            progress(total - len(unfinished), total)
        return total, len(self._steps)

    def _remove_scratch(self, unfinished: set[Step]) -> None:
        for folder, users in list(self._scratch.items()):
            if users.isdisjoint(unfinished):
                shutil.rmtree(folder, ignore_errors=True)
                del self._scratch[folder]

    def _is_fresh(self, step: Step) -> bool:
        try:
            files = json.loads(_record_of(step.output).read_bytes())
            del files[_RUN]
            return str(step.output) in files and all(self._digest(path) == digest for path, digest in files.items())
        except (OSError, ValueError, TypeError, AttributeError, KeyError):
            return False

    def _describe(self, value: Any) -> Any:
        if isinstance(value, Step):
            return value.key
        if isinstance(value, LanguageModel):  # whose code may have changed since any other run
            return f"{self._run_name} {id(value)}"
        if not isinstance(value, Path):
            return vars(value) if is_dataclass(value) else repr(value)
        if value.is_dir():
            below = {str(path.relative_to(value)): None for path in value.rglob("*")}  # a file may have been added
            return below | {path.name: path for path in value.iterdir() if path.is_file()}
        return self._digest(value)


def _record_of(output: Path) -> Path:
    return output.with_name(f"{output.name}.reads")


def _leaves(value: Any) -> Iterator[Any]:
    if isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _leaves(item)
    else:
        yield value


def _resolved(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _resolved(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_resolved, value))
    return value.output if isinstance(value, Step) else value


def _run_step(
    function: Callable[..., None], output: Path, arguments: dict[str, Any], failed: str | None, run: str
) -> tuple[str | None, list[VinsaWarning]]:
    """Return the error, if any, and the warnings."""
    with collecting_warnings() as messages:
        try:
            if not failed:
                with recording_reads(private=True) as reads:
                    function(output, **arguments)
                    note_read(output)
                write_lines(_record_of(output), [json.dumps(file_digests(reads) | {_RUN: run})])
        except VinsaError as error:
            failed = str(error)
    return failed, messages
