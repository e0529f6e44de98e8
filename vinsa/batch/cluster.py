"""Sharing a batch out among a cluster's workers."""

from collections.abc import Callable, Iterator

from vinsa.corpora.utterance import Item, Utterance
from vinsa.results import Failure, Result
from vinsa_support.errors import require
from vinsa_support.parallel.executors import open_executor


def decode_on_cluster(
    decode_group: Callable[[list[Item]], list[Result]], items: list[Item], groups: list[list[Item]], scheduler: str
) -> Iterator[Result]:
    """Each of the items' `groups` is one task. Results keep the batch's order."""
    require(all(isinstance(item, Failure) or item.source != "-" for item in items), "A cluster cannot read a pipe.")
    groups = [[item.absolute() if isinstance(item, Utterance) else item for item in group] for group in groups]
    with open_executor(None, scheduler) as executor:
        results = executor.map(decode_group, groups)
        ready = dict[str, Result]()
        for item in items:
            while item.id not in ready:
                ready |= {result.id: result for result in next(results)}
            yield ready.pop(item.id)
