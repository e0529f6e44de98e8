"""Reading written text aloud, in one pass. It gives each piece of the text with the ways in which people say it."""

import re
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from functools import cache

from lm.text import numbers
from lm.text.abbreviations import ENDINGS, SIGNS, TITLES, TITLES_OR_STREETS, UNITS
from vinsa_support.writing_systems import bare_words

Readings = tuple[str, ...]  # the usual one first
SENTENCE_END: Readings = ()
Rule = tuple[str, Callable[[re.Match[str]], Sequence[str]]]

_WHOLE = r"(?:\d{1,3}(?:,\d{3})+(?!\d)|\d+)"
_AMOUNT = rf"(?:{_WHOLE}(?:\.\d+)?|(?<![\w.])\.\d+)"
_HALF_OF_DAY = r" ?([AaPp])(?:\. ?[Mm]|[Mm])\b"
_NUMBER_WORD = (
    r"(?:one|two|three|four|five|six|seven|eight|nine|ten|eleven|twelve|\w+teen|\w{3,5}ty|first|second|third)"
)
_UNIT = "|".join(map(re.escape, UNITS))
_QUOTES = str.maketrans("\u2018\u2019\u02bc\u201c\u201d\u2212\u2044", "'''\"\"-/")
_CLITIC = re.compile(r"(?<=\w) (?=(?:n't|'(?:s|t|d|m|re|ve|ll))\b)", re.IGNORECASE)
_VULGAR_FRACTION = re.compile(r"(?<=\d)(?=[¼-¾⅐-⅞])")


def _telephone(match: re.Match[str]) -> list[str]:
    found = numbers.digit_by_digit(match[0])
    found += [reading.replace("eight zero zero", "eight hundred", 1) for reading in found]
    *groups, last = re.findall(r"\d+", match[0])
    opening = numbers.digit_by_digit("".join(groups))[:2]
    return found + [f"{each} {ending}" for each in opening for ending in numbers.whole(last)]


def _date(year: str, month: str, day: str, written: str) -> list[str]:
    first, second = (int(day), int(month)) if int(month) > 12 else (int(month), int(day))
    if not (0 < first <= 12 and 0 < second <= 31):
        return numbers.digit_by_digit(written)
    return numbers.date(year, first, second) + (numbers.date(year, second, first) if second <= 12 else [])


def _fraction(match: re.Match[str]) -> list[str]:
    above, below = int(match[2]), int(match[3])
    if 0 < above < below:
        return numbers.fraction(match[1], above, below)
    return [" ".join(numbers.whole(part)[0] for part in match.groups() if part)]  # as in 24/7


def _range(match: re.Match[str]) -> list[str]:
    ends = [numbers.whole_or_year(end)[0] if end.isdecimal() else numbers.quantity(end)[0] for end in match.group(1, 2)]
    found = [f" {joint} ".join(ends) for joint in ("to", "through", "", "and")] + numbers.digit_by_digit(match[0])
    return _with_unit(found, match[3], is_one=False)


def _five_digits(match: re.Match[str]) -> list[str]:
    """Return the readings of a ZIP code, or of a quantity if it is round or a word follows that it may count."""
    readings = numbers.digit_by_digit(match[0]), numbers.whole(match[0][:5])
    is_zip = re.search(
        r"(?:\b[A-Z]{2}|(?i:zip|code|zip is|code is)):? $", match.string[max(match.start() - 9, 0) : match.start()]
    )
    counts = match[0].endswith("00") or re.match(r" [a-z]", match.string[match.end() : match.end() + 2])
    return readings[1] + readings[0] if counts and not is_zip and len(match[0]) == 5 else readings[0] + readings[1]


def _number(match: re.Match[str]) -> list[str]:
    may_be_year = match[1].isdecimal() and not (match[2] or match[3])
    return _with_unit(
        numbers.whole_or_year(match[1]) if may_be_year else numbers.quantity(match[1]), match[2], match[1] == "1"
    )


def _with_unit(readings: list[str], unit: str | None, is_one: bool) -> list[str]:
    if not unit:
        return readings
    singular = re.sub(r"s\b", "", UNITS[unit], count=1).replace("feet", "foot")
    names = [singular] if is_one else [UNITS[unit], singular]
    return [f"{each} {name}" for name in (*names, " ".join(unit.strip("°")), unit) for each in readings[:4]]


def _title_or_street(match: re.Match[str]) -> Sequence[str]:
    """Return a title first if a name follows, and a street first if one goes before."""
    text = match.string
    follows_name = re.search(r"(?<=[^.!?] )(?:[A-Z][a-z]+|\d+\w\w) $", text[max(match.start() - 40, 0) : match.start()])
    precedes_name = re.match(r" [A-Z]" if text != text.lower() else r" [a-z]", text[match.end() : match.end() + 2])
    readings = TITLES_OR_STREETS[match[1].lower()]
    is_title = not follows_name and (precedes_name or match[0] == text.strip())
    return [*(readings if is_title else readings[::-1]), match[1]]


def _hyphenated(match: re.Match[str]) -> list[str]:
    return [match[0], match[0].replace("-", "")]


_ANY_LANGUAGE: list[Rule] = [
    (r"</s>|[。\uff01\uff1f।؟]", lambda match: SENTENCE_END),
    (r"\[[^\[\]]{0,60}\]|<[^<>\s]{0,60}>", lambda match: [""]),  # noises
    (r"(?<![^\W\d])[^\W\d_]++(?:-[^\W\d_]++)+(?![\d'])", _hyphenated),
]
_OTHER_LANGUAGES: list[Rule] = [
    (r"""(?<![.!?…])[.!?…]++["')\]»]*+(?:\s+|$)""", lambda match: SENTENCE_END),
    *_ANY_LANGUAGE,
]
_ENGLISH: list[Rule] = [
    (rf"\b((?i:{'|'.join(map(re.escape, TITLES))}))\.", lambda match: TITLES[match[1].lower()]),
    (
        rf"(?<![\w'])((?i:{'|'.join(ENDINGS)}))(?=\.)|\b(Rd|Ave|Blvd)\b",
        lambda match: [*ENDINGS[match[0].lower()], match[0]],
    ),
    (r"(?<![\w'])((?i:dr|st)(?=\.)|Dr|St)\b\.?", _title_or_street),
    (r"\b(?i:no)\.(?= ?\d)|#(?= ?\d)", lambda match: ["number", ""]),
    (r"(?<![^\W\d])(?:[a-z]\.)+[a-z](?=\.)", lambda match: [match[0], match[0].replace(".", "")]),  # may end a sentence
    (r"(?<![^\W\d])(?:(?:[A-Z]\.){2,}|[A-HJ-Z]\.(?= [A-Z]))", lambda match: [match[0], match[0].replace(".", "")]),
    (r"""(?<![.!?…])[.!?…]++["')\]]*+(?:\s++(?=["'(\[]*[A-Z0-9$£€])|\s*+$)""", lambda match: SENTENCE_END),
    (rf"(?:(?<=hundred )|(?<=thousand )|(?<=million ))and(?= {_NUMBER_WORD}\b)", lambda match: ["and", ""]),
    (r"(?<![\w)-])-(?=[$£€]?\.?\d)", lambda match: ["minus", "negative"]),
    (r"(?:\b1[-. ])?(?:\(\d{3}\) ?|\b\d{3}[-. ])\d{3}[-. ]\d{4}\b|\b[2-9]\d\d-(?![1-9]\d00)\d{4}\b", _telephone),
    (r"\b(\d\d?)/(\d\d?)/(\d{4}|\d\d)\b", lambda match: _date(match[3], match[1], match[2], match[0])),
    (r"\b(\d{4})-(\d\d)-(\d\d)\b", lambda match: _date(match[1], match[2], match[3], match[0])),
    (
        rf"([$£€]) ?({_AMOUNT})(?: (thousand|million|billion|trillion)\b)?",
        lambda match: numbers.money(match[1], match[2], match[3]),
    ),
    (
        rf"\b([01]?\d|2[0-4])(?::([0-5]\d)(?!\d)|(?={_HALF_OF_DAY}))(?:{_HALF_OF_DAY})?",
        lambda match: numbers.time_of_day(int(match[1]), int(match[2] or 0), match[4] and match[4].lower()),
    ),
    (r"\b(?:(\d{1,3}) )?(\d\d?)/(\d\d?)\b(?!/)", _fraction),
    (rf"({_WHOLE})(?i:st|nd|rd|th)\b", lambda match: numbers.ordinal(match[1])),
    (r"\b((?:1[1-9]|20)?[1-9]0|(?:1[1-9]|20)00)'?s\b", lambda match: numbers.decade(match[1])),
    (r"\b\d{5}(?:-\d{4})?\b(?![.,-]\d)", _five_digits),
    (
        r"\d+(?:-\d+){2,}|\d{7,}(?!\.\d)(?<!000)",
        lambda match: numbers.digit_by_digit(match[0]) + numbers.whole(match[0].replace("-", "")),
    ),
    (rf"({_AMOUNT})[-\u2013]({_AMOUNT})(?![:/]\d)(?: ?({_UNIT})(?!\w))?", _range),
    (rf"({_AMOUNT})(?:[ -]?({_UNIT})(?!\w)|(?=(%)))?", _number),
    (f"[{''.join(SIGNS)}]", lambda match: [SIGNS[match[0]]]),
    *_ANY_LANGUAGE,
]
_MAY_NEED_RULES = re.compile(r"[^A-Za-z' ,;]|\b(?:Dr|St|Rd|Ave|Blvd)\b|(?:hundred|thousand|million) and")


@cache
def _compiled(english: bool) -> tuple[re.Pattern[str], list[tuple[re.Pattern[str], Callable[..., Sequence[str]]]]]:
    """Return a pattern that finds where any rule applies, and the rules."""
    rules = _ENGLISH if english else _OTHER_LANGUAGES
    finder = re.compile("|".join(f"(?P<rule{number}>{pattern})" for number, (pattern, _) in enumerate(rules)))
    return finder, [(re.compile(pattern), read) for pattern, read in rules]


def read_aloud(text: str, english: bool = True) -> Iterator[Readings]:
    """Yield the pieces of a text, without punctuation and bracketed noises, and the ends of its sentences.

    With `english`, numbers, signs and abbreviations are in words, and accents are dropped. Case stays.
    """
    text = _CLITIC.sub("", _in_plain_forms(text, english))
    position = 0
    finder, rules = _compiled(english)
    for found in finder.finditer(text) if _MAY_NEED_RULES.search(text) else ():
        yield _bare([text[position : found.start()]])
        pattern, read = rules[int(str(found.lastgroup).removeprefix("rule"))]
        yield _bare(read(pattern.match(text, found.start())))
        position = found.end()
    yield _bare([text[position:]])


def usual_reading(text: str, english: bool = True) -> list[str]:
    """Return the words of a text as they are usually said, in lower case."""
    return " ".join(readings[0] for readings in read_aloud(text, english) if readings).lower().split()


def _in_plain_forms(text: str, english: bool) -> str:
    if text.isascii():
        return text
    text = unicodedata.normalize("NFKC", _VULGAR_FRACTION.sub(" ", text)).translate(_QUOTES)
    if english:  # only those of Latin letters, since in other scripts such marks are vowels
        text = re.sub(r"(?<=[A-Za-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFD", text))
    return unicodedata.normalize("NFC", text)


def _bare(readings: Sequence[str]) -> Readings:
    return tuple(dict.fromkeys(" ".join(bare_words(reading, keep_case=True)) for reading in readings))
