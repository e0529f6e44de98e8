"""What a transcript holds that nobody says: speakers' labels, time stamps and emoji."""

import re
import unicodedata
from collections import Counter

_CLOCK = r"[0-9]{1,2}(?::[0-9]{2}){1,2}(?:[.,][0-9]+)?"
_BRACKETED_TIME = re.compile(rf"[\[(]{_CLOCK}(?:\s*-+>?\s*{_CLOCK})?[\])]")
_OPENING = re.compile(r"\s*(?:[0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:[.,][0-9]+)?\s*-?)?\s*(?:>>+|-(?=\s))?\s*")
_LABEL = re.compile(r"([^\W\d_][\w.'-]{0,20}(?: [\w.'-]{1,20}){0,2}) *:(?:\s+|$)")
_ROLES = "speaker", "spk", "interviewer", "interviewee", "narrator", "host", "guest"


def spoken_lines(text: str) -> list[str]:
    """Return the lines without those. A name and a colon is a label if it is in capitals, recurs or follows a time."""
    written = text.split("\n")
    lines = [_BRACKETED_TIME.sub(" ", line) for line in written]
    lines = [_OPENING.sub("", line, count=1) for line in lines]
    labels = [_LABEL.match(line) for line in lines]
    uses = Counter(label[1] for label in labels if label)
    has_lower_case = text != text.upper()
    spoken = []
    for whole, line, label in zip(written, lines, labels, strict=True):
        if label and all(not word[0].islower() for word in label[1].split()):
            is_marked = line.strip() != whole.strip() or (label[1].isupper() and has_lower_case)
            if is_marked or uses[label[1]] > 1 or label[1].lower().startswith(_ROLES):
                line = line[label.end() :]
        spoken.append(line if line.isascii() else "".join(character for character in line if not _is_emoji(character)))
    return spoken


def _is_emoji(character: str) -> bool:
    return character == "\ufe0f" or (character >= "\u2600" and unicodedata.category(character) in ("So", "Sk"))
