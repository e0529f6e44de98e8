"""The text of a built-in rule. For a count of digits or a range of numbers, its main rule is written afresh."""

import re
from itertools import groupby
from pathlib import Path

from lm.grammar.built_in.values import BELOW_TWENTY, SCALES, TENS, VALUES
from vinsa_support.errors import VinsaError, require

PREFIX = "vinsa."
MAIN_RULE = "value"
_MOST_DIGITS = 40
_PIECE_WEIGHTS = {"one": 1.0, "two": 0.0005, "three": 0.00005, "four": 0.00001}
_STOPPING_WEIGHT = 100.0  # which keeps a noise from becoming a further digit


def built_in_name(symbol: str) -> str | None:
    """Return the name of the built-in rule whose main rule a symbol is."""
    found = re.fullmatch(rf"vinsa\.(\w+)\S* {MAIN_RULE}", symbol)
    return found[1] if found and found[1] in VALUES else None


def built_in_grammar(reference: str) -> tuple[Path, str]:
    """Return the file and the text of a rule such as `vinsa.digits:4`."""
    name, colon, limits = reference.removeprefix(PREFIX).partition(":")
    require(name in VALUES, f"The built-in rules are: {', '.join(PREFIX + each for each in VALUES)}")
    path = Path(__file__).with_name(f"{name}.gram")
    text = path.read_text()
    if not colon:
        return path, text
    found = re.fullmatch(r"(-?[0-9]{1,9})(?:-(-?[0-9]{1,9}))?", limits)
    if not found or name not in ("digits", "number"):
        raise VinsaError("Only these take limits: <vinsa.digits:4>, <vinsa.digits:7-10> and <vinsa.number:0-100>")
    low, high = int(found[1]), int(found[2] or found[1])
    require(low <= high, "Put the lower limit first")
    rules = _counted_digits(low, high) if name == "digits" else f"public <value> = {_signed_range(low, high)};"
    return path, re.sub(r"public <value>[^;]*;", rules, text)


def _counted_digits(least: int, most: int) -> str:
    require(least >= 1 and most <= _MOST_DIGITS, f"Ask for 1 to {_MOST_DIGITS} digits")
    rules = ["public <value> = <after_0>;"]
    for said in range(most + 1):
        room = most - said
        ways = [
            (weight, f"<{piece}> <after_{said + size}>")
            for size, (piece, weight) in enumerate(_PIECE_WEIGHTS.items(), 1)
        ][:room]
        for size, ending in (2, "<last_two>"), (4, "<last_two> <last_two>"):
            if least <= said + size <= most:
                ways.append((_PIECE_WEIGHTS["two"] ** (size / 2), ending))
        if said >= least:
            ways.append((_STOPPING_WEIGHT, "<NULL>"))
        rules.append(f"<after_{said}> = {' | '.join(f'/{weight}/ {way}' for weight, way in ways)};")
    return "\n".join(rules)


def _signed_range(low: int, high: int) -> str:
    ways = [(1.0, "zero")] if low <= 0 <= high else []
    if high > 0:
        ways.append((high, _range(max(low, 1), high)))
    if low < 0:
        ways.append((-low, f"(minus | negative) {_range(max(-high, 1), -low)}"))
    return _choice(ways)


def _range(low: int, high: int) -> str:
    """Return the ways to say the numbers from `low`, which is above 0, to `high`."""
    if high < 20:
        return _choice([(1, word) for word in BELOW_TWENTY[low : high + 1]])
    scale, size = next((pair for pair in SCALES.items() if pair[1] <= high), ("", 10))
    start = max(size, 20)
    ways = [(float(start - low), _range(low, start - 1))] if low < start else []

    def remainders(multiple: int) -> tuple[int, int]:
        return max(low - multiple * size, 0), min(high - multiple * size, size - 1)

    for (least, most), run in groupby(range(max(low, start) // size, high // size + 1), remainders):
        multiples = list(run)
        if scale:
            opening = f"({'/1/ a | ' if multiples[0] == 1 else ''}/3/ {_range(multiples[0], multiples[-1])}) {scale}"
        else:
            opening = _choice([(1, TENS[multiple]) for multiple in multiples])
        rest = f"{'[and]' if scale else ''} {_range(max(least, 1), most)}" if most else "<NULL>"
        ways.append((len(multiples) * (most - least + 1), f"{opening} {rest if least else f'[{rest}]'}"))
    return _choice(ways)


def _choice(ways: list[tuple[float, str]]) -> str:
    """Return alternatives, given how many numbers each holds. Small numbers are likelier than that count says."""
    return f"({' | '.join(f'/{count**0.3:.3g}/ {way}' for count, way in ways)})"
