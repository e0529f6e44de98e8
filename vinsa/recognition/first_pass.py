"""The first pass: from a segment's scores through the search to its lattice and best words."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from acoustic.audio.segments import Clock
from acoustic.model import ScoreModel
from acoustic.scorers import Scorer
from decoder.lattice.confidence import TimedWord
from decoder.lattice.from_search import first_pass_lattice
from decoder.lattice.graph import Lattice
from decoder.lattice.join import single_path
from decoder.lexicon import Lexicon
from decoder.search.beam_search import BeamSearch
from decoder.search.network import build_network
from decoder.search.options import SearchOptions
from decoder.search.result import BestPath
from lm.automaton import Automaton
from vinsa.recognition.hypotheses import Hypothesis, best_of
from vinsa_support.threads import checkpoint

Scores = Callable[[], Iterable[np.ndarray]]  # gives a segment's blocks, afresh at each call


class FirstPass:
    """Safe to use from several threads: each borrows a search of its own."""

    judges_whole_segments = False  # if so, a stream decodes each utterance again once it has ended

    def __init__(
        self, model: ScoreModel, scorer: Scorer, lexicon: Lexicon, lm: Automaton, options: SearchOptions
    ) -> None:
        self.scorer = scorer
        self.lexicon, self.lm, self.options, self.frame_seconds = lexicon, lm, options, model.frame_seconds
        self._hmms, self._network = model.hmms, build_network(lm, lexicon.pronunciations, model.hmms)
        self._idle_searches: list[BeamSearch] = []

    def with_options(self, options: SearchOptions) -> Self:
        """It shares the network."""
        other = copy(self)
        other.options, other._idle_searches = options, []
        return other

    def decode(self, scores: Scores, clock: Clock) -> Hypothesis:
        with self.searches() as searches:
            self.advance(searches, scores())
            return self.finish(searches, clock)

    @contextmanager
    def searches(self) -> Iterator[list[BeamSearch]]:
        """Lend the searches of one segment, started. The first is the one for words."""
        try:
            search = self._idle_searches.pop()
        except IndexError:
            search = BeamSearch(self._network, self._hmms, self.options)
        search.start()
        yield [search]
        self._idle_searches.append(search)  # not after an exception, which may have left it half updated

    def advance(self, searches: list[BeamSearch], scores: Iterable[np.ndarray]) -> None:
        for block in scores:
            checkpoint()
            for search in searches:
                search.feed(block)

    def finish(self, searches: list[BeamSearch], clock: Clock) -> Hypothesis:
        search, options = searches[0], self.options
        path = search.finish()
        survivors = search.survivors(options.lattice_beam) if options.lattice_beam else None
        if survivors and (
            lattice := first_pass_lattice(survivors, self.lexicon, self.lm, options, self.frame_seconds, path.score)
        ):
            return best_of(replace(lattice, times=clock(lattice.times)))
        words = self.path_words(path, clock)
        return Hypothesis(words, self.sole_path(words, clock(0.0), clock(search.frames * self.frame_seconds)), False)

    def path_words(self, path: BestPath, clock: Clock) -> list[TimedWord]:
        step, lexicon = self.frame_seconds, self.lexicon
        return [
            TimedWord(lexicon.spellings[word], float(clock(own.start * step)), float(clock(own.stop * step)), None)
            for own in path.segments
            if (word := lexicon.word_of[own.pronunciation]) < lexicon.first_filler
        ]

    def sole_path(self, words: list[TimedWord], start: float, end: float) -> Lattice:
        return single_path(words, start, end, self.options.lm_weight, self.options.word_penalty)
