"""Fingerprints of all that a result is made from, so that a rerun does just what is missing or stale."""

import hashlib
import pickle
import secrets
from collections.abc import Callable, Sequence
from functools import cache
from types import SimpleNamespace
from typing import Any

from vinsa.batch.groups import SessionPlan
from vinsa.corpora.utterance import Item, Utterance
from vinsa_support.errors import VinsaError
from vinsa_support.files.outputs import is_stream
from vinsa_support.files.reads import file_digest
from vinsa_support.own_source import code_digest


def fingerprint(*values: Any) -> str:
    """Return a digest of plain values and loaded models, and of the code. What cannot be told apart never matches."""
    digest = hashlib.sha256(code_digest().encode())
    pickler = pickle.Pickler(SimpleNamespace(write=digest.update), protocol=5)
    pickler.fast = True  # so that equal values give equal bytes, whichever objects they share
    try:
        pickler.dump(values)
    except (pickle.PickleError, TypeError, AttributeError, ValueError, RecursionError):
        return secrets.token_hex(16)
    return digest.hexdigest()[:32]


class Origins:
    """Utterances that adapt to each other share one, so that a resumed run equals an unbroken one."""

    def __init__(self, run: Callable[[], str], groups: Sequence[Sequence[Item]], plan: SessionPlan) -> None:
        self._run = run
        self._groups = groups
        self._plan = plan
        self._group_of = {item.id: number for number, group in enumerate(groups) for item in group}
        # Reading all the audio takes a while, so none is read until its origin is needed.
        self._of_group = cache(self._group_origin)
        self._of_source: dict[str, str | None] = {}

    def __call__(self, key: str) -> str:
        return self._of_group(self._group_of[key])

    def _group_origin(self, number: int) -> str:
        plan = self._plan
        members = [item for item in self._groups[number] if isinstance(item, Utterance)]
        for member in members:
            if member.source not in self._of_source:
                self._of_source[member.source] = source_digest(member)
        audio = [(member.absolute(), self._of_source[member.source]) for member in members]
        listed = plan.sessions or {} if len(members) > 1 else {}
        told = [
            [table.get(member.id) for member in members] for table in (listed, plan.references, plan.dialogue_states)
        ]
        return f"{self._run()[:12]}:{fingerprint(self._run(), audio, told)}"  # see `ResultFolder.is_mixed`


def source_digest(utterance: Utterance) -> str | None:
    """Only running a command can tell whether the audio behind it has changed."""
    try:
        with utterance.as_file() as path:
            return secrets.token_hex(16) if is_stream(path) else file_digest(path)
    except VinsaError:
        return None
