"""Decoding that can say no. `verifiers.py` gives the chance that the speech is in the grammar."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, Self

from acoustic.audio.segments import Clock
from acoustic.scorers import Scorer
from decoder.graphs import SearchGraph
from decoder.passes.first_pass import FirstPass, Scores
from decoder.passes.hypothesis import Hypothesis
from decoder.passes.verifiers import Verifier
from decoder.search.options import SearchSettings

REJECT_BELOW = 0.5
_WIDER = 4  # the beam of a second try, where no path reached the grammar's end


class GrammarPass(FirstPass):
    verifies_whole_segments = True

    def __init__(
        self, scorer: Scorer, graph: SearchGraph, options: SearchSettings, verifier: Verifier, reject_below: float
    ) -> None:
        super().__init__(scorer, graph, options)
        self._verifier = verifier
        self._reject_below = reject_below
        self._wider: GrammarPass | None = None

    def with_options(self, options: SearchSettings) -> Self:
        other = super().with_options(options)
        other._wider = None
        return other

    def _wider_pass(self) -> "GrammarPass":
        if self._wider is None:
            max_active = min(_WIDER * self.options.max_active, 10**7)
            self._wider = self.with_options(
                replace(self.options, beam=_WIDER * self.options.beam, max_active=max_active)
            )
        return self._wider

    def decode(self, scores: Scores, clock: Clock) -> Hypothesis:
        hypothesis = super().decode(scores, clock)
        cut_short = hypothesis.chance == 0 and not (hypothesis.guess or hypothesis).has_lattice
        return FirstPass.decode(self._wider_pass(), scores, clock) if cut_short else hypothesis

    @contextmanager
    def searches(self) -> Iterator[list[Any]]:
        with super().searches() as grammar_searches, self._verifier.searches() as rivals:
            yield [*grammar_searches, *rivals]

    def finish(self, searches: list[Any], clock: Clock) -> Hypothesis:
        found = super().finish(searches, Clock())
        chance = self._verifier.chance(found, searches) if found.has_lattice else 0.0
        words = [
            word._replace(
                start=float(clock(word.start)), end=float(clock(word.end)), confidence=(word.confidence or 0) * chance
            )
            for word in found.words
        ]
        written = [word._replace(start=float(clock(word.start)), end=float(clock(word.end))) for word in found.written]
        best = found._replace(
            words=words,
            lattice=replace(found.lattice, times=clock(found.lattice.times)),
            chance=chance,
            written=tuple(written),
        )
        if found.has_lattice and chance >= self._reject_below:
            return best._replace(matched=True)
        nothing = self.sole_path([], *best.lattice.times[[0, -1]])
        return Hypothesis([], nothing, has_lattice=False, matched=False, chance=chance, guess=best)
