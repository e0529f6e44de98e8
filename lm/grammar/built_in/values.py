"""The value of what a built-in rule has heard. Each function takes its words, and those under each of its own tags."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

Words = Sequence[str]
Parts = Mapping[str, Words]

BELOW_TWENTY = (  # noqa: SIM905
    "zero one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen "
    "eighteen nineteen"
).split()
TENS = dict(
    zip(range(2, 10), ["twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"], strict=True)
)
SCALES = {"million": 10**6, "thousand": 1000, "hundred": 100}
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
_NUMBERS = {word: number for number, word in enumerate(BELOW_TWENTY)} | {word: 10 * tens for tens, word in TENS.items()}
_NUMBERS |= {f"{word}th": number for word, number in _NUMBERS.items()}
_NUMBERS |= {"first": 1, "second": 2, "third": 3, "fifth": 5, "eighth": 8, "ninth": 9, "twelfth": 12}
_NUMBERS |= {"twentieth": 20, "thirtieth": 30, "oh": 0, "quarter": 15, "half": 30}
_NUMBERS |= {month: number for number, month in enumerate(_MONTHS, 1)}
_REPEATS = {"double": 2, "triple": 3}
_MINUTES_A_DAY = 24 * 60


def _whole(words: Words) -> int:
    for scale, size in SCALES.items():
        with suppress(ValueError):
            place = words.index(scale)
            return (_whole(words[:place]) or 1) * size + _whole(words[place + 1 :])
    return 1 if list(words) == ["a"] else sum(_NUMBERS.get(word, 0) for word in words)


def _digits(words: Words, _: object = None) -> str:
    text = ""
    for before, word in zip(["", *words], words, strict=False):
        if word in SCALES:
            text += str(SCALES[word])[1:]
        elif before in TENS.values() and 0 < _NUMBERS.get(word, 0) < 10:
            text = text[:-1] + str(_NUMBERS[word])
        elif word in _NUMBERS:
            text += str(_NUMBERS[word]) * _REPEATS.get(before, 1)
    return text


def _number(words: Words, _: Parts) -> float:
    sign = -1 if words[0] in ("minus", "negative") else 1
    if "point" not in words:
        return sign * _whole(words)
    point = words.index("point")
    return sign * float(f"{_whole(words[:point])}.{_digits(words[point + 1 :])}")


def _money(_: Words, parts: Parts) -> float:
    return (100 * _whole(parts.get("dollars", ())) + _whole(parts.get("cents", ()))) / 100


def _letters(words: Words, _: Parts) -> str:
    pairs = zip(["", *words], words, strict=False)
    return "".join(word.upper() * _REPEATS.get(before, 1) for before, word in pairs if word not in _REPEATS)


def _date(_: Words, parts: Parts) -> str:
    said = parts.get("year", ())
    year = (str(_whole(said)) if "thousand" in said else _digits(said)).rjust(4, "?")
    day = f"{_whole(parts['day']):02}"
    is_century = list(parts["day"]) in (["nineteen"], ["twenty"]) and year[1] == "?" and said
    if is_century and next(iter(parts)) == "month" and parts["month"][0] in _MONTHS:  # as in march nineteen ninety five
        year, day = day + year[2:], "??"
    return f"{year}-{_whole(parts['month']):02}-{day}"


def _time(_: Words, parts: Parts) -> str:
    said = parts["hour"]
    hour = 12 if said[0] in ("noon", "midday") else _whole(said)
    is_certain = hour > 12 or said[0] in ("noon", "midday", "midnight", "zero", "oh")
    offset = _whole(parts.get("minute", ())) + _whole(parts.get("after", ())) - _whole(parts.get("before", ()))
    if half := parts.keys() & {"am", "pm", "night"}:
        is_late = half == {"pm"} or (half == {"night"} and 5 < hour < 12)
        hour = hour % 12 + 12 * is_late
    hour, minute = divmod((60 * hour + offset) % _MINUTES_A_DAY, 60)
    return f"{hour:02}:{minute:02}" if is_certain or half else f"{hour or 12:02}:{minute:02}?"


VALUES: dict[str, Callable[[Words, Parts], Any]] = {
    "yesno": lambda _, parts: "yes" in parts,
    "digits": _digits,
    "number": _number,
    "date": _date,
    "time": _time,
    "money": _money,
    "letters": _letters,
}
