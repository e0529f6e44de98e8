"""A transcript as a graph of CTC states, with every way to cut its words into tokens."""

from collections.abc import Sequence

import numpy as np

from acoustic.alignment.aligned import TranscriptGraph
from acoustic.alignment.graph import NO_WORD, StateGraph, sorted_state_graph
from acoustic.neural.tokens import BOUNDARY, MUST, NEVER

Meanings = Sequence[tuple[int, bytes] | None]


def spelling_table(meanings: Meanings) -> dict[bytes, list[int]]:
    """Return the tokens that spell each string, with BOUNDARY before one that starts a word."""
    table: dict[bytes, list[int]] = {}
    for token, meaning in enumerate(meanings):
        if meaning:
            opens, spelled = meaning
            texts = []
            if opens != MUST:
                texts.append(spelled)
            if opens != NEVER:
                texts.append(BOUNDARY + spelled)
            for text in texts:
                table.setdefault(text, []).append(token)
    return table


def token_graph(words: Sequence[Sequence[bytes]], table: dict[bytes, list[int]], blank: int) -> TranscriptGraph:
    """Each node is two states: its token, then the blank. An empty spelling lets a word be left out."""
    nodes = [(blank, NO_WORD)]
    links = list[tuple[int, int]]()
    longest = max(map(len, table))

    def add(token: int, word: int, sources: list[int]) -> int:
        links.extend((source, len(nodes)) for source in sources)
        nodes.append((token, word))
        return len(nodes) - 1

    ending = [0]
    pauses = [0]
    for index, variants in enumerate(words):
        next_ending = []
        for variant in variants:
            text = BOUNDARY + variant
            arriving: list[list[int]] = [
                ending,
                [] if index else [0],
                *([] for _ in variant),
            ]  # the first needs no boundary
            for start in (start for start in range(len(text) * bool(variant)) if arriving[start]):
                for stop in range(start + 1, min(start + longest, len(text)) + 1):
                    word = NO_WORD if text[start:stop] == BOUNDARY and not start else index
                    arriving[stop] += [add(token, word, arriving[start]) for token in table.get(text[start:stop], ())]
            next_ending += arriving[-1] if variant else ending
        pauses.append(add(blank, NO_WORD, next_ending))
        ending = [*next_ending, pauses[-1]]
    ending = [*ending, *(add(token, NO_WORD, ending) for token in table.get(BOUNDARY, ()))]
    token, word_of = np.array(nodes).T
    return TranscriptGraph(
        _states(token, np.array(links, int).reshape(-1, 2), ending, blank), token, word_of, np.array(pauses)
    )


def _states(token: np.ndarray, links: np.ndarray, ending: list[int], blank: int) -> StateGraph:
    label = 1 + 2 * np.arange(len(token))
    before, after = links.T
    direct = token[before] != token[after]
    opening = np.append(0, after[before == 0])
    source = np.concatenate([0 * opening, label, label, label + 1, label[before] + 1, label[before[direct]]])
    target = np.concatenate([label[opening], label, label + 1, label + 1, label[after], label[after[direct]]])
    exit_weight = np.full((len(token), 2), -np.inf)
    exit_weight[ending] = 0
    columns = np.column_stack([token, np.full(len(token), blank)])
    return sorted_state_graph(columns, source, target, np.zeros(len(source)), exit_weight)
