"""When an utterance of live audio has ended: a few named rules, of which any one is enough."""

from collections.abc import Callable
from typing import NamedTuple

from acoustic.audio.segments import LONGEST_SECONDS
from vinsa.options import EndpointOptions

_IDLE_SECONDS = 5.0
_LONG_SECONDS = 20.0
_LEAST_PAUSE_SECONDS = 0.1
_UNVOICED_SECONDS = 0.5  # for which speech may go on after its last voiced sound


class Situation(NamedTuple):
    """What is known of the utterance under way."""

    seconds: float
    silence: float  # since its last word, while the search is in a pause and the loudness agrees
    voiceless: float  # since a voice was heard
    has_words: bool
    is_complete: bool = True  # its words are a whole sentence
    may_go_on: bool = True


def _wait(now: Situation, timers: EndpointOptions) -> float:
    return timers.pause if now.is_complete else max(timers.pause, timers.incomplete_pause)


RULES: dict[str, Callable[[Situation, EndpointOptions], bool]] = {
    "nothing can follow": lambda now, timers: now.has_words and not now.may_go_on and now.silence >= timers.pause / 2,
    "the speaker has paused": lambda now, timers: now.has_words and now.silence >= _wait(now, timers),
    "only noise goes on": lambda now, timers: (
        now.has_words and now.seconds > now.voiceless >= max(timers.pause, timers.incomplete_pause) + _UNVOICED_SECONDS
    ),
    "nothing has been said": lambda now, timers: (
        not now.has_words and now.seconds > _IDLE_SECONDS and now.silence >= timers.pause
    ),
    "it is long": lambda now, _: now.seconds > _LONG_SECONDS and now.silence >= _LEAST_PAUSE_SECONDS,
    "it is too long": lambda now, _: now.seconds >= LONGEST_SECONDS,
}


def ending_rule(now: Situation, timers: EndpointOptions) -> str | None:
    """Return the name of the rule by which the utterance has ended, if it has."""
    return next((name for name, applies in RULES.items() if applies(now, timers)), None)
