"""What a transcript holds that nobody says: speakers' labels, time stamps and emoji."""

import re
import unicodedata
from collections import Counter
from collections.abc import Container, Iterable

_CLOCK = r"[0-9]{1,2}(?::[0-9]{2}){1,2}(?:[.,][0-9]+)?"
_BRACKETED_TIME = re.compile(rf"[\[(]{_CLOCK}(?:\s*-+>?\s*{_CLOCK})?[\])]")
_OPENING = re.compile(r"\s*(?:[0-9]{1,2}:[0-9]{2}:[0-9]{2}(?:[.,][0-9]+)?\s*-?)?\s*(?:>>+|-(?=\s))?\s*")
_LABEL = re.compile(r"([^\W\d_][\w.'-]{0,20}(?: [\w.'-]{1,20}){0,2}) *:(?:\s+|$)")
_ROLES = "speaker", "spk", "interviewer", "interviewee", "narrator", "host", "guest", "agent", "caller", "customer"
_BEFORE_LABEL = re.compile(
    rf"""(?<=[.?!…"\]]) (?=[A-Z][\w'-]{{0,20}}(?: [A-Z0-9]\w{{0,20}})?: )| (?=(?i:{"|".join(_ROLES)})(?: ?\d+)?: )"""
)


def speaker_labels(texts: Iterable[str]) -> set[str]:
    """Return the names that label some texts' lines. A name and a colon does if it recurs or is a role.

    So does one that follows a time, or is in capitals where the text is not.
    """
    written = [line for text in texts if ":" in text for line in text.split("\n")]
    has_lower_case = any(line != line.upper() for line in written)
    uses = Counter[str]()
    for line in written:
        bare = _without_times(line)
        if label := _LABEL.match(bare):
            name = label[1]
            is_name = all(not word[0].islower() for word in name.split())
            is_marked = bare.strip() != line.strip() or (name.isupper() and has_lower_case)
            is_sure = name.lower() in _ROLES or (is_name and (is_marked or name.lower().startswith(_ROLES)))
            uses[name] += 2 if is_sure else is_name
    return {name for name, count in uses.items() if count > 1}


def spoken_lines(text: str, labels: Container[str] | None = None) -> list[str]:
    """Return a text's lines without what nobody says. By default the text itself tells which names are labels."""
    labels = speaker_labels([text]) if labels is None else labels
    spoken = []
    for line in map(_without_times, text.split("\n")):
        if (label := _LABEL.match(line)) and label[1] in labels:
            line = line[label.end() :]
        spoken.append(line if line.isascii() else "".join(character for character in line if not _is_emoji(character)))
    return spoken


def in_turns(text: str) -> str:
    """Return a transcript whose lines were joined, with a line break before whatever may be a speaker's label."""
    return _BEFORE_LABEL.sub("\n", text) if ":" in text else text


def _without_times(line: str) -> str:
    return _OPENING.sub("", _BRACKETED_TIME.sub(" ", line), count=1)


def _is_emoji(character: str) -> bool:
    return character == "\ufe0f" or (character >= "\u2600" and unicodedata.category(character) in ("So", "Sk"))
