"""Scoring a given word sequence with a recogniser's own models: the one search, over a graph of those words alone."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from acoustic.audio.segments import Clock
from decoder.lattice.compose import compose
from decoder.lattice.confidence import TimedWord
from decoder.lattice.graph import Lattice
from decoder.passes.first_pass import FirstPass
from decoder.passes.hypothesis import Hypothesis, best_of
from decoder.passes.second_passes import History
from lm.building.flat import sentence_model
from lm.text.vocabulary import MISSING
from vinsa.explaining.findings import Scores
from vinsa.families import Constraint
from vinsa.recognition.assembly import Assembly
from vinsa_support.errors import VinsaError, collecting_warnings

_WIDER = 10  # than the search's own beam, which then loses no alignment
_MOST_ACTIVE = 5000


class Forcer:
    """Scores word sequences as one first pass, and the second passes after it, would score them."""

    def __init__(self, assembly: Assembly, first_pass: FirstPass) -> None:
        self._assembly = assembly
        self._first_pass = first_pass
        self._graph = first_pass.graph
        options = first_pass.options
        self._options = replace(options, beam=_WIDER * options.beam, max_active=_MOST_ACTIVE, lattice_beam=1.0)

    @property
    def knows_lm_scores(self) -> bool:
        """Whether the LM scores words. One over pieces of words does not."""
        return self._graph.to_words is None

    def unlisted(self, words: Sequence[str]) -> list[str]:
        """Return the words that the LM or the grammar lacks."""
        if self._assembly.constraint is Constraint.NOTHING or not self.knows_lm_scores:
            return []
        numbers = self._graph.lm.vocabulary.numbers_in_any_case(words)
        return [word for word, number in zip(words, numbers, strict=True) if number == MISSING]

    def unpronounced(self, words: Sequence[str]) -> list[str]:
        """Return the words of the LM that have no pronunciation."""
        first = self._graph.lexicon.pronunciations.first_of_word
        numbers = self._graph.lm.vocabulary.numbers_in_any_case(words).tolist()
        listed = [(word, number) for word, number in zip(words, numbers, strict=True) if number != MISSING]
        return [word for word, number in listed if first[number] == first[number + 1]]

    def scores(self, words: Sequence[str], blocks: Iterable[np.ndarray], history: History) -> Scores:
        """Return the scores of the best alignment of these words with some frames."""
        spelled = self._graph.lm.vocabulary.in_own_case(list(words))
        with collecting_warnings():  # the user has had those that matter from the real search
            return Scores(self._acoustic(spelled, blocks), self._language(spelled, history))

    def _acoustic(self, words: list[str], blocks: Iterable[np.ndarray]) -> float:
        assembly = self._assembly
        # A graph needs some word, so one that no path reaches comes along.
        spare = self._graph.lexicon.spellings[self._graph.lexicon.word_of[0]]
        model = sentence_model(words, ["a" if assembly.lexicon.by_letters else spare])
        try:
            graph = assembly.shared.family.search_graph(model, assembly.lexicon, self._options, Constraint.GRAMMAR)
        except VinsaError:  # none of the words can be spelled
            return -math.inf
        found = FirstPass(self._first_pass.scorer, graph, self._options).decode(lambda: blocks, Clock())
        if not found.has_lattice:
            return -math.inf
        return float(found.lattice.edges.acoustic[found.lattice.best_edges()].sum())

    def _language(self, words: list[str], history: History) -> float:
        path = self._with_first_pass_scores(words)
        if path is None:
            return -math.inf
        hypothesis: Hypothesis = self._assembly.pipeline.finisher.rescoring.rescore("", best_of(path), history)
        return float(hypothesis.lattice.scores[hypothesis.lattice.best_edges()].sum())

    def _with_first_pass_scores(self, words: list[str]) -> Lattice | None:
        timed = [TimedWord(word, place, place + 1, None) for place, word in enumerate(words)]
        path = self._first_pass.sole_path(timed, 0, len(words))
        if not self.knows_lm_scores:
            return path
        numbers = self._graph.lm.vocabulary.numbers_in_any_case(path.words)
        spelled = self._first_pass.spelled_words(path.words)
        own_scores = np.array([*(each.lm for each in spelled), 0.0, 0.0])  # the last two are for the other labels
        path = replace(path, edges=path.edges._replace(lm=own_scores[path.edges.label]))
        return compose(path, self._graph.lm, word_numbers=numbers)
