"""The best distinct word sequences of a lattice.

A* over word prefixes: each holds the best way to every node that spells it, so no sequence comes twice,
and the exact score to the end makes sequences come out in order.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count, islice

from decoder.lattice.graph import Lattice
from lm.grammar.trees import Tag

_Ways = dict[int, tuple[float, float, float, tuple[int, ...]]]  # by node: three scores, and the edges of its words


@dataclass(frozen=True, kw_only=True)
class Alternative:
    """Scores are natural logs: `score` = `acoustic` + LM weight x `lm` + word penalty x words."""

    text: str
    score: float
    acoustic: float
    lm: float
    tags: tuple[Tag, ...] = ()  # these three are as in `Transcript`
    classes: tuple[Tag, ...] = ()
    phrase: str | None = None
    times: tuple[tuple[float, float], ...] = field(
        default=(), compare=False, repr=False
    )  # of each word's start and end


def best_alternatives(segments: Sequence[Lattice], most: int) -> list[Alternative]:
    """Return the best of lattices that follow one another. Searching each alone keeps a long recording cheap."""
    if len(segments) == 1:
        return list(islice(alternatives(segments[0]), most))
    middle = len(segments) // 2
    firsts = best_alternatives(segments[:middle], most)
    seconds = best_alternatives(segments[middle:], most)
    rows = [_pairs_with(first, seconds) for first in firsts]
    joined: dict[str, Alternative] = {}
    for score, first, second in heapq.merge(*rows, key=lambda pair: -pair[0]):
        text = f"{first.text} {second.text}".strip()
        if text not in joined:
            acoustic = first.acoustic + second.acoustic
            times = first.times + second.times
            joined[text] = Alternative(text=text, score=score, acoustic=acoustic, lm=first.lm + second.lm, times=times)
        if len(joined) == most:
            break
    return list(joined.values())


def _pairs_with(first: Alternative, seconds: list[Alternative]) -> Iterator[tuple[float, Alternative, Alternative]]:
    return ((first.score + second.score, first, second) for second in seconds)


def alternatives(lattice: Lattice) -> Iterator[Alternative]:
    first_edge = lattice.first_edge.tolist()
    scores = lattice.scores.tolist()
    times = lattice.times.round(3).tolist()
    source, target, label, acoustic, lm = (column.tolist() for column in lattice.edges)
    to_end = lattice.totals(lattice.scores, best_path=True)[1].tolist()
    end = len(lattice.times) - 1
    serial = count()  # among equal scores, the newest first, which finishes a sentence soonest
    queue: list[tuple[float, int, tuple[int, ...], _Ways]] = [(-to_end[0], 0, (), {0: (0.0, 0.0, 0.0, ())})]
    while queue:
        _, _, prefix, ways = heapq.heappop(queue)
        if list(ways) == [-1]:
            text = " ".join(lattice.words[word] for word in prefix)
            score, acoustic_score, lm_score, edges = ways[-1]
            spans = tuple((times[source[edge]], times[target[edge]]) for edge in edges)
            yield Alternative(text=text, score=score, acoustic=acoustic_score, lm=lm_score, times=spans)
            continue
        longer: dict[int, _Ways] = defaultdict(dict)
        waiting = sorted(ways)
        while waiting:
            node = heapq.heappop(waiting)
            way = ways[node]
            for edge in range(first_edge[node], first_edge[node + 1]):
                onward = longer[label[edge]] if label[edge] >= 0 else ways
                if label[edge] < 0 and target[edge] not in ways:
                    heapq.heappush(waiting, target[edge])
                word_edges = (*way[3], edge) if label[edge] >= 0 else way[3]
                offer = way[0] + scores[edge], way[1] + acoustic[edge], way[2] + lm[edge], word_edges
                onward[target[edge]] = max(offer, onward.get(target[edge], offer))
        if end in ways:
            heapq.heappush(queue, (-round(ways[end][0], 6), -next(serial), prefix, {-1: ways[end]}))
        for word, word_ways in longer.items():
            best = max(way[0] + to_end[node] for node, way in word_ways.items())
            heapq.heappush(queue, (-round(best, 6), -next(serial), (*prefix, word), word_ways))
