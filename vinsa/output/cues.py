"""Cutting timed words into subtitles that can be read: up to two lines, broken where a phrase ends."""

import re
from collections.abc import Iterable
from itertools import pairwise

from vinsa.results import Word
from vinsa_support.writing_systems import UNSPACED

Cue = tuple[float, float, str]
_LINE_CHARACTERS = 42
_LONGEST_SECONDS = 6.0
_SHORTEST_SECONDS = 1.0
_PAUSE_SECONDS = 0.6  # that end a cue, unless one of the two would be too short to read
_LONG_PAUSE_SECONDS = 1.5
_SPACE_IN_UNSPACED = re.compile(f"(?<=[{UNSPACED}]) (?=[{UNSPACED}])")
_LEADING_WORDS = frozenset(  # which belong with what follows them
    """a an the of to in on at for with from by as into than and or but nor that if my your his their our its i very
    mr mrs dr""".split()  # noqa: SIM905
)


def by_speaker(words: Iterable[Word]) -> dict[str | None, list[Word]]:
    spoken: dict[str | None, list[Word]] = {}
    for word in words:
        spoken.setdefault(word.speaker or (word.channel and f"channel {word.channel}"), []).append(word)
    return spoken or {None: []}


def cues_of(words: Iterable[Word]) -> list[Cue]:
    """Return the cues in order. A short one stays on for a second, or until its speaker's next one comes."""
    cues = []
    for spoken in filter(None, by_speaker(words).values()):
        runs = _runs(spoken)
        for run, next_start in zip(runs, [*(later[0].start for later in runs[1:]), float("inf")], strict=True):
            end = max(run[-1].end, min(run[0].start + _SHORTEST_SECONDS, next_start))
            cues.append((run[0].start, end, "\n".join(map(_text_of, _lines(run)))))
    return sorted(cues)


def _runs(words: list[Word]) -> list[list[Word]]:
    """Return the words of each cue. What is too long for one is broken at its best place, again and again."""
    waiting = [[words[0]]]
    for before, word in pairwise(words):
        pause = word.start - before.end
        can_end = word.start - waiting[-1][0].start >= _SHORTEST_SECONDS and not _leads_on(before)
        if pause >= (_PAUSE_SECONDS if can_end else _LONG_PAUSE_SECONDS):
            waiting.append([])
        waiting[-1].append(word)
    runs = []
    while waiting:
        run = waiting.pop()
        fits = run[-1].end - run[0].start <= _LONGEST_SECONDS and all(map(_fits_a_line, _lines(run)))
        if fits or len(run) == 1:
            runs.append(run)
        else:
            cut = _best_break(run, range(1, len(run)))
            waiting += [run[:cut], run[cut:]]
    return runs[::-1]


def _lines(run: list[Word]) -> list[list[Word]]:
    if _fits_a_line(run) or len(_text_of(run)) > 2 * _LINE_CHARACTERS + 1:
        return [run]
    places = [place for place in range(1, len(run)) if _fits_a_line(run[:place]) and _fits_a_line(run[place:])]
    cut = _best_break(run, places) if places else 0
    return [run[:cut], run[cut:]] if cut else [run]


def _best_break(run: list[Word], places: Iterable[int]) -> int:
    def merit(place: int) -> float:
        before, after = run[place - 1 : place + 1]
        is_short = min(after.start - run[0].start, run[-1].end - after.start) < _SHORTEST_SECONDS
        ends_a_phrase = before.word[-1:] in ".,;:?!" or _leads_on(after)
        off_centre = abs(2 * place / len(run) - 1)
        return (
            min(after.start - before.end, 0.5) + 0.15 * ends_a_phrase - 0.3 * off_centre - _leads_on(before) - is_short
        )

    return max(places, key=merit)


def _leads_on(word: Word) -> bool:
    return word.word.lower() in _LEADING_WORDS


def _fits_a_line(run: list[Word]) -> bool:
    return len(_text_of(run)) <= _LINE_CHARACTERS


def _text_of(run: list[Word]) -> str:
    return _SPACE_IN_UNSPACED.sub("", " ".join(word.word for word in run))
