"""The model that `lm.ngram.smoothing` would make, from shards of the vocabulary that each fit in memory.

Each shard scans the text once. After that, time and disk traffic are linear in the n-grams.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import count, pairwise
from pathlib import Path
from typing import Any

import numpy as np

from lm.arcs import NO_STATE
from lm.formats import native
from lm.formats.detect import wants_arpa
from lm.ngram.compile import require_countable
from lm.ngram.discounts import absolute_discounts, absolute_fallback, with_fallbacks
from lm.ngram.listing import Listing, in_parts
from lm.ngram.smoothing import cut_offs
from lm.ngram.trie import Level
from lm.spilled.counting import Shard, Summary, count_shard
from lm.spilled.smoothing import Task, smooth_level, smooth_unigrams
from lm.text.stored import StoredCorpus
from lm.text.vocabulary import BEGIN, Vocabulary
from vinsa_support.errors import StrPath, warn
from vinsa_support.files.store import Streamed, save_streamed
from vinsa_support.parallel.executors import open_executor
from vinsa_support.parallel.threads import Progress, job_count

_MOST_SHARDS = 1000


@dataclass(frozen=True)
class SpilledModel:
    vocabulary: Vocabulary
    shards: list[Shard]
    ngrams: list[int]  # of each order
    history_starts: list[int]

    def facts(self) -> dict[str, Any]:
        states = self.history_starts[-1]
        sizes = {"words": len(self.vocabulary) - 2, "states": states, "arcs": sum(self.ngrams) + states - 1}
        open_vocabulary = self.vocabulary.unknown >= 0
        return {
            "kind": "n-gram",
            "open_vocabulary": open_vocabulary,
            "order": len(self.ngrams),
            "ngrams": self.ngrams,
        } | sizes

    def save(self, path: StrPath) -> None:
        if wants_arpa(path, is_ngram=True):
            from lm.formats.arpa import write_arpa

            write_arpa(path, self.vocabulary, self.ngrams, map(self._listed, range(len(self.ngrams))))
            return
        arcs = sum(self.ngrams)
        states = self.history_starts[-1]
        packed = self.vocabulary.packed()
        arrays = {
            "first": Streamed("i4", states + 1, self._first_arcs()),
            "word": Streamed("i4", arcs, self._kept("word")),
            "weight": Streamed("f4", arcs, self._kept("weight")),
            "target": Streamed("i4", arcs, self._kept("target")),
            "backoff": Streamed("i4", states, self._of_states("backoff", NO_STATE)),
            "backoff_weight": Streamed("f4", states, self._of_states("backoff_weight", 0)),
            "vocabulary": Streamed("u1", len(packed), [packed]),
        }
        start_state = int(self.shards[0].load(0, "target")[BEGIN])
        settings = {"type": "automaton", "start_state": start_state, "history_starts": self.history_starts}
        save_streamed(path, native.KIND, native.VERSION, arrays, settings)

    def _kept(self, name: str) -> Iterator[np.ndarray]:
        for level in range(len(self.ngrams)):
            yield from (shard.load(level, name)[shard.load(level, "kept")] for shard in self.shards)

    def _of_states(self, name: str, first: int) -> Iterator[np.ndarray]:
        yield np.array([first])
        for level in range(len(self.ngrams) - 1):
            yield from (shard.load(level, name)[shard.load(level, "children") > 0] for shard in self.shards)

    def _first_arcs(self) -> Iterator[np.ndarray]:
        ends = np.zeros(1, int)
        yield ends
        for children in filter(len, self._of_states("children", len(self.vocabulary))):
            ends = ends[-1] + np.cumsum(children)
            yield ends

    def _listed(self, level: int) -> Iterator[Listing]:
        for shard in self.shards:
            levels = [
                Level(shard.load(lower, "context"), shard.load(lower, "word"), np.zeros(0))
                for lower in range(level + 1)
            ]
            kept = shard.load(level, "kept")
            levels[-1] = levels[-1]._replace(context=levels[-1].context[kept], word=levels[-1].word[kept])
            yield from in_parts(levels, shard.load(level, "weight")[kept], shard.load(level, "backoff_weight")[kept])


@dataclass(frozen=True, kw_only=True)
class Resources:
    folder: Path
    memory: int  # bytes: for all the jobs here, or for each task on a cluster
    jobs: int | None
    scheduler: str | None
    progress: Progress


def train_spilled(
    corpus: StoredCorpus, order: int, modified: bool, min_counts: Sequence[int], resources: Resources
) -> SpilledModel:
    firsts, jobs = _divided(corpus, order, resources)
    shards = [Shard(resources.folder, *span) for span in pairwise(firsts.tolist())]
    done = count(1)
    with open_executor(jobs, resources.scheduler) as executor:
        counted: list[list[Summary]] = []
        for summaries in executor.map(partial(count_shard, corpus, cut_offs(min_counts, order), firsts), shards):
            counted.append(summaries)
            resources.progress(next(done), order * len(shards))
        levels = list(zip(*counted, strict=True))
        seen = [np.sum([part.counts_of_counts for part in level], axis=0) for level in levels]
        discounts = with_fallbacks(
            [absolute_discounts(part, modified) for part in seen], seen, absolute_fallback(modified)
        )
        ngrams = [
            total for level in levels if (total := sum(part.ngrams for part in level)) or max(min_counts, default=0) < 2
        ]
        require_countable(sum(ngrams))
        states = [[part.contexts for part in level] for level in levels[1 : len(ngrams)]] + [[0] * len(shards)]
        first_states = 1 + np.cumsum(states).reshape(len(states), -1) - states
        smooth_unigrams(shards, discounts[0], len(ngrams) > 1)
        for level in range(1, len(ngrams)):
            tasks = []
            for place, shard in enumerate(shards):
                sources = [
                    (other, lower_part.cuts[place], lower_part.cuts[place + 1])
                    for other, lower_part in zip(shards, levels[level - 1], strict=True)
                ]
                tasks.append(
                    Task(shard, level, level + 1 == len(ngrams), discounts[level], first_states[level, place], sources)
                )
            for _ in executor.map(smooth_level, tasks):
                resources.progress(next(done), len(ngrams) * len(shards))
    return SpilledModel(corpus.vocabulary, shards, ngrams, [0, *first_states[:, 0].tolist()])


def _divided(corpus: StoredCorpus, order: int, resources: Resources) -> tuple[np.ndarray, int]:
    """Return each shard's first word, then the vocabulary's size; and how many shards may be in hand at once."""
    counts = corpus.token_counts()
    token_bytes = 80 + 8 * order
    room = resources.memory // token_bytes
    if counts.max() > room:
        word = corpus.vocabulary.words[counts.argmax()]
        needed = counts.max() * token_bytes / 1e6
        warn(f"The n-grams that start with {word!r} are counted together, and need about {needed:,.0f} MB.")
    jobs = 1 if resources.scheduler else int(np.clip(room // counts.max(), 1, job_count(resources.jobs)))
    size = max(room // jobs, counts.max(), counts.sum() // _MOST_SHARDS)
    ends = np.cumsum(counts)
    firsts = [0]
    while firsts[-1] < len(counts):
        firsts.append(int(np.searchsorted(ends, ends[firsts[-1]] - counts[firsts[-1]] + size, "right")))
    return np.array(firsts), jobs
