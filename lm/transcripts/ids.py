"""The ids of utterances."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence


def as_id(name: str) -> str:
    """Ids are single printable words, since output lines are split at spaces; and composed, as all text is read."""
    return unicodedata.normalize("NFC", re.sub(r"[\s\x00-\x1f\x7f\ud800-\udfff]", "_", name)) or "_"


def distinct_ids(ids: Sequence[str], folders: Sequence[str]) -> list[str]:
    """Put the folder's name before each id that clashes, and a number after any that still does."""
    uses = Counter(ids)
    taken = {key for key, count in uses.items() if count == 1}
    last_number = Counter[str]()
    distinct = []
    for key, folder in zip(ids, folders, strict=True):
        if uses[key] > 1:
            key = stem = as_id(f"{folder}-{key}".lstrip("-"))
            while key in taken:
                last_number[stem] += 1
                key = f"{stem}-{last_number[stem] + 1}"
            taken.add(key)
        distinct.append(key)
    return distinct
