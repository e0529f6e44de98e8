"""The first pass: audio to features, scores, the search and its lattice, a segment at a time."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from acoustic.adaptation.fmllr import transformed
from acoustic.bandwidth import check_bandwidth
from acoustic.features import Features
from acoustic.model import AcousticModel, ScoringModel
from acoustic.segments import split_at_pauses
from decoder.lattice.confidence import TimedWord, timed_words
from decoder.lattice.from_search import first_pass_lattice
from decoder.lattice.graph import Lattice
from decoder.lattice.join import single_path
from decoder.lexicon import Lexicon
from decoder.search.beam_search import BeamSearch
from decoder.search.network import build_network
from decoder.search.options import SearchOptions
from decoder.search.result import BestPath
from lm.automaton import Automaton
from vinsa_support.threads import checkpoint, one_blas_thread


class Heard(NamedTuple):
    """One segment of a recording."""

    words: list[TimedWord]
    lattice: Lattice
    has_rivals: bool  # False if no lattice was asked for, or no path could end where the audio does
    matched: bool | None = None  # with a grammar, whether the speech was in it


class FirstPass:
    """Safe to use from several threads: each borrows a search of its own."""

    def __init__(self, model: AcousticModel, lexicon: Lexicon, lm: Automaton, options: SearchOptions) -> None:
        self.model, self.lexicon, self.lm, self.options = ScoringModel(model), lexicon, lm, options
        self._network = build_network(lm, lexicon.pronunciations, model.hmms)
        self._no_lattice = single_path([], 0.0, 0.0, options.lm_weight, options.word_penalty)  # for those not kept
        self._idle_searches: list[BeamSearch] = []

    def segments(self, audio: Iterable[np.ndarray]) -> Iterator[tuple[float, float, Features]]:
        """Each segment's start, end and features. There is at least one."""
        front_end = self.model.front_end
        for start, samples in split_at_pauses(audio, front_end.sample_rate):
            check_bandwidth(samples, front_end.sample_rate)
            yield start, start + len(samples) / front_end.sample_rate, front_end.features([samples])

    def hear(
        self, audio: Iterable[np.ndarray], start: float, transform: np.ndarray | None, keep_lattices: bool
    ) -> tuple[list[Heard], float]:
        """Return the segments and the length of the audio, which starts at the time `start`."""
        heard, duration = [], 0.0
        with one_blas_thread():
            for offset, end, features in self.segments(audio):
                segment = self.decode(transformed(features, transform), start + offset)
                heard.append(segment if keep_lattices else segment._replace(lattice=self._no_lattice))
                duration = end
        return heard, duration

    def decode(self, features: Features, start: float) -> Heard:
        with self.listening() as searches:
            self.search_with(searches, features)
            return self.conclude(searches, start, len(features.blank))

    def search_with(self, searches: list[BeamSearch], features: Features) -> None:
        for scores in self.model.scores(features):
            checkpoint()
            for search in searches:
                search.feed(scores)

    def conclude(self, searches: list[BeamSearch], start: float, frames: int) -> Heard:
        search, step, options, lattice = searches[0], self.model.front_end.frame_seconds, self.options, None
        path = search.finish()
        if options.lattice_beam and (survivors := search.survivors(options.lattice_beam)):
            lattice = first_pass_lattice(survivors, self.lexicon, self.lm, options, step, start)
        if lattice:
            return Heard(timed_words(lattice, lattice.best_edges()), lattice, has_rivals=True)
        words, end = self.path_words(path, start), start + frames * step
        return Heard(words, single_path(words, start, end, options.lm_weight, options.word_penalty), has_rivals=False)

    def path_words(self, path: BestPath, start: float) -> list[TimedWord]:
        step, lexicon = self.model.front_end.frame_seconds, self.lexicon
        return [
            TimedWord(lexicon.spellings[word], start + segment.start * step, start + segment.stop * step, None)
            for segment in path.segments
            if (word := lexicon.word_of[segment.pronunciation]) < lexicon.first_filler
        ]

    @contextmanager
    def listening(self) -> Iterator[list[BeamSearch]]:
        """Lend the searches that are to hear an utterance. The first is the one for words."""
        try:
            search = self._idle_searches.pop()
        except IndexError:
            search = BeamSearch(self._network, self.model.hmms, self.options)
        search.start()
        yield [search]
        self._idle_searches.append(search)  # not after an exception, which may have left it half updated
