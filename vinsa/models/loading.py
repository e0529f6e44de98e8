"""Opening the acoustic model, dictionary and letter-to-sound model that the user names, or the defaults."""

import os
from collections.abc import Iterable
from functools import cache

from acoustic.gmm.folder import load_model
from acoustic.model import ScoreModel
from decoder.dictionary import Dictionary, read_dictionary
from decoder.letter_to_sound import LetterToSound, train_letter_to_sound
from vinsa.models.defaults import default_dictionary, default_model_folder, default_pairs
from vinsa_support.errors import StrPath, require


def load_acoustic(source: StrPath | ScoreModel | None) -> ScoreModel:
    if isinstance(source, ScoreModel):
        return source
    require(
        source is None or isinstance(source, str | os.PathLike),
        f"An acoustic model is a folder or a ScoreModel, not a {type(source).__name__}.",
    )
    return load_model(default_model_folder() if source is None else source)


def load_dictionary(source: StrPath | Dictionary | None, model: ScoreModel) -> Dictionary:
    """None means the model's own, or else CMUdict."""
    source = source or model.dictionary
    if isinstance(source, Dictionary):
        return source
    return default_dictionary() if source is None else read_dictionary(source)


def load_guesser(dictionary: Dictionary | None) -> LetterToSound:
    """None means the default dictionary, whose letter-to-sound model is cached."""
    return LetterToSound(train_letter_to_sound(dictionary) if dictionary else default_pairs(train_letter_to_sound))


def pronounce(
    words: Iterable[str], *, dictionary: StrPath | Dictionary | None = None, guess: bool = False
) -> dict[str, list[tuple[str, ...]]]:
    """Each word's pronunciations; guessed if the dictionary lacks it, or with `guess`. Empty if that fails."""
    own = dictionary if dictionary is None or isinstance(dictionary, Dictionary) else read_dictionary(dictionary)
    entries, guesser = own or default_dictionary(), cache(lambda: load_guesser(own))
    found = {
        word: [] if guess else entries.pronunciations(word) for word in ([words] if isinstance(words, str) else words)
    }
    return {word: listed or list(filter(None, [guesser().guess(word)])) for word, listed in found.items()}
