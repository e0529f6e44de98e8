"""Transcripts laid out in time: SRT and WebVTT subtitles, and Praat TextGrids."""

import re
from collections.abc import Iterable, Iterator, Sequence
from html import escape, unescape

from lm.transcripts.subtitles import without_markup
from vinsa.output.cues import by_speaker, cues_of
from vinsa.results import Cue, Transcript

_TAG = re.compile(r"(?<=<)(?=/?(?:[bisu]|font)\b[^<>]*>)|(?<=\{)(?=\\)", re.IGNORECASE)
_SHARED_STYLE = re.compile(r"(</?[biu]>)")
_JOINER = "\u2060"
_Interval = tuple[float, float, str]


def as_srt(transcript: Transcript) -> str:
    """Return SRT subtitles. SRT has no entities, so a word joiner keeps a player from taking text for a tag."""
    if transcript.cues:
        return _as_they_were(transcript.cues, as_vtt=False)
    cues = enumerate(cues_of(transcript.words), 1)
    return "".join(f"{n}\n{_cue((start, end, _TAG.sub(_JOINER, text)), ',')}" for n, (start, end, text) in cues)


def as_vtt(transcript: Transcript) -> str:
    if transcript.cues:
        return _as_they_were(transcript.cues, as_vtt=True)
    cues = ((start, end, escape(text, quote=False)) for start, end, text in cues_of(transcript.words))
    return "WEBVTT\n\n" + "".join(_cue(cue, ".") for cue in cues)


def _as_they_were(cues: Sequence[Cue], as_vtt: bool) -> str:
    """Return retimed cues. Their numbers, names and settings are kept if the format is the same."""
    is_same_format = cues[0].heading.startswith("WEBVTT") == as_vtt
    parts = ["WEBVTT\n\n"] if as_vtt and not is_same_format else []
    for number, cue in enumerate(cues, 1):
        parts.append(cue.heading if is_same_format else f"{number}\n")
        settings = cue.settings if is_same_format else ""
        text = cue.text if is_same_format else _converted(cue.text, as_vtt)
        parts.append(_cue((cue.start, cue.end, text), "." if as_vtt else ",", settings))
    return "".join(parts)


def _converted(text: str, to_vtt: bool) -> str:
    """Return a cue's text in the other format. The styles that both have stay, and a player shows the same words."""
    pieces = _SHARED_STYLE.split(text)
    for place in range(0, len(pieces), 2):
        plain = without_markup(pieces[place])
        pieces[place] = escape(plain, quote=False) if to_vtt else _TAG.sub(_JOINER, unescape(plain))
    return "".join(pieces)


def _tiers(transcript: Transcript) -> dict[str, list[_Interval]]:
    tiers: dict[str, list[_Interval]] = {}
    for speaker, words in by_speaker(transcript.words).items():
        phones = [phone for word in words for phone in word.phones] if speaker else transcript.phones
        prefix = f"{speaker} - ".replace('"', '""') if speaker else ""
        tiers[f"{prefix}words"] = [(word.start, word.end, word.word) for word in words]
        if phones:
            tiers[f"{prefix}phones"] = [(phone.start, phone.end, phone.phone) for phone in phones]
    return tiers


def as_textgrid(transcript: Transcript) -> str:
    tiers = _tiers(transcript)
    end = max(transcript.duration, 0.001, *(intervals[-1][1] for intervals in tiers.values() if intervals))
    lines = ['File type = "ooTextFile"', 'Object class = "TextGrid"', "", "xmin = 0", f"xmax = {end}"]
    lines += ["tiers? <exists>", f"size = {len(tiers)}", "item []:"]
    for number, (name, labelled) in enumerate(tiers.items(), 1):
        intervals = list(_with_gaps(labelled, end))
        tier = [
            'class = "IntervalTier"',
            f'name = "{name}"',
            "xmin = 0",
            f"xmax = {end}",
            f"intervals: size = {len(intervals)}",
        ]
        for index, (start, stop, text) in enumerate(intervals, 1):
            quoted = text.replace('"', '""')
            tier += [f"intervals [{index}]:", f"    xmin = {start}", f"    xmax = {stop}", f'    text = "{quoted}"']
        lines += [f"    item [{number}]:", *(f"        {line}" for line in tier)]
    return "\n".join(lines) + "\n"


def _with_gaps(intervals: Iterable[_Interval], end: float) -> Iterator[_Interval]:
    """Yield the intervals and the gaps between them, since Praat needs a tier to cover the whole recording."""
    time = 0.0
    for start, stop, text in [*intervals, (end, end, "")]:
        if start > time:
            yield time, start, ""
        if stop > max(start, time):
            yield max(start, time), stop, text
        time = max(stop, time)


def _cue(cue: _Interval, decimal_mark: str, settings: str = "") -> str:
    return f"{clock(cue[0], decimal_mark)} --> {clock(cue[1], decimal_mark)}{settings}\n{cue[2]}\n\n"


def clock(seconds: float, decimal_mark: str) -> str:
    whole, thousandths = divmod(round(1000 * seconds), 1000)
    return f"{whole // 3600:02}:{whole // 60 % 60:02}:{whole % 60:02}{decimal_mark}{thousandths:03}"
