"""Sharing a batch of utterances out among threads or a cluster's workers. Results keep the batch's order."""

from collections.abc import Callable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from acoustic.adaptation.fmllr import Evidence
from vinsa.groups import Item
from vinsa.inputs import Utterance
from vinsa.passes import Passes
from vinsa.rescoring import Decoded
from vinsa.results import Failure, Transcript
from vinsa.sessions import SessionPlan
from vinsa_support.errors import VinsaError, require
from vinsa_support.executors import open_executor
from vinsa_support.threads import map_in_threads

Result = Transcript | Failure
Voice = tuple[str, str]


class BatchSettings(NamedTuple):
    raw_rate: int | None
    channel: int | None
    nbest: int
    keep_lattice: bool
    plan: SessionPlan


def decode_in_threads(passes: Passes, items: list[Item], settings: BatchSettings, jobs: int | None) -> Iterator[Result]:
    raw_rate, channel, nbest, keep_lattice, plan = settings
    transforms = _transforms(passes, items, settings, jobs) if passes.adapts else {}

    def attempt(item: Item) -> Decoded | Failure:
        if isinstance(item, Failure):
            return item
        try:
            audio = passes.audio(item, raw_rate, channel)
            return passes.decode(item, audio, transforms.get(_voice(item)), bool(nbest or keep_lattice))
        except VinsaError as error:
            return Failure(id=item.id, error=error)

    return passes.rescorer._finish_all(map_in_threads(attempt, items, jobs), plan, nbest, keep_lattice)


def decode_on_cluster(
    decode_group: Callable[[list[Item]], list[Result]], items: list[Item], groups: list[list[Item]], scheduler: str
) -> Iterator[Result]:
    """Each of the items' `groups` is one task."""
    require(all(isinstance(own, Failure) or own.source != "-" for own in items), "A cluster cannot read a pipe.")
    groups = [[own.absolute() if isinstance(own, Utterance) else own for own in group] for group in groups]
    with open_executor(None, scheduler) as executor:
        results, ready = executor.map(decode_group, groups), dict[str, Result]()
        for item in items:
            while item.id not in ready:
                ready |= {result.id: result for result in next(results)}
            yield ready.pop(item.id)


def _transforms(
    passes: Passes, items: list[Item], settings: BatchSettings, jobs: int | None
) -> dict[Voice, np.ndarray | None]:
    def gather(utterance: Utterance) -> tuple[Voice, list[Evidence]]:
        try:
            return _voice(utterance), passes.evidence(passes.audio(utterance, settings.raw_rate, settings.channel))
        except VinsaError:  # reported when it is decoded
            return _voice(utterance), []

    utterances = sorted((own for own in items if isinstance(own, Utterance)), key=lambda own: (_voice(own), own.id))
    return {
        voice: passes.transform(own for _, evidence in group for own in evidence)
        for voice, group in groupby(map_in_threads(gather, utterances, jobs), lambda pair: pair[0])
    }


def _voice(utterance: Utterance) -> Voice:
    """Utterances with no speaker are each adapted to alone."""
    return ("speaker", utterance.speaker) if utterance.speaker else ("utterance", utterance.id)
