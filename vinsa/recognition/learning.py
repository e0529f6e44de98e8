"""Adding to the first pass the words of a session's corrections that it lacks."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache

from decoder.passes.first_pass import FirstPass
from decoder.search.options import SearchSettings
from lm.text.vocabulary import MISSING
from vinsa.batch.groups import SessionPlan
from vinsa.corpora.utterance import Item, Utterance
from vinsa.recognition.sessions import Session, Sessions


class WordLearner:
    def __init__(self, first_pass: FirstPass, with_words: Callable[[tuple[str, ...]], FirstPass]) -> None:
        self._first_pass = first_pass
        self._with_words = lru_cache(2)(with_words)

    def with_options(self, options: SearchSettings) -> "WordLearner":
        """Return a learner whose first passes have other weights and beams."""
        return WordLearner(
            self._first_pass.with_options(options), lambda new: self._with_words(new).with_options(options)
        )

    def first_passes(self, items: Sequence[Item], plan: SessionPlan, session: Session | None) -> Iterator[FirstPass]:
        """Yield a first pass for each item, which knows the references of those before it in its session."""
        sessions = Sessions(plan, None)
        for item in items:
            with sessions.turn(item.id, item.speaker if isinstance(item, Utterance) else None) as (planned, _):
                yield self._knowing((session or planned).memory.corrected_words)

    def _knowing(self, words: Iterable[str]) -> FirstPass:
        listed = [word for word in words if word.replace("'", "").replace("-", "").isalpha()]
        numbers = self._first_pass.graph.lm.vocabulary.numbers_in_any_case(listed)
        new = tuple(word for word, number in zip(listed, numbers, strict=True) if number == MISSING)
        return self._with_words(new) if new else self._first_pass
