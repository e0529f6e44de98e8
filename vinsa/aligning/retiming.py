"""New times for the cues of subtitles, from those of their words."""

import re
from collections import defaultdict
from collections.abc import Sequence

from lm.transcripts.subtitles import WORD_TIME, read_cues, without_markup
from vinsa.output.timelines import clock
from vinsa.results import Cue, Word


def retimed_cues(file_lines: Sequence[str], words: Sequence[Word], cue_of_word: Sequence[int]) -> tuple[Cue, ...]:
    """Return the cues. One that has no spoken word moves as the cue before it did, as far as there is room."""
    spoken = defaultdict[int, list[Word]](list)
    for word, number in zip(words, cue_of_word, strict=True):
        spoken[number].append(word)
    spans = {number: (part[0].start, part[-1].end) for number, part in spoken.items()}
    cues = read_cues(file_lines)
    shift = next((start - cues[number].start for number, (start, _) in spans.items()), 0.0)
    retimed: list[Cue] = []
    next_line = 0
    for number, cue in enumerate(cues):
        earliest = retimed[-1].end if retimed else 0.0
        if number in spans:
            start, end = spans[number]
            shift = start - cue.start
        else:
            latest = next((span[0] for later, span in spans.items() if later > number), float("inf"))
            start, end = (round(min(max(time + shift, earliest), latest), 3) for time in (cue.start, cue.end))
        heading = "".join(f"{line}\n" for line in file_lines[next_line : cue.place]).lstrip("\n")
        next_line = cue.stop
        text = "\n".join(file_lines[cue.place + 1 : cue.stop])
        text = _with_word_times(text, spoken[number], end)
        retimed.append(Cue(start=start, end=end, text=text, heading=heading, settings=cue.settings))
    return tuple(retimed)


def _with_word_times(text: str, words: Sequence[Word], end: float) -> str:
    """Return a cue's text with each of WebVTT's inner times moved to the start of the word that follows it."""

    def moved(time: re.Match[str]) -> str:
        later = len(without_markup(text[time.end() :]).split())
        return f"<{clock(words[max(len(words) - later, 0)].start if later and words else end, '.')}>"

    return WORD_TIME.sub(moved, text)
