"""Turns the words that survived the search into a lattice."""

import math
from functools import partial

import numpy as np

from decoder.lattice.compose import compose
from decoder.lattice.graph import FILLER, SENTENCE_END, Lattice, make_edges
from decoder.lexicon import Lexicon
from decoder.search.options import SearchOptions
from decoder.search.survivors import Survivors
from lm.automaton import Automaton

_ROUNDING = 0.5  # that float32 may add up over a segment


def first_pass_lattice(
    survivors: Survivors,
    lexicon: Lexicon,
    model: Automaton,
    options: SearchOptions,
    frame_seconds: float,
    best_score: float,
) -> Lattice | None:
    lattice, slack = acoustic_lattice(survivors, lexicon, options, frame_seconds)
    words = np.unique(lexicon.word_of[survivors.pronunciation])  # in the order of `lattice.words`, then fillers
    with_scores = partial(compose, lattice, model, slack=slack, word_numbers=words[: len(lattice.words)])
    scored = with_scores(options.lattice_beam)
    if scored and (model.is_ngram or scored.scores[scored.best_edges()].sum() > best_score - _ROUNDING):
        return scored
    # Pruning follows the best history at each node, which in a grammar may be one that cannot end.
    scored = with_scores(math.inf)
    return scored and scored.pruned(options.lattice_beam)


def acoustic_lattice(
    survivors: Survivors, lexicon: Lexicon, options: SearchOptions, frame_seconds: float
) -> tuple[Lattice, np.ndarray]:
    """A lattice with no LM scores yet, and the slack that the search saw for each edge."""
    word = lexicon.word_of[survivors.pronunciation]
    is_filler = word >= lexicon.first_filler
    penalty = np.where(word == lexicon.first_filler, options.silence_penalty, options.noise_penalty)
    penalty = penalty * (is_filler & (survivors.start != 0))  # the opening silence is free
    # From here on, pronunciations of one word are alike, and so are all fillers.
    found = survivors._replace(
        pronunciation=np.where(is_filler, FILLER, word), acoustic=survivors.acoustic + penalty
    ).distinct()
    points, nodes = np.unique(np.append(found.start, found.stop), return_inverse=True)
    words, labels = np.unique(np.append(FILLER, found.pronunciation), return_inverse=True)
    source, target = nodes.reshape(2, -1)
    edges = make_edges(
        np.append(source, len(points) - 1),
        np.append(target, len(points)),
        np.append(labels[1:] - 1, SENTENCE_END),
        np.append(found.acoustic, 0),
        np.zeros(len(source) + 1),
    )
    times = (np.append(points, points[-1]) >> 32) * frame_seconds
    spellings = [lexicon.spellings[number] for number in words[1:].tolist()]
    return Lattice(spellings, times, edges, options.lm_weight, options.word_penalty), np.append(found.slack, 0)
