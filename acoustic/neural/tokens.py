"""What each of a CTC model's tokens means: the bytes that it spells, and whether it starts a word.

Words are spelled in UTF-8, so letters and word pieces of any script walk the same trees. A phone spells a code.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from vinsa_support.errors import VinsaError, excerpt, option, require
from vinsa_support.scripts import UNSPACED

MAX_TOKENS = 10_000
NEVER, MAY, MUST = range(3)  # whether a token starts a word
BOUNDARY = b"\xff"  # between the words of a phrase. UTF-8 has no such byte.

_BLANKS = (
    "<blank>",
    "<blk>",
    "<b>",
    "[blank]",
    "<ctc_blank>",
    "<ctc>",
    "blank",
    "<eps>",
    "<pad>",
    "[pad]",
    "ε",
    "ϵ",
    "∅",
)
_SEPARATORS = "<wb>", "|", " ", "<space>", "[space]", "<sp>", "▁", "_"
_SPECIAL = re.compile(r"<.+>|\[.+\]")
_BYTE = re.compile(r"<0x([0-9A-E][0-9A-F]|F[0-4])>")
_UNSPOKEN = str.maketrans(dict.fromkeys('.,?!;:"…。、\uff0c\uff1f\uff01'))
_CODES = 200  # phones beyond this many take two bytes
_ARPABET_TO_IPA = dict(
    re.findall(
        r"(\w+):(\S+)",
        "AA:ɑ AE:æ AH:ə AO:ɔ AW:aʊ AY:aɪ B:b CH:tʃ D:d DH:ð EH:ɛ ER:ɚ EY:eɪ F:f G:g HH:h IH:ɪ IY:i JH:dʒ K:k "  # noqa: RUF001
        "L:l M:m N:n NG:ŋ OW:oʊ OY:ɔɪ P:p R:ɹ S:s SH:ʃ T:t TH:θ UH:ʊ UW:u V:v W:w Y:j Z:z ZH:ʒ",
    )
)
_SAME_IN_ENGLISH = str.maketrans({"ʌ": "ə", "ɝ": "ɚ", "ɡ": "g", "\u0361": None, "ː": None, "ˈ": None, "ˌ": None})  # noqa: RUF001


def spelling_of(text: str) -> str:
    """Return the form in which tokens and words are compared."""
    return unicodedata.normalize("NFD", text.lower().replace("ς", "σ").replace("\u2019", "'")).translate(_UNSPOKEN)  # noqa: RUF001


@dataclass(frozen=True)
class Tokens:
    names: tuple[str, ...]  # of the scores' columns
    blank: int
    separator: int | None

    @cached_property
    def are_pieces(self) -> bool:
        return any(len(name) > 1 and name[0] == "▁" for name in self.names) or self._continuations

    @cached_property
    def _continuations(self) -> bool:
        return any(len(name) > 2 and name.startswith("##") for name in self.names)

    @cached_property
    def english_phones(self) -> Mapping[str, str]:
        """Each token's phone in CMUdict's terms, if the tokens are ARPAbet or IPA; else nothing."""
        from_ipa = {ipa: name for name, ipa in _ARPABET_TO_IPA.items()}
        arpabet = {name: phone for name in self.names if (phone := name.upper().rstrip("012")) in _ARPABET_TO_IPA}
        ipa = {name: from_ipa[phone] for name in self.names if (phone := name.translate(_SAME_IN_ENGLISH)) in from_ipa}
        found = next((phones for phones in (arpabet, ipa) if len(set(phones.values())) >= len(_ARPABET_TO_IPA) - 4), {})
        return {} if self.are_pieces else found

    def meanings(self, as_phones: bool, english: bool = False) -> list[tuple[int, bytes] | None]:
        """Return, for each token, whether it starts a word and what it spells.

        None for the blank and for special tokens.

        With `english`, tokens that are one phone to CMUdict spell the same.
        """
        delimited = self.separator is not None or self.are_pieces
        inner = NEVER if delimited else MAY
        codes = dict[str, int]()

        def meaning(number: int, name: str) -> tuple[int, bytes] | None:
            if number == self.separator:
                return MUST, b""
            if byte := _BYTE.fullmatch(name):
                return inner, bytes.fromhex(byte[1])
            if number == self.blank or not name or _SPECIAL.fullmatch(name):
                return None
            if not as_phones:
                return self._written(name, inner)
            if english and not any(unicodedata.category(letter) in ("Ll", "Lu", "Lo") for letter in name):
                return NEVER, b""  # a mark of length, tone or the like
            code = codes.setdefault(self.english_phones.get(name, name) if english else name, len(codes))
            return inner, bytes([code] if code < _CODES else [_CODES - 1 + code // _CODES, code % _CODES])

        return [meaning(number, name) for number, name in enumerate(self.names)]

    def _written(self, name: str, inner: int) -> tuple[int, bytes]:
        if self._continuations:
            opens, text = (NEVER, name[2:]) if name.startswith("##") and len(name) > 2 else (MUST, name)
        else:
            opens, text = (MUST, name[1:]) if name[0] in "▁ " else (inner, name)
        spelled = spelling_of(text).encode(errors="replace")
        if re.match(f"[{UNSPACED}]", text) and (opens == NEVER or self._continuations):
            opens = MAY
        return NEVER if text and not spelled and name[0] != "▁" else opens, spelled


def find_tokens(names: Sequence[str], blank: str | int | None = None, separator: str | int | None = None) -> Tokens:
    """The blank and the separator are found by their usual names. A blank with no name is a column after the rest."""
    require(len(names) <= MAX_TOKENS, f"There are {len(names):,} tokens, and {MAX_TOKENS:,} is the most.")
    names = list(names)
    lower = [name.lower() for name in names]
    named = [lower.index(name) for name in _BLANKS if name in lower and (len(name) > 1 or "α" not in lower)]  # noqa: RUF001
    named = [number for number in named if lower[number] != "blank" or number in (0, len(names) - 1)]
    if named and not names[-1] and any(name in lower for name in _SEPARATORS):
        names.pop()  # a file's last line, left empty
    if blank is None:
        unnamed = [number for number, name in enumerate(names) if not name][-1:]
        at_edge = [number for number in (0, len(names) - 1) if names[number] == "_"] + [0] * (names[0] == "-")
        blank = next(iter([*named, *unnamed, *at_edge]), len(names))
    if blank in (-1, "-1", len(names), str(len(names))) and str(blank) not in names:
        is_listed = blank in (-1, "-1") and (not names[-1] or len(names) - 1 in named)
        names += ["<blank>"] * (not is_listed)
        blank = len(names) - 1
    blank = _column(names, blank, "blank")
    if separator is None:
        pieces = Tokens(tuple(names), blank, None).are_pieces
        usual = [name for name in (*_SEPARATORS, "") if not (pieces and name in "|_")]
        found = (number for name in usual for number, token in enumerate(names) if token.lower() == name)
        return Tokens(tuple(names), blank, next((number for number in found if number != blank), None))
    column = None if separator == "none" else _column(names, separator, "separator")
    require(column != blank, "The blank and the separator must be different tokens.")
    return Tokens(tuple(names), blank, column)


def _column(names: list[str], given: str | int, role: str) -> int:
    if isinstance(given, str) and given in names:
        return names.index(given)
    if str(given).isdecimal() and int(given) < len(names):
        return int(given)
    raise VinsaError(f"There is no token {excerpt(str(given))}. Give a token's name or column as {option(role)}.")
