"""The first pass: from a segment's scores through the search to its lattice and best words."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from typing import Self

import numpy as np

from acoustic.audio.segments import Clock
from acoustic.scorers import Scorer
from decoder.graphs import SearchGraph
from decoder.lattice.confidence import TimedWord
from decoder.lattice.from_search import acoustic_lattice, with_lm_scores
from decoder.lattice.graph import Lattice
from decoder.lattice.join import single_path
from decoder.search.beam_search import BeamSearch
from decoder.search.options import SearchOptions
from decoder.search.result import BestPath
from vinsa.recognition.hypotheses import Hypothesis, best_of
from vinsa_support.threads import checkpoint

Scores = Callable[[], Iterable[np.ndarray]]  # gives a segment's blocks, afresh at each call


class FirstPass:
    """Safe to use from several threads: each borrows a search of its own."""

    verifies_whole_segments = False  # if so, a stream decodes each utterance again once it has ended

    def __init__(self, scorer: Scorer, graph: SearchGraph, options: SearchOptions) -> None:
        self.scorer = scorer
        self.graph = graph
        self.options = options
        self.frame_seconds = scorer.frame_seconds
        self._idle_searches: list[BeamSearch] = []

    def with_options(self, options: SearchOptions) -> Self:
        """Return a first pass with other options, which shares the graph."""
        other = copy(self)
        other.options = options
        other._idle_searches = []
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
            search = self.graph.new_search(self.options)
        search.start()
        yield [search]
        self._idle_searches.append(search)  # not after an exception, which may have left it half updated

    def advance(self, searches: list[BeamSearch], scores: Iterable[np.ndarray]) -> None:
        for block in scores:
            checkpoint()
            for search in searches:
                search.feed(block)

    def finish(self, searches: list[BeamSearch], clock: Clock) -> Hypothesis:
        search = searches[0]
        options = self.options
        best_score = search.end()
        lexicon = self.graph.lexicon
        lm = self.graph.lm
        if options.lattice_beam and (survivors := search.survivors(options.lattice_beam)):
            numbers = lm.vocabulary.numbers_in_any_case(search.spelled).tolist() if search.spelled else []
            spelled = list(zip(search.spelled, numbers, strict=True))
            unscored = acoustic_lattice(survivors, lexicon, options, self.frame_seconds, spelled)
            if lattice := with_lm_scores(unscored, lm, options.lattice_beam, best_score):
                return best_of(replace(lattice, times=clock(lattice.times)))
        words = self.path_words(search, search.best_path(), clock)
        return Hypothesis(words, self.sole_path(words, clock(0.0), clock(search.frames * self.frame_seconds)), False)

    def path_words(self, search: BeamSearch, path: BestPath, clock: Clock) -> list[TimedWord]:
        lexicon = self.graph.lexicon
        words = []
        times = clock(self.frame_seconds * np.array([segment[1:] for segment in path.segments])).tolist()
        for (number, _, _), (start, end) in zip(path.segments, times, strict=True):
            if number >= len(lexicon.word_of):
                words.append(TimedWord(search.spelled[number - len(lexicon.word_of)], start, end, None))
            elif lexicon.word_of[number] < lexicon.first_filler:
                words.append(TimedWord(lexicon.spellings[lexicon.word_of[number]], start, end, None))
        return words

    def sole_path(self, words: list[TimedWord], start: float, end: float) -> Lattice:
        return single_path(words, start, end, self.options.lm_weight, self.options.word_penalty)
