"""The ways in which people say a written number in English. Each function gives the usual one first."""

import calendar
import re
from functools import lru_cache
from itertools import groupby

from lm.text.abbreviations import CURRENCIES

_MOST_DIGITS = 15  # longer runs are read one by one


@lru_cache(4096)
def _spelled(number: int, kind: str = "cardinal") -> str:
    from num2words import num2words  # slow to import

    return str(num2words(number, to=kind)).replace("-", " ").replace(",", "")


def _cardinal(number: int) -> str:
    return _spelled(number).replace(" and ", " ")


def _two_digits(number: int) -> str:
    return f"oh {_spelled(number)}" if number < 10 else _spelled(number)


def digit_by_digit(text: str) -> list[str]:
    each = [_spelled(int(digit)) for digit in text if digit.isdecimal()]
    runs = [list(run) for _, run in groupby(each)]
    readings = [" ".join(each)]
    for names in {2: "double"}, {2: "double", 3: "triple"}:
        readings.append(" ".join(f"{names[len(run)]} {run[0]}" if len(run) in names else " ".join(run) for run in runs))
    return [variant for reading in readings for variant in (reading, reading.replace("zero", "oh"))]


def whole(text: str) -> list[str]:
    """Return the readings of a whole number, which may be a quantity, a year, a code or a day of the month."""
    digits = text.replace(",", "")
    if len(digits) > _MOST_DIGITS or (len(digits) > 1 and not int(digits[0])):
        return digit_by_digit(digits)
    number = int(digits)
    found = [_cardinal(number), _spelled(number), re.sub(r"^one (?=[htmb])", "a ", _spelled(number))]
    if "," not in text:
        found += digit_by_digit(text)
    high, low = divmod(number, 100)
    if 100 < number < 10_000:
        found.append(f"{_spelled(high)} {_two_digits(low) if low else 'hundred'}")
        if low:
            found += [f"{_spelled(high)} hundred and {_spelled(low)}", f"{_spelled(high)} hundred {_spelled(low)}"]
    if 0 < number <= 31:
        found.append(_spelled(number, "ordinal"))
    return found


def whole_or_year(text: str) -> list[str]:
    is_year = re.fullmatch(r"1[1-9]\d\d|20\d\d", text)
    return [_spelled(int(text), "year").replace(" and ", " "), *whole(text)] if is_year else whole(text)


def ordinal(text: str) -> list[str]:
    digits = text.replace(",", "")
    if len(digits) > _MOST_DIGITS:
        return digit_by_digit(digits)
    spoken = _spelled(int(digits), "ordinal")
    return [spoken.replace(" and ", " "), spoken]


def decade(text: str) -> list[str]:
    spoken = _spelled(int(text), "year")
    return [f"{spoken[:-1]}ies" if spoken.endswith("y") else f"{spoken}s"]


def quantity(text: str) -> list[str]:
    """Return the readings of a number that may have decimals."""
    before, _, after = text.partition(".")
    if not after:
        return whole(before)
    wholes = ["zero", "oh", "nought", ""] if before in ("", "0") else whole(before)[:1]
    decimals = digit_by_digit(after)[:2] + whole(after)[:1]
    return [f"{each} point {decimal}" for each in (wholes if before else wholes[::-1]) for decimal in decimals]


def fraction(before: str | None, above: int, below: int) -> list[str]:
    """Return the readings of a fraction, with any whole number that stands before it."""
    names = {2: ["half"], 4: ["quarter", "fourth"]}.get(below, [_spelled(below, "ordinal")])
    if above == 1:
        found = [f"{article} {name}" for name in names for article in (("a", "one") if before else ("one", "a", ""))]
    else:
        found = [f"{_spelled(above)} {name}s" for name in names]
    if before:
        return [f"{whole(before)[0]} and {each}" for each in found]
    return [*found, *(f"{_spelled(above)} {joint} {_spelled(below)}" for joint in ("over", "out of", ""))]


def money(sign: str, amount: str, scale: str | None) -> list[str]:
    unit, small, smalls = CURRENCIES[sign]
    before, _, after = amount.partition(".")
    if scale or len(after) not in (0, 2):
        return [f"{each} {scale or ''} {unit}s" for each in quantity(amount)]
    cents = int(after or 0)
    change = f"{_spelled(cents)} {small if cents == 1 else smalls}"
    if cents and before in ("", "0"):
        return [change]
    unit += "" if before == "1" else "s"
    wholes = [each for each in whole(before) if not each.endswith(("st", "nd", "rd", "th")) or "thousand" in each]
    wholes += ["a"] if before == "1" else []
    if not cents:
        return [f"{each} {name}" for name in (unit, "") for each in wholes]
    endings = f"{unit} {change}", f"{unit} and {change}", f"{unit} {_spelled(cents)}", _two_digits(cents)
    return [f"{each} {ending}" for ending in endings for each in wholes]


def time_of_day(hour: int, minute: int, half: str | None) -> list[str]:
    """Return the readings of a time, whose `half` of the day may be a or p."""
    hours = [_spelled(hour), _spelled(hour % 12 or 12)]
    if minute:
        found = [f"{name} {_two_digits(minute)}" for name in hours]
        idioms = {
            15: f"quarter past {hours[1]}",
            30: f"half past {hours[1]}",
            45: f"quarter to {_spelled(hour % 12 + 1)}",
        }
        found += [idioms[minute], f"a {idioms[minute]}"] if minute in idioms else []
    else:
        found = [f"{name} o'clock" for name in hours]
        found = [*hours, *found] if half else [*found, *hours, f"{hours[0]} hundred"]
    return [f"{each} {half}{gap}m" for gap in (" ", "") for each in found] if half else found


def date(year: str, month: int, day: int) -> list[str]:
    years = whole_or_year(year)[:2] if int(year[0]) else [_two_digits(int(year))]
    name = calendar.month_name[month].lower()
    days = _spelled(day, "ordinal")
    forms = f"{name} {days}", f"{name} the {days}", f"the {days} of {name}", f"{_spelled(month)} {_spelled(day)}"
    return [f"{form} {each}" for form in forms for each in years]
