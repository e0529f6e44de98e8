"""Sessions: runs of utterances over which adaptive language models keep their memory."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lm.automaton import Automaton
from lm.classes.model import ClassModel
from lm.model import LanguageModel, State
from lm.vocabulary import END_WORD, MISSING


@dataclass(frozen=True, kw_only=True)
class SessionPlan:
    """What a batch should know about its utterances, each by id."""

    sessions: Mapping[str, str] | None = None  # by default, a speaker's consecutive utterances are one
    references: Mapping[str, str] = field(default_factory=dict)  # to adapt to, once an utterance is done
    dialogue_states: Mapping[str, str] = field(default_factory=dict)


class Session:
    """What adaptive models remember of a series of utterances. Get one from `new_session`."""

    def __init__(self, model: LanguageModel | None) -> None:
        self._model = model
        self._state = self._before_last = model.start() if model else None

    def correct(self, reference: str) -> None:
        """Remember what was really said in the last utterance, in place of what was recognised."""
        self._state = self._before_last
        self._remember(reference.split())

    def _begin(self) -> None:
        self._before_last = self._state

    def _conditioned(self, dialogue_state: str | None) -> State:
        return self._model.condition(self._state, dialogue_state) if self._model else None

    def _remember(self, words: Sequence[str]) -> None:
        if (model := self._model) and words and is_adaptive(model):
            numbers = model.vocabulary.numbers_in_any_case(words).tolist()
            for word in [
                *("" if number == MISSING else model.vocabulary.words[number] for number in numbers),
                END_WORD,
            ]:
                _, self._state = model.step(self._state, word)


def is_adaptive(model: LanguageModel | None) -> bool:
    return model is not None and not isinstance(model, Automaton | ClassModel)
