"""Joins a vocabulary, a dictionary and a phone set: the pronunciations that the search can use."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from decoder.dictionary import Dictionary
from lm.text.vocabulary import BEGIN_WORD, END_WORD, UNKNOWN_WORD, Vocabulary, is_mark
from vinsa_support.errors import VinsaError, option, some_of, warn

SILENCE_WORD = "<sil>"
_NOT_SPOKEN = (BEGIN_WORD, END_WORD, UNKNOWN_WORD)


class Pronunciations(NamedTuple):
    """Those of the vocabulary's words in order, then silence, then the noises."""

    first_of_word: np.ndarray  # int32[word + 1]; the last is the pronunciation of silence
    first_phone: np.ndarray  # int32[pronunciation + 1]
    phones: np.ndarray  # uint8


class Lexicon(NamedTuple):
    pronunciations: Pronunciations
    word_of: np.ndarray  # int32[pronunciation], into `spellings`
    spellings: list[str]  # the vocabulary, then the fillers
    first_filler: int  # into `spellings`


def build_lexicon(
    vocabulary: Vocabulary,
    dictionary: Dictionary,
    phone_names: Sequence[str],
    silence: int,
    noises: Mapping[str, Sequence[int]],
    unreported: Sequence[str] = (),
) -> Lexicon:
    """Return the vocabulary's pronunciations.

    Words that cannot be pronounced are left out, with one warning for them all.
    """
    entries = dictionary.find(vocabulary.words)
    unspoken = [vocabulary.words.index(word) for word in _NOT_SPOKEN if word in vocabulary.words]
    entries[unspoken] = -1
    listed = np.flatnonzero(entries >= 0)
    variants, listed_counts = _gather(
        np.arange(dictionary.first_variant[-1]), dictionary.first_variant, entries[listed]
    )
    written_phones, lengths = _gather(dictionary.phones, dictionary.first_phone, variants)
    phones = model_phones(dictionary.phone_names, phone_names)[written_phones]

    usable = np.minimum.reduceat(phones, np.cumsum(lengths) - lengths) >= 0
    word_of = np.repeat(listed, listed_counts)[usable]
    variant_counts = np.bincount(word_of, minlength=len(vocabulary))
    missing = [vocabulary.words[word] for word in np.setdiff1d(np.flatnonzero(variant_counts == 0), unspoken)]
    foreign = [dictionary.phone_names[phone] for phone in np.unique(written_phones[phones < 0])]
    _report(
        [word for word in missing if word not in unreported and not is_mark(word)],
        foreign,
        anything_left=bool(len(word_of)) or UNKNOWN_WORD in noises,
    )

    fillers = {SILENCE_WORD: [silence], **noises}
    pronunciations = Pronunciations(
        np.cumsum(np.append(0, variant_counts), dtype=np.int32),
        np.cumsum(np.concatenate([[0], lengths[usable], [len(filler) for filler in fillers.values()]]), dtype=np.int32),
        np.concatenate([phones[np.repeat(usable, lengths)], *fillers.values()], dtype=np.uint8, casting="unsafe"),
    )
    word_of = np.append(word_of, len(vocabulary) + np.arange(len(fillers))).astype(np.int32)
    return Lexicon(pronunciations, word_of, [*vocabulary, *fillers], len(vocabulary))


def _gather(values: np.ndarray, first: np.ndarray, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Join the chosen ranges of `values`, and give their lengths. It stays in int32 to keep the peak memory low."""
    lengths = first[chosen + 1] - first[chosen]
    places = np.repeat(first[chosen + 1] - np.cumsum(lengths, dtype=np.int32), lengths)
    places += np.arange(len(places), dtype=np.int32)
    return values[places], lengths


def model_phones(names: Sequence[str], phones: Sequence[str]) -> np.ndarray:
    """Match phones exactly, else without case and stress digits; -1 where the model has none."""
    exact = {name: number for number, name in enumerate(phones)}
    folded = {name.upper(): number for name, number in exact.items()}
    return np.array([exact.get(name, folded.get(name.upper().rstrip("012"), -1)) for name in names], np.int16)


def _report(missing: list[str], foreign: list[str], anything_left: bool) -> None:
    notes = []
    if foreign:
        notes.append(
            f"The dictionary uses phones that the acoustic model lacks: {some_of(foreign)}. "
            "Those pronunciations are left out; rewrite them in the model's phones."
        )
    if missing:
        notes.append(
            f"{len(missing):,} word(s) of the language model have no pronunciation and cannot be "
            f"recognised: {some_of(missing)}. Give theirs with {option('words')}."
        )
    if not anything_left:
        raise VinsaError(" ".join(["No word of the language model can be pronounced.", *notes]))
    if notes:
        warn(" ".join(notes))


def unpronounced(lexicon: Lexicon) -> list[str]:
    """Return the words that the search cannot recognise."""
    lacking = np.flatnonzero(np.diff(lexicon.pronunciations.first_of_word) == 0).tolist()
    return [lexicon.spellings[word] for word in lacking if not is_mark(lexicon.spellings[word])]
