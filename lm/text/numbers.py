"""The ways in which people read a written number aloud in English."""

import re
from itertools import groupby

from vinsa_support.writing_systems import bare_words

CURRENCIES = {"$": "dollars", "£": "pounds", "€": "euros"}
_MONEY = re.compile(r"([$£€])([0-9][0-9,]{0,11})(?:\.([0-9]{2}))?")
_TIME = re.compile(r"([01]?[0-9]|2[0-4]):([0-5][0-9])")
_DECIMAL = re.compile(r"([0-9]{1,12})\.([0-9]{1,12})")
_WHOLE = re.compile(r"[0-9]{1,3}(,[0-9]{3}){1,4}|[0-9]{1,15}")
_GROUPS = re.compile(r"[0-9]{1,12}(-[0-9]{1,12}){1,4}")


def number_readings(text: str) -> list[str]:
    """Return the usual readings of a number, an amount or a time of day; or none if the text is not one."""
    found = []
    if money := _MONEY.fullmatch(text):
        found = _money(money[1], money[2], int(money[3] or 0))
    elif time := _TIME.fullmatch(text):
        found = _time(int(time[1]), int(time[2]))
    elif decimal := _DECIMAL.fullmatch(text):
        wholes = ["zero", "oh", "nought", ""] if decimal[1] == "0" else [_spoken(int(decimal[1]))]
        fractions = [*_digit_by_digit(decimal[2]), _spoken(int(decimal[2]))][: 2 if decimal[2][0] == "0" else None]
        found = [f"{whole} point {fraction}" for whole in wholes for fraction in fractions]
    elif _GROUPS.fullmatch(text):
        found = _digit_by_digit(text.replace("-", ""))
        if text.count("-") == 1:
            ends = (_spoken(int(part), "year" if len(part) == 4 else "cardinal") for part in text.split("-"))
            found.append(" to ".join(ends))
    elif _WHOLE.fullmatch(text):
        found = _whole(text)
        if 0 < int(text.replace(",", "")) <= 31:  # a day of the month
            found.append(_spoken(int(text), "ordinal"))
    return list(dict.fromkeys(" ".join(bare_words(reading)) for reading in found))


def _spoken(number: int, kind: str = "cardinal") -> str:
    from num2words import num2words  # slow to import

    return str(num2words(number, to=kind))


def _digit_by_digit(digits: str) -> list[str]:
    each = " ".join(_spoken(int(digit)) for digit in digits)
    readings = [each]
    for names in {2: "double"}, {2: "double", 3: "triple"}:
        runs = [list(run) for _, run in groupby(each.split())]
        spoken = (f"{names[len(run)]} {run[0]}" if len(run) in names else " ".join(run) for run in runs)
        readings.append(" ".join(spoken))
    return [variant for reading in readings for variant in (reading, reading.replace("zero", "oh"))]


def _whole(text: str) -> list[str]:
    number = int(text.replace(",", ""))
    cardinal = _spoken(number)
    found = [cardinal.replace(" and ", " "), cardinal, re.sub(r"^one (?=[htmb])", "a ", cardinal)]
    if "," not in text:
        found += _digit_by_digit(text)
    high, low = divmod(number, 100)
    if 100 < number < 10_000:
        found.append(f"{_spoken(high)} {_two_digits(low) if low else 'hundred'}")
        if low:
            found += [f"{_spoken(high)} hundred and {_spoken(low)}", f"{_spoken(high)} hundred {_spoken(low)}"]
    return found


def _two_digits(number: int) -> str:
    return f"oh {_spoken(number)}" if number < 10 else _spoken(number)


def _money(sign: str, amount: str, cents: int) -> list[str]:
    unit = CURRENCIES[sign].removesuffix("s" if amount == "1" else "")
    change = _spoken(cents) if cents else ""
    wholes = _whole(f"{int(amount.replace(',', '')):,}")
    found = [f"{whole} {name} {change}" for whole in wholes for name in (unit, "")]
    if cents:
        found += [f"{whole} {unit} {joint} {change} cents" for whole in wholes for joint in ("and", "")]
    return [*found, f"a {unit} {change}"] if amount == "1" else found


def _time(hour: int, minute: int) -> list[str]:
    clock_hour = _spoken(hour % 12 or 12)
    if not minute:
        return [f"{clock_hour} o'clock", clock_hour, _spoken(hour), f"{_spoken(hour)} hundred"]
    found = [f"{name} {_two_digits(minute)}" for name in (_spoken(hour), clock_hour)]
    next_hour = _spoken(hour % 12 + 1)
    idioms = {15: f"quarter past {clock_hour}", 30: f"half past {clock_hour}", 45: f"quarter to {next_hour}"}
    return [*found, idioms[minute]] if minute in idioms else found
