"""What each of a CTC model's tokens means: the bytes that it spells, and whether it starts a word.

Words are spelled in UTF-8, so letters and word pieces of any script walk the same trees. A phone spells a code.
"""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from vinsa_support.errors import VinsaError, excerpt, option, require
from vinsa_support.writing_systems import UNSPACED

MAX_TOKENS = 100_000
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
_CODES = 200  # phones beyond this many take three bytes
_MARKS_OF_NO_SOUND = "<s>", "</s>"  # fairseq lists <pad> too, but trains with <s> as the blank
_STRAY_SHARE = 0.02  # of pieces, which English text with a few borrowed words may give
_SAME_AS_BYTE = [*range(0x21, 0x7F), *range(0xA1, 0xAD), *range(0xAE, 0x100)]
# GPT-2's pieces write each byte as one visible letter. The invisible ones are moved up to 256 and beyond.
_BYTE_OF_LETTER = {chr(byte): byte for byte in _SAME_AS_BYTE} | {
    chr(256 + place): byte for place, byte in enumerate(sorted(set(range(256)) - set(_SAME_AS_BYTE)))
}
_ARPABET_TO_IPA = dict(
    re.findall(
        r"(\w+):(\S+)",
        "AA:ɑ AE:æ AH:ə AO:ɔ AW:aʊ AY:aɪ B:b CH:tʃ D:d DH:ð EH:ɛ ER:ɚ EY:eɪ F:f G:g HH:h IH:ɪ IY:i JH:dʒ K:k "  # noqa: RUF001
        "L:l M:m N:n NG:ŋ OW:oʊ OY:ɔɪ P:p R:ɹ S:s SH:ʃ T:t TH:θ UH:ʊ UW:u V:v W:w Y:j Z:z ZH:ʒ",
    )
)

# The further tokens with which espeak writes English. Some stand for two or three of CMUdict's phones.
_ESPEAK = {
    name: phones.replace("+", " ")
    for name, phones in re.findall(
        r"(\S+):(\S+)",
        "ɐ:AH ɜ:ER ɾ:T ᵻ:IH ʔ:T ɒ:AA əʊ:OW ɑɹ:AA+R ɔɹ:AO+R oɹ:AO+R ɛɹ:EH+R ɪɹ:IH+R ʊɹ:UH+R əl:AH+L n̩:AH+N "  # noqa: RUF001
        "iə:IY+AH aɪə:AY+AH aɪɚ:AY+ER",  # noqa: RUF001
    )
}
_SAME_IN_ENGLISH = str.maketrans({"ʌ": "ə", "ɝ": "ɚ", "ɡ": "g", "\u0361": None, "ː": None, "ˈ": None, "ˌ": None})  # noqa: RUF001


def spelling_of(text: str) -> str:
    """Return the form in which tokens and words are compared."""
    return unicodedata.normalize("NFD", text.lower().replace("ς", "σ").replace("\u2019", "'")).translate(_UNSPOKEN)  # noqa: RUF001


def code_of(number: int) -> bytes:
    """Return the bytes that stand for a phone or a whole token. No code is the start of another."""
    if number < _CODES:
        return bytes([number])
    return bytes([_CODES + number // _CODES**2, number // _CODES % _CODES, number % _CODES])


@dataclass(frozen=True)
class Tokens:
    names: tuple[str, ...]  # of the scores' columns
    blank: int
    separator: int | None
    blank_is_guessed: bool = False
    optional: int = 0  # how many of the last columns the scores may lack, since a tokenizer added them later

    @cached_property
    def piece_mark(self) -> str | None:
        """How the tokens mark where words start or go on, if they are word pieces."""
        for mark in "▁", "##", "Ġ":
            if any(name.startswith(mark) and name != mark for name in self.names):
                return mark
        for mark in "@@", "</w>":
            if any(name.endswith(mark) and name != mark for name in self.names):
                return mark
        return None

    @property
    def are_pieces(self) -> bool:
        return self.piece_mark is not None

    @cached_property
    def have_bytes(self) -> bool:
        """Whether some letters are spelled a byte at a time."""
        return self.piece_mark == "Ġ" or any(map(_BYTE.fullmatch, self.names))

    @cached_property
    def other_blanks(self) -> list[int]:
        """The columns of special tokens that some models use as their blank."""
        usual = {name for name in (*_BLANKS, *_MARKS_OF_NO_SOUND) if _SPECIAL.fullmatch(name)}
        columns = [number for number, name in enumerate(self.names) if name.lower() in usual]
        return [number for number in columns if number not in (self.blank, self.separator)]

    @cached_property
    def foreign_letters(self) -> str:
        """The letters that English does not use, if the tokens have more than a few stray ones."""
        texts = [meaning[1].decode(errors="ignore") for meaning in self.written_meanings if meaning]
        foreign = [
            text for text in texts if any(not letter.isascii() and letter.isalnum() for letter in _composed(text))
        ]
        is_foreign = len(foreign) > (_STRAY_SHARE * len(texts) if self.are_pieces else 0)
        letters = {letter for text in foreign for letter in _composed(text) if not letter.isascii()}
        return "".join(sorted(letters)) if is_foreign else ""

    @cached_property
    def written_meanings(self) -> list[tuple[int, bytes] | None]:
        return self.meanings(as_phones=False)

    def next_opens(self, name: str) -> int:
        """Return whether a word starts after this token. Only pieces that are marked at their end can tell."""
        if self.piece_mark not in ("@@", "</w>") or _SPECIAL.fullmatch(name):
            return MAY
        return NEVER if name.endswith(self.piece_mark) == (self.piece_mark == "@@") else MUST

    def printed(self, column: int) -> bytes:
        """Return the text of a token as the model writes it, with its case and punctuation but no piece mark."""
        name = self.names[column]
        if byte := _BYTE.fullmatch(name):
            return bytes.fromhex(byte[1])
        if column in (self.blank, self.separator) or _SPECIAL.fullmatch(name):
            return b""
        if self.piece_mark == "Ġ":
            return bytes(_BYTE_OF_LETTER.get(letter, 0x20) for letter in name).strip()
        mark = self.piece_mark or ""
        bare = name.removesuffix(mark) if mark in ("@@", "</w>") else name.removeprefix(mark)
        return (bare or name).lstrip("▁ ").encode(errors="replace")

    @cached_property
    def english_phones(self) -> Mapping[str, str]:
        """Each token's phones in CMUdict's terms, if the tokens are ARPAbet or IPA; else nothing."""
        from_ipa = {ipa: name for name, ipa in _ARPABET_TO_IPA.items()}
        arpabet = {name: phone for name in self.names if (phone := name.upper().rstrip("012")) in _ARPABET_TO_IPA}
        ipa = {name: from_ipa[phone] for name in self.names if (phone := name.translate(_SAME_IN_ENGLISH)) in from_ipa}
        ipa |= {name: _ESPEAK[phone] for name in self.names if (phone := name.translate(_SAME_IN_ENGLISH)) in _ESPEAK}
        least = len(_ARPABET_TO_IPA) - 4
        found = next(
            (phones for phones in (arpabet, ipa) if len(_ARPABET_TO_IPA.keys() & phones.values()) >= least), {}
        )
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
                return MUST if byte[1] == "20" else inner, _plain_bytes(bytes.fromhex(byte[1]))
            if number == self.blank or not name or _SPECIAL.fullmatch(name):
                return None
            if not as_phones:
                return self._written(number, inner)
            if english and not any(unicodedata.category(letter) in ("Ll", "Lu", "Lo") for letter in name):
                return NEVER, b""  # a mark of length, tone or the like
            phones = self.english_phones.get(name, name).split() if english else [name]
            return inner, b"".join(code_of(codes.setdefault(phone, len(codes))) for phone in phones)

        return [meaning(number, name) for number, name in enumerate(self.names)]

    def _written(self, column: int, inner: int) -> tuple[int, bytes]:
        name = self.names[column]
        text = self.printed(column)
        spelled = _plain_bytes(text)
        if self.piece_mark == "##":
            opens = NEVER if name.startswith("##") and name != "##" else MUST
        elif self.piece_mark in ("@@", "</w>"):
            opens = MAY  # the token before it decides
        else:
            opens = MUST if name[0] in ("Ġ" if self.piece_mark == "Ġ" else "▁ ") else inner
        is_unspaced = re.match(f"[{UNSPACED}]", text.decode(errors="ignore"))
        if is_unspaced and (opens == NEVER or self.piece_mark == "##"):
            opens = MAY
        is_punctuation = text and not spelled and name[0] not in "▁Ġ"
        return NEVER if is_punctuation else opens, spelled


def _plain_bytes(text: bytes) -> bytes:
    """Return a token's text in the form of `spelling_of`. Bytes that are only part of a letter stay as they are."""
    return spelling_of(text.decode(errors="surrogateescape")).strip().encode(errors="surrogateescape")


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def find_tokens(names: Sequence[str], blank: str | int | None = None, separator: str | int | None = None) -> Tokens:
    """The blank and the separator are found by their usual names. A blank with no name is a column after the rest."""
    require(len(names) <= MAX_TOKENS, f"There are {len(names):,} tokens, and {MAX_TOKENS:,} is the most.")
    names = list(names)
    is_guessed = blank is None
    lower = [name.lower() for name in names]
    named = [lower.index(name) for name in _BLANKS if name in lower and (len(name) > 1 or "α" not in lower)]  # noqa: RUF001
    named = [number for number in named if lower[number] != "blank" or number in (0, len(names) - 1)]
    if named and not names[-1] and any(name in lower for name in _SEPARATORS):
        names.pop()  # a file's last line, left empty
    if blank is None:
        unnamed = [number for number, name in enumerate(names) if not name][-1:]
        at_edge = [number for number in (0, len(names) - 1) if names[number] == "_"]
        if names[0] == "-":
            at_edge.append(0)
        blank = next(iter([*named, *unnamed, *at_edge]), len(names))
    if blank in (-1, "-1", len(names), str(len(names))) and str(blank) not in names:
        is_listed = blank in (-1, "-1") and (not names[-1] or len(names) - 1 in named)
        if not is_listed:
            names.append("<blank>")
        blank = len(names) - 1
    blank = _column(names, blank, "blank")
    if separator is None:
        pieces = Tokens(tuple(names), blank, None).are_pieces
        usual = [name for name in (*_SEPARATORS, "") if not (pieces and name in "|_")]
        found = (number for name in usual for number, token in enumerate(names) if token.lower() == name)
        return Tokens(tuple(names), blank, next((number for number in found if number != blank), None), is_guessed)
    column = None if separator == "none" else _column(names, separator, "separator")
    require(column != blank, "The blank and the separator must be different tokens.")
    return Tokens(tuple(names), blank, column, is_guessed)


def _column(names: list[str], given: str | int, role: str) -> int:
    if isinstance(given, str) and given in names:
        return names.index(given)
    if str(given).isdecimal() and int(given) < len(names):
        return int(given)
    raise VinsaError(f"There is no token {excerpt(str(given))}. Give a token's name or column as {option(role)}.")
