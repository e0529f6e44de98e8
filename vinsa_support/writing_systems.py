"""Facts about writing systems."""

import unicodedata

# Thai, Lao, Burmese, Khmer, Japanese and Chinese, which put no spaces between words; for a regular expression's [ ].
UNSPACED = (
    "\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u3000-\u30ff\u3400-\u9fff\uf900-\ufaff\uff00-\uff9f\U00020000-\U0003ffff"
)
# Letters that Unicode does not take apart into a plain one and a mark.
_WITHOUT_PARTS = str.maketrans({"ø": "o", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "ß": "ss", "æ": "ae", "œ": "oe"})


def has_dotless_i(text: str) -> bool:
    """Return whether a text has the letters of Turkish, in which the small form of I has no dot."""
    return "\u0131" in text or "\u0130" in text


def lower_case(text: str, is_turkish: bool) -> str:
    return (text.replace("I", "\u0131") if is_turkish else text).replace("\u0130", "i").lower()


def bare_words(text: str, keep_case: bool = False) -> list[str]:
    """Return the text's words, with only their letters, marks, digits and inner apostrophes."""
    text = (text if keep_case else text.lower()).replace("\u2019", "'").replace("\u02bc", "'")
    marks = {
        ord(character): " "
        for character in set(text)
        if character != "'" and unicodedata.category(character)[0] in "PS"
    }
    return [bare for word in text.translate(marks).split() if (bare := word.strip("'"))]


def plain_letters(word: str) -> str:
    """Return a word in lower case without its accents, as an alphabet that lacks them would write it."""
    letters = unicodedata.normalize("NFKD", word.lower()).translate(_WITHOUT_PARTS)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))
