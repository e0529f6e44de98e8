"""Decoding that can say no. Rival searches run beside the grammar's, and `verifiers.py` judges each word by them."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import cached_property
from typing import Self

import numpy as np

from acoustic.audio.segments import Clock
from acoustic.scorers import Scorer
from decoder.graphs import SearchGraph
from decoder.lattice.confidence import TimedWord
from decoder.passes.first_pass import FirstPass, Progress, Scores, advance
from decoder.passes.hypothesis import Hypothesis
from decoder.passes.rivals import Rivalry
from decoder.passes.verifiers import Evidence, Trial, Verifier
from decoder.search.options import SearchSettings
from lm.building.flat import flat_model
from lm.model import LanguageModel
from lm.text.vocabulary import END

REJECT_BELOW = 0.3
_WIDER = 4  # the beam of a second try, where no path reached the grammar's end


class GrammarPass(FirstPass):
    verifies_whole_segments = True

    def __init__(
        self,
        scorer: Scorer,
        graph: SearchGraph,
        options: SearchSettings,
        verifier: Verifier,
        reject_below: float,
        model: LanguageModel,
    ) -> None:
        super().__init__(scorer, graph, options)
        self._verifier = verifier
        self.reject_below = reject_below
        self._model = model
        self._rivalry = Rivalry(graph.lexicon, graph.lm.vocabulary, model.other_readings())
        self._word_loop = None
        if model.is_grammar:
            self._word_loop = FirstPass(scorer, graph.over(flat_model(graph.lm.vocabulary)), verifier.word_loop)

    def with_options(self, options: SearchSettings) -> Self:
        other = super().with_options(options)
        vars(other).pop("_wider", None)
        return other

    @cached_property
    def _wider(self) -> "GrammarPass":
        max_active = min(_WIDER * self.options.max_active, 10**7)
        return self.with_options(replace(self.options, beam=_WIDER * self.options.beam, max_active=max_active))

    def decode(self, scores: Scores, clock: Clock, samples: np.ndarray | None = None) -> Hypothesis:
        found = self._verified(scores, clock, samples)
        if not found.has_lattice:
            found = self._wider._verified(scores, clock, samples)
        if found.has_lattice and (found.chance or 0) >= self.reject_below:
            return found._replace(matched=True)
        nothing = self.sole_path([], *found.lattice.times[[0, -1]])
        return Hypothesis([], nothing, has_lattice=False, matched=False, chance=found.chance, guess=found)

    def _verified(self, scores: Scores, clock: Clock, samples: np.ndarray | None) -> Hypothesis:
        with ExitStack() as borrowed:
            search = borrowed.enter_context(self.word_search())
            loops = [borrowed.enter_context(self._word_loop.word_search())] if self._word_loop else []
            listeners = borrowed.enter_context(self._verifier.listeners())
            advance([search, *loops, *listeners], scores())
            lattice = self._final_lattice(search)
            found = self._hypothesis(search, lattice, clock)
            if not lattice:
                return found._replace(words=[word._replace(confidence=0.0) for word in found.words], chance=0.0)
            loop_path = loops[0].finish() if loops else None
            loop_words = (
                self._word_loop.path_words(loops[0], loop_path, Clock()) if self._word_loop and loop_path else None
            )
            trial = Trial(lattice, search, listeners, self._rivalry, loop_path, loop_words, samples)
            evidence = self._verifier.evidence(trial)
        return self._judged(found, evidence)

    def _judged(self, found: Hypothesis, evidence: Evidence | None) -> Hypothesis:
        if evidence is None:  # nothing was said, which only an empty sentence matches
            return found._replace(
                words=[word._replace(confidence=0.0) for word in found.words], chance=float(not found.words)
            )
        evidence = evidence._replace(matters=self._words_that_matter([word.word for word in found.words]))
        confidences, chance = self._verifier.judge(evidence)
        words = [word._replace(confidence=each) for word, each in zip(found.words, confidences.tolist(), strict=True)]
        return found._replace(words=words, chance=chance, evidence=evidence)

    def _words_that_matter(self, words: Sequence[str]) -> np.ndarray:
        """Return which words an application acts on: those in tags, or all of a sentence that has none."""
        slots = self._model.slots(words)
        spans = [*slots.tags, *slots.classes]
        matters = np.full(len(words), not spans)
        for tag in spans:
            matters[tag.first : tag.stop] = True
        return matters

    def progress(self, words: Sequence[TimedWord]) -> Progress:
        if not self._model.is_grammar:
            return super().progress(words)
        grammar = self._model.automaton()
        arcs = grammar.arcs
        states = {grammar.start_state}
        for word in grammar.vocabulary.numbers([word.word for word in words]).tolist():
            states = {int(arcs.target[arc]) for state in states for arc in grammar.arcs_for(state, word)}
        is_complete = any(grammar.arcs_for(state, END) for state in states)
        has_more = any(arcs.word[arcs.first[state + 1] - 1] > END for state in states)
        return Progress(is_complete, has_more)
