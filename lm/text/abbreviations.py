"""English abbreviations, for preparing text, for reading transcripts aloud and for scoring."""

from typing import NamedTuple


class Abbreviation(NamedTuple):
    readings: tuple[str, ...] = ()  # the ways to say it that alignment tries, besides its form in prose
    in_prose: str | None = None  # what it becomes, with its full stop, when prose is turned into spoken form
    in_scoring: str | None = None  # the words that it counts as, with or without a full stop


ABBREVIATIONS = {
    "mr": Abbreviation(("mister",), "mr", "mister"),  # dictionaries and general LMs have the short forms
    "mrs": Abbreviation(("missus",), "mrs", "missus"),
    "ms": Abbreviation(in_prose="ms"),
    "dr": Abbreviation(("doctor", "drive"), "doctor", "doctor"),
    "prof": Abbreviation(in_prose="professor", in_scoring="professor"),
    "mt": Abbreviation(in_prose="mount"),
    "jr": Abbreviation(in_prose="junior", in_scoring="junior"),
    "etc": Abbreviation(in_prose="et cetera", in_scoring="et cetera"),
    "etcetera": Abbreviation(in_scoring="et cetera"),
    "vs": Abbreviation(in_prose="versus", in_scoring="versus"),
    "ok": Abbreviation(in_scoring="okay"),
    "e.g": Abbreviation(("e g",), "for example"),
    "i.e": Abbreviation(("i e",), "that is"),
    "st": Abbreviation(("saint", "street")),
    "no.": Abbreviation(("number",)),
    "ave": Abbreviation(("avenue",)),
    "rd": Abbreviation(("road",)),
    "km": Abbreviation(("kilometers",)),
    "kg": Abbreviation(("kilograms",)),
    "#": Abbreviation(("number",)),
}
