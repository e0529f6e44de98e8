"""The chance that speech is in a grammar, from how much better it fits with no grammar at all.

The grammar's own probabilities are left out, so that a large grammar is not rejected more.
"""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from typing import Any, Protocol

import numpy as np

from acoustic.audio.segments import Clock
from acoustic.contrast import contrast
from acoustic.model import ScoreModel
from acoustic.scorers import Scorer
from decoder.dictionary import make_dictionary
from decoder.graphs import hmm_graph
from decoder.passes.first_pass import FirstPass
from decoder.passes.hypothesis import Hypothesis
from decoder.search.options import SearchSettings
from lm.ngram.smoothing import METHODS, train_ngram
from lm.text.corpus import read_corpus
from vinsa_support.arrays import logistic

# The garbage model pays the word penalty for each phone, and next to nothing for the choice of phone.
_GARBAGE = SearchSettings(lm_weight=1e-3, word_penalty=-12.0, beam=80.0, max_active=500, lattice_beam=0)
# The grammar's lead over it, in nats for each frame of speech, at which a match has even odds. Noise and a narrow
# band lower the contrast between states, and the garbage model then gains by fitting the noise.
_CONTRASTS = (13.0, 18.0)
_EVEN_LEADS = (-0.87, -0.3)
_LEAST_FRAMES = 40
_HEAD_START = 70.0  # in nats, since one word's lead is mostly luck
_LEAD_SCALE = 0.2  # the further lead that multiplies the odds by e
# For CTC: the loss against greedy decoding, in nats a letter or phone, at which a match has even odds.
_EVEN_LOSS = 2.0
_LOSS_SCALE = 0.3
_LEAST_LETTERS = 3


class Verifier(Protocol):
    def searches(self) -> AbstractContextManager[list[Any]]:
        """Lend whatever must be fed the scores beside the grammar's search."""
        ...

    def chance(self, found: Hypothesis, searches: list[Any]) -> float: ...


class Contrast:
    """That of each frame. It is fed as a search is."""

    def __init__(self, columns: int) -> None:
        self._columns = columns
        self.start()

    def start(self) -> None:
        self.frames = [np.zeros(0, np.float32)]

    def feed(self, scores: np.ndarray) -> None:
        self.frames.append(contrast(scores, self._columns, scores[:, : self._columns].max(axis=1)))


class PhoneLoopVerifier:
    """Against a garbage model, a free loop of phones."""

    def __init__(self, model: ScoreModel, scorer: Scorer, options: SearchSettings) -> None:
        fillers = {model.hmms.silence, *(phone for phones in model.noises.values() for phone in phones)}
        phones = {f"p{number}": [[name]] for number, name in enumerate(model.hmms.phones) if number not in fillers}
        loop = train_ngram(read_corpus([" ".join(phones)]), 1, METHODS["maximum-likelihood"])
        garbage_options = replace(
            _GARBAGE, silence_penalty=options.silence_penalty, noise_penalty=options.noise_penalty
        )
        self._garbage = FirstPass(
            scorer, hmm_graph(loop, make_dictionary(phones), model.hmms, model.noises), garbage_options
        )
        self._columns = model.hmms.columns

    @contextmanager
    def searches(self) -> Iterator[list[Any]]:
        with self._garbage.searches() as rival:
            yield [*rival, Contrast(self._columns)]

    def chance(self, found: Hypothesis, searches: list[Any]) -> float:
        _, rival, measured = searches
        garbage = rival.finish()
        step = self._garbage.frame_seconds
        if not (
            phones := self._garbage.path_words(rival, garbage, Clock())
        ):  # silence matches only a path with no words
            return float(not found.words)
        contrasts = np.concatenate(measured.frames)
        spoken = np.zeros((2, len(contrasts)), bool)
        for row, words in zip(spoken, (found.words, phones), strict=True):
            for word in words:
                row[round(word.start / step) : round(word.end / step)] = True
        frames = spoken.sum(axis=1).max()
        even = np.interp(contrasts[spoken.any(axis=0)].mean(), _CONTRASTS, _EVEN_LEADS)
        lead = _acoustic_score(found) - garbage.score
        return float(logistic((lead + _HEAD_START - even * frames) / (frames + _LEAST_FRAMES) / _LEAD_SCALE))


class GreedyVerifier:
    """Against greedy decoding, from which a CTC search counts its scores anyway."""

    def searches(self) -> AbstractContextManager[list[Any]]:
        return nullcontext([])

    def chance(self, found: Hypothesis, searches: list[Any]) -> float:
        if not (length := searches[0].greedy_length):
            return float(not found.words)
        return float(logistic((_EVEN_LOSS + _acoustic_score(found) / (length + _LEAST_LETTERS)) / _LOSS_SCALE))


def _acoustic_score(found: Hypothesis) -> float:
    return float(found.lattice.edges.acoustic[found.lattice.best_edges()].sum())
