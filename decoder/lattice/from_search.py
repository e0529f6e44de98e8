"""Turns the words that survived the search into a lattice."""

import math
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from decoder.lattice.compose import compose
from decoder.lattice.graph import FILLER, SENTENCE_END, Lattice, make_edges
from decoder.lexicon import Lexicon
from decoder.search.options import SearchSettings
from decoder.search.survivors import Survivors
from lm.automaton import Automaton
from lm.text.vocabulary import MISSING

_ROUNDING = 0.5  # that float32 may add up over a segment


class SpelledWord(NamedTuple):
    """A word that a CTC search spelled out."""

    text: str
    number: int  # in the LM's vocabulary, or MISSING
    lm: float  # its log probability if it is missing


class Unscored(NamedTuple):
    lattice: Lattice  # its only LM scores are those of words that the LM lacks
    slack: np.ndarray  # that the search saw for each edge
    word_numbers: np.ndarray  # of the lattice's words in the LM's vocabulary


def with_lm_scores(unscored: Unscored, model: Automaton, beam: float, best_score: float) -> Lattice | None:
    """`best_score` is that of the search's own best path."""
    with_scores = partial(compose, unscored.lattice, model, slack=unscored.slack, word_numbers=unscored.word_numbers)
    scored = with_scores(beam)
    if scored and (model.is_ngram or scored.scores[scored.best_edges()].sum() > best_score - _ROUNDING):
        return scored
    # Pruning follows the best history at each node, which in a grammar may be one that cannot end.
    scored = with_scores(math.inf)
    return scored and scored.pruned(beam)


def acoustic_lattice(
    survivors: Survivors,
    lexicon: Lexicon,
    options: SearchSettings,
    frame_seconds: float,
    spelled: Sequence[SpelledWord] = (),
) -> Unscored:
    """Return the lattice of the survivors, whose only LM scores are those of the words that the search spelled out."""
    listed = len(lexicon.word_of)
    named = len(lexicon.spellings)
    word = lexicon.word_of.take(survivors.pronunciation, mode="clip")
    if spelled:
        numbers = np.array([each.number for each in spelled])
        numbers = np.where(numbers == MISSING, named + np.arange(len(spelled)), numbers)
        word = np.where(
            survivors.pronunciation < listed, word, numbers.take(survivors.pronunciation - listed, mode="clip")
        )
    is_filler = (word >= lexicon.first_filler) & (word < named)
    penalty = np.where(word == lexicon.first_filler, options.silence_penalty, options.noise_penalty)
    penalty = penalty * (is_filler & (survivors.start != 0))  # the opening silence is free
    # From here on, pronunciations of one word are alike, and so are all fillers.
    found = survivors._replace(
        pronunciation=np.where(is_filler, FILLER, word), acoustic=survivors.acoustic + penalty
    ).distinct()
    points, nodes = np.unique(np.append(found.start, found.stop), return_inverse=True)
    words, labels = np.unique(np.append(FILLER, found.pronunciation), return_inverse=True)
    source, target = nodes.reshape(2, -1)
    spelled_scores = np.array([0.0, *(each.lm for each in spelled)])
    edges = make_edges(
        np.append(source, len(points) - 1),
        np.append(target, len(points)),
        np.append(labels[1:] - 1, SENTENCE_END),
        np.append(found.acoustic, 0),
        np.append(spelled_scores[np.maximum(found.pronunciation - named + 1, 0)], 0),
    )
    times = (np.append(points, points[-1]) >> 32) * frame_seconds
    spellings = [
        lexicon.spellings[word_number] if word_number < named else spelled[word_number - named].text
        for word_number in words[1:].tolist()
    ]
    lattice = Lattice(spellings, times, edges, options.lm_weight, options.word_penalty)
    return Unscored(lattice, np.append(found.slack, 0), np.where(words[1:] < named, words[1:], MISSING))
