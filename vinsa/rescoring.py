"""The second pass: stronger models, which may remember a session, choose again among a lattice's words."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from decoder.lattice.compose import compose
from decoder.lattice.confidence import TimedWord, timed_words
from decoder.lattice.graph import Lattice
from decoder.lattice.join import join_lattices
from decoder.lattice.nbest import alternatives
from decoder.lattice.search import search_lattice
from decoder.search.options import SearchOptions
from lm.grammar.model import Grammar
from lm.mixing import with_cache
from lm.model import LanguageModel, State
from lm.vocabulary import MISSING
from vinsa.defaults import load_lm
from vinsa.first_pass import Heard
from vinsa.results import Failure, Transcript, Word
from vinsa.sessions import Session, SessionPlan, is_adaptive
from vinsa_support.errors import StrPath, VinsaError, require, some_of, warn

MAX_NBEST = 100_000
_SEARCH_BEAM, _SEARCH_WIDTH = 50.0, 6
_GRAMMAR_WIDTH = 50


class Decoded(NamedTuple):
    """An utterance after the first pass."""

    id: str
    speaker: str | None
    segments: list[Heard]
    duration: float
    grammar: Grammar | None = None  # of the first pass


class Rescorer:
    """Gives lattices the scores of another model, or only other weights if there is none.

    Weights that are left out stay as in the first pass. With `islands`, a grammar's search grows
    outward from the most confident word, not from the left.
    """

    def __init__(
        self,
        lm: StrPath | LanguageModel | None = None,
        *,
        cache: bool = False,
        islands: bool = False,
        lm_weight: float | None = None,
        word_penalty: float | None = None,
    ) -> None:
        require(lm is not None or not cache, "A cache needs a model to add to. Give one with --rescore.")
        self._model = None if lm is None else with_cache(load_lm(lm)) if cache else load_lm(lm)
        require(
            not islands or isinstance(self._model, Grammar), "Island-driven rescoring needs a grammar as its model."
        )
        self._islands = islands
        given = {"lm_weight": lm_weight, "word_penalty": word_penalty}
        self._weights = {name: value for name, value in given.items() if value is not None}
        SearchOptions(**self._weights)  # type: ignore[arg-type]
        self._warned_of_words = False

    def _with_cache(self, first_pass_model: LanguageModel) -> "Rescorer":
        return Rescorer(self._model or first_pass_model, cache=True, islands=self._islands, **self._weights)

    @property
    def _changes_scores(self) -> bool:
        return bool(self._model or self._weights)

    @property
    def _remembers(self) -> bool:
        return is_adaptive(self._model)

    def new_session(self) -> Session:
        return Session(self._model)

    def rescore(
        self, lattice: Lattice, *, session: Session | None = None, dialogue_state: str | None = None, nbest: int = 0
    ) -> Transcript:
        """The best words of one lattice. The result carries the rescored lattice."""
        return self._finish(
            decoded_lattice("lattice", None, lattice), session, dialogue_state, nbest, keep_lattice=True
        )

    def _finish_all(
        self, batch: Iterable[Decoded | Failure], plan: SessionPlan, nbest: int, keep_lattices: bool
    ) -> Iterator[Transcript | Failure]:
        """Runs in one thread and in order, so that the number of jobs cannot change what a session knows."""
        sessions: dict[str, Session] = {}
        for decoded in batch:
            if isinstance(decoded, Failure):
                yield decoded
                continue
            name = decoded.speaker if plan.sessions is None else plan.sessions.get(decoded.id)
            if plan.sessions is None and name not in sessions:
                sessions.clear()
            session = sessions.setdefault(name, self.new_session()) if name else self.new_session()
            try:
                yield self._finish(decoded, session, plan.dialogue_states.get(decoded.id), nbest, keep_lattices)
            except VinsaError as error:
                yield Failure(id=decoded.id, error=VinsaError(f"{decoded.id}: {error}"))
            if decoded.id in plan.references:
                session.correct(plan.references[decoded.id])

    def _finish(
        self, decoded: Decoded, session: Session | None, dialogue_state: str | None, nbest: int, keep_lattice: bool
    ) -> Transcript:
        require(0 <= nbest <= MAX_NBEST, f"nbest must be from 0 to {MAX_NBEST:,}, not {nbest}.")
        session = session or self.new_session()
        require(session._model is self._model, "The session belongs to another recogniser. Use its own new_session().")
        session._begin()
        words: list[TimedWord] = []
        lattices, tags = [], []
        for segment in decoded.segments:
            if segment.has_rivals and self._changes_scores:
                lattice = self._rescored(decoded.id, segment.lattice, session._conditioned(dialogue_state))
                segment = segment._replace(words=timed_words(lattice, lattice.best_edges()), lattice=lattice)
            session._remember([word.word for word in segment.words])
            grammar = decoded.grammar or self._model
            if isinstance(grammar, Grammar) and segment.matched is not False:
                tags += grammar.tags([word.word for word in segment.words], offset=len(words))
            words += segment.words
            lattices.append(segment.lattice)
        whole = join_lattices(lattices) if nbest or keep_lattice else None
        return Transcript(
            id=decoded.id,
            words=tuple(map(as_word, words)),
            duration=round(decoded.duration, 3),
            speaker=decoded.speaker,
            matched=None if decoded.segments[0].matched is None else any(own.matched for own in decoded.segments),
            tags=tuple(tags),
            nbest=tuple(islice(alternatives(whole), nbest)) if whole else (),
            lattice=whole if keep_lattice else None,
        )

    def _rescored(self, key: str, lattice: Lattice, state: State) -> Lattice:
        """New weights come last, as in tuning. Searching with them would reach paths that tuning never saw."""
        return replace(self._with_new_scores(key, lattice, state), **self._weights)  # type: ignore[arg-type]

    def _with_new_scores(self, key: str, lattice: Lattice, state: State) -> Lattice:
        if (model := self._model) is None:
            return lattice
        if self._islands and isinstance(model, Grammar):
            from decoder.lattice.islands import search_from_island  # imports scipy, which plain decoding does without

            rescored = search_from_island(lattice, model)
        elif model.is_grammar:
            rescored = search_lattice(lattice, model, state, math.inf, _GRAMMAR_WIDTH)
        else:
            self._report_unknown_words(lattice, model)
            if not is_adaptive(model):
                rescored = compose(lattice, model.automaton())
            else:
                rescored = search_lattice(lattice, model, state, _SEARCH_BEAM, _SEARCH_WIDTH)
        if rescored is None:
            warn(f"{key}: the rescoring model allows none of the lattice's paths, so the first pass stands.")
        return rescored or lattice

    def _report_unknown_words(self, lattice: Lattice, model: LanguageModel) -> None:
        numbers = model.vocabulary.numbers_in_any_case(lattice.words)
        if MISSING in numbers and not self._warned_of_words:
            self._warned_of_words = True
            unknown = some_of(
                [word for word, number in zip(lattice.words, numbers, strict=True) if number == MISSING], 5
            )
            warn(
                f"The rescoring model lacks words of the first pass, such as: {unknown}. Those keep their "
                "first-pass scores. To avoid that, mix the two models with `vinsa lm mix`."
            )


def decoded_lattice(key: str, speaker: str | None, lattice: Lattice) -> Decoded:
    heard = Heard(timed_words(lattice, lattice.best_edges()), lattice, has_rivals=True)
    return Decoded(key, speaker, [heard], float(lattice.times[-1] - lattice.times[0]))


def as_word(word: TimedWord) -> Word:
    confidence = None if word.confidence is None else round(word.confidence, 4)
    return Word(word=word.word, start=round(word.start, 3), end=round(word.end, 3), confidence=confidence)
