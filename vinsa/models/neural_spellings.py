"""The neural model's own spellings of words, which it needs besides CMUdict's.

They are slow, so those of a recogniser's first language are kept on the disk. The words of a later one may be a
caller's, and are held in memory only.
"""

import json
import logging
from collections.abc import Sequence
from contextlib import suppress
from functools import lru_cache, partial

from acoustic.neural.hama_model import HamaModel
from decoder.dictionary import Dictionary
from vinsa_support.errors import FileError
from vinsa_support.files.cache import PRIVATE, cache_entry, place_for
from vinsa_support.files.text import write_lines
from vinsa_support.parallel.threads import map_in_threads

MOST_WORDS = 4500  # which take up to three minutes on one core
_STEP = 250  # words between reports, and between saves


def with_model_spellings(
    dictionary: Dictionary, model: HamaModel, likeliest_first: Sequence[str], may_store: bool
) -> Dictionary:
    words = [word.lower() for word in likeliest_first[:MOST_WORDS] if not word.startswith(("<", "["))]
    spellings = _spellings(model, list(dict.fromkeys(words)), may_store)
    return dictionary.with_entries(
        {
            word: [*map(list, dictionary.pronunciations(word)), spelling]
            for word, spelling in spellings.items()
            if spelling
        }
    )


@lru_cache(MOST_WORDS)
def _spelling(model: HamaModel, word: str) -> list[str]:
    return model.spell(word)


def _spellings(model: HamaModel, words: list[str], may_store: bool) -> dict[str, list[str]]:
    name = f"{PRIVATE}/hama-{model.release}-spellings.json"
    known = dict[str, list[str]]()
    with suppress(OSError, ValueError, TypeError, AttributeError):
        known = {
            word: [str(phone) for phone in phones]
            for word, phones in json.loads(cache_entry(name).read_bytes()).items()
        }
    missing = [word for word in words if word not in known]
    spelled = map_in_threads(partial(_spelling, model), missing, None)
    for done, (word, phones) in enumerate(zip(missing, spelled, strict=True), 1):
        known[word] = phones
        if done % _STEP == 1 and len(missing) > _STEP:
            logging.getLogger("vinsa").info("Spelling words for the neural model: %d of %d.", done - 1, len(missing))
        if may_store and (done % _STEP == 0 or done == len(missing)):
            with suppress(FileError, OSError):  # a full disk only makes the next run slower
                write_lines(place_for(name), [json.dumps(known)])
    return {word: known[word] for word in words}
