"""Sessions: runs of utterances over which adaptive language models keep their memory."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from decoder.lattice.search import spelled_for
from decoder.passes.second_passes import History
from lm.adaptive.recent_words import RecentWords
from lm.model import LanguageModel
from lm.text.reading_aloud import usual_reading
from lm.text.vocabulary import END_WORD
from lm.text.written import is_english, is_written
from vinsa.batch.groups import SessionPlan

_KEPT_SENTENCES = 200


class Memory:
    """An adaptive model's state over a session."""

    def __init__(self, model: LanguageModel | None) -> None:
        self.model = model
        self._state = self._before_last = model.in_session(model.start(), 1.0) if model else None
        self.is_supervised = self._last_was_corrected = False
        self.corrected_words: dict[str, None] = {}
        self.sentences: list[Sequence[str]] = []  # the latest, which are a neural LM's context
        self._sentences_before_last = 0
        self._recent = self._recent_before_last = RecentWords()

    def begin_utterance(self) -> None:
        if len(self.sentences) > 2 * _KEPT_SENTENCES:
            del self.sentences[:_KEPT_SENTENCES]
        self._sentences_before_last = len(self.sentences)
        self._before_last = self._state
        self._recent_before_last = self._recent
        self.is_supervised = self._last_was_corrected
        self._last_was_corrected = False

    def history(self, dialogue_state: str | None, cache_scale: float) -> History:
        """The scale is for caches that hold recognised words, so it does not apply after a correction."""
        scale = 1.0 if self.is_supervised else cache_scale
        model = self.model
        state = model.condition(model.in_session(self._state, scale), dialogue_state) if model else None
        return History(state, self.sentences, self._recent, has_idle_caches=not scale)

    def remember(self, words: Sequence[str], posteriors: Sequence[float]) -> None:
        if words:
            self.sentences.append(words)
        if (model := self.model) and words and model.is_adaptive:
            self._recent = self._recent.with_words(zip(words, posteriors, strict=True))
            for word in [*spelled_for(model, words), END_WORD]:
                _, self._state = model.step(self._state, word)

    def correct(self, words: Sequence[str]) -> None:
        self._state = self._before_last
        self._recent = self._recent_before_last
        del self.sentences[self._sentences_before_last :]
        self._last_was_corrected = True
        self.corrected_words |= dict.fromkeys(words)
        self.remember(words, [1.0] * len(words))


class Session:
    """What adaptive models remember of a series of utterances. Get one from `new_session`. Its field is internal."""

    def __init__(self, model: LanguageModel | None) -> None:
        self.memory = Memory(model)

    def correct(self, reference: str) -> None:
        """Remember what was really said in the last utterance, in place of what was recognised.

        Args:
            reference: The words.
        """
        self.memory.correct(
            usual_reading(reference, is_english([reference])) if is_written(reference) else reference.split()
        )


class Sessions:
    """Follows a plan through a batch's utterances, which must come in order."""

    def __init__(self, plan: SessionPlan, model: LanguageModel | None) -> None:
        self._plan = plan
        self._model = model
        self._open = dict[str, Session]()

    @contextmanager
    def turn(self, key: str, speaker: str | None) -> Iterator[tuple[Session, str | None]]:
        """Yield an utterance's session and dialogue state.

        Afterwards the session learns its reference, if there is one.
        """
        plan = self._plan
        name = speaker if plan.sessions is None else plan.sessions.get(key)
        if plan.sessions is None and name not in self._open:
            self._open.clear()
        session = self._open.setdefault(name, Session(self._model)) if name else Session(self._model)
        yield session, plan.dialogue_states.get(key)
        if key in plan.references:
            session.correct(plan.references[key])
