"""The ids of utterances."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

TAKE = "-take"  # with a number, it ends the id and the speaker of each synthetic take after the first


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


def first_take(name: str) -> str:
    return re.sub(rf"{TAKE}[0-9]+$", "", name)


def counting_order(key: str) -> str:
    """Return a key for sorting by which `turn-10` comes after `turn-2`."""
    return re.sub(r"[0-9]+(?![^\W_])", lambda number: number[0].zfill(20), key)
