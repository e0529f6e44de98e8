"""Letting only the best of the phrases that were found at the same time stand."""

from collections.abc import Iterable
from functools import lru_cache

from decoder.spotting import Match
from vinsa_support.writing_systems import bare_words

Found = tuple[str, Match]
_WAIT_SECONDS = 0.4  # for a rival that shares words with a phrase, and may end a little later


class Rivalry:
    """A phrase is no rival of one that contains it, since then both were said."""

    def __init__(self, phrases: Iterable[str], frame_seconds: float) -> None:
        self._words = {phrase: _spaced(phrase) for phrase in phrases}
        self._wait = round(_WAIT_SECONDS / frame_seconds)
        self._waiting: list[Found] = []
        self._given: list[Found] = []

    def winners(self, found: list[Found], frames: float) -> list[Found]:
        """Take the new matches, and return those that have won once the audio has come to this frame."""
        self._waiting += found
        due = [each for each in self._waiting if frames > each[1].stop + self._wait or not self._has_kin(each[0])]
        winners = [
            each
            for each in due
            if not any(self._compete(each, other) for other in self._given)
            and not any(self._compete(each, other) and other[1].loss < each[1].loss for other in self._waiting)
        ]
        self._waiting = [each for each in self._waiting if each not in due]
        self._given = [*self._given, *winners][-len(self._words) :]
        return winners

    def _are_rivals(self, one: str, other: str) -> bool:
        return self._words[one] not in self._words[other] and self._words[other] not in self._words[one]

    def _has_kin(self, phrase: str) -> bool:
        words = set(self._words[phrase].split())
        return any(self._are_rivals(phrase, other) and words & set(text.split()) for other, text in self._words.items())

    def _compete(self, one: Found, other: Found) -> bool:
        matches = one[1], other[1]
        shared = min(match.stop for match in matches) - max(match.start for match in matches)
        return 2 * shared > min(match.stop - match.start for match in matches) and self._are_rivals(one[0], other[0])


@lru_cache(1 << 16)  # each recording has a rivalry of its own
def _spaced(phrase: str) -> str:
    return f" {' '.join(bare_words(phrase))} "
