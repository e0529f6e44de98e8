"""Rescoring with a model of unbounded history, by a beam search through the lattice.

Each node keeps a few hypotheses. Those that end in the same words merge, and the best one's model state
goes on. Hypotheses with the same words share one state, so the model is asked once for each extension.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from decoder.lattice.graph import FILLER, Lattice, make_edges
from lm.model import LanguageModel, State
from lm.text.vocabulary import END_WORD, MISSING

_WORDS_THAT_MUST_MATCH = 3


@dataclass
class _History:
    state: State
    recent: tuple[int, ...]
    extensions: dict[int, tuple[float, "_History"]] = field(default_factory=dict)


@dataclass
class _Hypothesis:
    score: float
    history: _History
    number: int = -1  # as a node of the result; -1 if it was pruned


def spelled_for(model: LanguageModel, words: Sequence[str]) -> list[str]:
    """Return the words in the model's case.

    One that it lacks is in lower case for its caches to learn, and otherwise empty.
    """
    pairs = zip(words, model.vocabulary.numbers_in_any_case(words).tolist(), strict=True)
    return [word.lower() * model.has_caches if at == MISSING else model.vocabulary.words[at] for word, at in pairs]


def search_lattice(lattice: Lattice, model: LanguageModel, state: State, beam: float, width: int) -> Lattice | None:
    """Return the part searched, with the model's scores; None if the model allows no path.

    A word that the model lacks keeps its old score, plus what its caches have learnt; but not with a grammar.
    """
    numbers = model.vocabulary.numbers_in_any_case(lattice.words)
    # The last two are for the negative labels.
    spellings = [*spelled_for(model, lattice.words), END_WORD, ""]
    is_known = [*(numbers != MISSING), True, True]
    _, target, label, acoustic, old_lm = (column.tolist() for column in lattice.edges)
    first_edge = lattice.first_edge.tolist()
    slack = lattice.slack.tolist()
    end = len(lattice.times) - 1
    remembered = slice(None) if model.is_grammar else slice(-_WORDS_THAT_MUST_MATCH, None)

    def extend(history: _History, edge: int) -> tuple[float, _History]:
        if label[edge] == FILLER:
            return 0.0, history
        if label[edge] not in history.extensions:
            score, onward = model.step(history.state, spellings[label[edge]])
            history.extensions[label[edge]] = score, _History(onward, (*history.recent, label[edge])[remembered])
        score, longer = history.extensions[label[edge]]
        if is_known[label[edge]] or model.is_grammar:
            return score, longer
        return float(np.logaddexp(old_lm[edge], score)) if model.has_caches else old_lm[edge], longer

    waiting: list[dict[tuple[int, ...], _Hypothesis]] = [{} for _ in lattice.times]
    waiting[0][()] = _Hypothesis(0.0, _History(state, ()))
    nodes: list[int] = []
    links: list[tuple[int, _Hypothesis, int, float]] = []
    for node, arrived in enumerate(waiting):
        kept = sorted(arrived.values(), key=lambda rival: -rival.score)[:width]
        for hypothesis in kept:
            hypothesis.number = len(nodes)
            nodes.append(node)
            for edge in range(first_edge[node], first_edge[node + 1]):
                if kept[0].score - hypothesis.score + slack[edge] > beam:
                    continue
                lm, history = extend(hypothesis.history, edge)
                score = (
                    hypothesis.score
                    + acoustic[edge]
                    + lattice.lm_weight * lm
                    + lattice.word_penalty * (label[edge] >= 0)
                )
                if score > -math.inf:
                    key = () if target[edge] == end else history.recent
                    reached = waiting[target[edge]].setdefault(key, _Hypothesis(score, history))
                    if score > reached.score:
                        reached.score = score
                        reached.history = history
                    links.append((hypothesis.number, reached, edge, lm))
    if not waiting[end]:
        return None
    rows = [
        (source, reached.number, label[edge], acoustic[edge], lm)
        for source, reached, edge, lm in links
        if reached.number >= 0
    ]
    return replace(lattice, times=lattice.times[nodes], edges=make_edges(*np.array(rows).T)).pruned(math.inf)
