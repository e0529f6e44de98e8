"""The neural model's own spellings of words, which it needs besides CMUdict's. They are slow, so they are kept."""

import json
import logging
from collections.abc import Sequence
from contextlib import suppress

from acoustic.neural.hama_model import HamaModel
from decoder.dictionary import Dictionary
from vinsa_support.errors import FileError
from vinsa_support.files.cache import cache_entry, writable_cache
from vinsa_support.files.text import write_lines
from vinsa_support.parallel.threads import map_in_threads

MOST_WORDS = 4500  # which take up to three minutes on one core
_STEP = 250  # words between reports, and between saves


def with_model_spellings(dictionary: Dictionary, model: HamaModel, likeliest_first: Sequence[str]) -> Dictionary:
    words = [word.lower() for word in likeliest_first[:MOST_WORDS] if not word.startswith(("<", "["))]
    spellings = _spellings(model, list(dict.fromkeys(words)))
    return dictionary.with_entries(
        {
            word: [*map(list, dictionary.pronunciations(word)), spelling]
            for word, spelling in spellings.items()
            if spelling
        }
    )


def _spellings(model: HamaModel, words: list[str]) -> dict[str, list[str]]:
    name = f"models/hama-{model.release}-spellings.json"
    known = dict[str, list[str]]()
    with suppress(OSError, ValueError, TypeError, AttributeError):
        known = {
            word: [str(phone) for phone in phones]
            for word, phones in json.loads(cache_entry(name).read_bytes()).items()
        }
    missing = [word for word in words if word not in known]
    for done, (word, phones) in enumerate(zip(missing, map_in_threads(model.spell, missing, None), strict=True), 1):
        known[word] = phones
        if done % _STEP == 1 and len(missing) > _STEP:
            message = "Spelling words for the neural model: %d of %d. Later runs skip this step."
            logging.getLogger("vinsa").info(message, done - 1, len(missing))
        if done % _STEP == 0 or done == len(missing):
            with suppress(FileError):  # a full disk only makes the next run slower
                write_lines(writable_cache() / name, [json.dumps(known)])
    return {word: known[word] for word in words}
