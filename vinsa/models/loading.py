"""Opening the acoustic model, dictionary and letter-to-sound model that the user names, or the defaults."""

import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any, Unpack, cast

from acoustic.gmm.folder import load_model
from acoustic.gmm.model import GaussianModel
from acoustic.model import ScoreModel
from acoustic.neural.exports import onnx_file
from acoustic.neural.hama_model import HamaModel
from acoustic.neural.model import CtcModel
from acoustic.neural.onnx_model import OnnxModel
from acoustic.neural.transformers_model import TransformersModel
from decoder.dictionary import Dictionary, read_dictionary
from decoder.letter_to_sound import LetterToSound, train_letter_to_sound
from vinsa.arguments import ModelDetails
from vinsa.models.defaults import default_dictionary, default_model_folder, default_pairs
from vinsa.options import AcousticOptions
from vinsa_support.errors import StrPath, option, require
from vinsa_support.hub import is_network
from vinsa_support.settings import takes_options
from vinsa_support.type_checks import checks_types

NEURAL = "neural"


def acoustic_model(options: AcousticOptions) -> ScoreModel:
    """Return the acoustic model that the options name."""
    source = options.model
    roles: dict[str, Any] = {"blank": options.blank, "separator": options.separator}
    has_adapters = is_network(source) and not onnx_file(cast(StrPath, source))
    require(has_adapters or not options.language, f"{option('language')} is for a model with adapters, such as MMS.")
    if options.tokens and source is None:
        frame_seconds = 0.02 if options.frame_seconds is None else options.frame_seconds
        return CtcModel(options.tokens, frame_seconds=frame_seconds, **roles)
    if isinstance(source, str | os.PathLike) and (graph := onnx_file(source)):
        _refuse(options, "frame_seconds")
        return OnnxModel(graph, options.tokens, **roles)
    if is_network(source):
        _refuse(options, "tokens", "frame_seconds")
        return TransformersModel(cast(StrPath, source), options.device, language=options.language, **roles)
    _refuse(options, "tokens", "blank", "separator", "frame_seconds")
    if isinstance(source, ScoreModel):
        return source
    if source is not None and os.fspath(source) == NEURAL and not Path(source).is_dir():
        return HamaModel()
    return default_model() if source is None else load_model(source)


def default_model() -> GaussianModel:
    return load_model(default_model_folder())


def _refuse(options: AcousticOptions, *names: str) -> None:
    for name in names:
        flag = option(name.replace("_", "-"))
        is_given = getattr(options, name) is not None
        require(not is_given, f"{flag} describes stored CTC scores, which need their tokens and no other model.")


@takes_options(AcousticOptions)
def open_acoustic(
    model: StrPath | ScoreModel | None = None, tokens: StrPath | None = None, **options: Unpack[ModelDetails]
) -> ScoreModel:
    """Return the acoustic model that `--model`, `--tokens` and their companions name, for several objects to share."""
    return acoustic_model(AcousticOptions.from_arguments({"model": model, "tokens": tokens, **options}))


def load_dictionary(source: StrPath | Dictionary | None) -> Dictionary:
    """Return the dictionary that is named, or else CMUdict."""
    if isinstance(source, Dictionary):
        return source
    return default_dictionary() if source is None else read_dictionary(source)


def load_guesser(dictionary: Dictionary | None) -> LetterToSound:
    """Return a dictionary's letter-to-sound model. That of the default one, which None stands for, is cached."""
    return LetterToSound(train_letter_to_sound(dictionary) if dictionary else default_pairs(train_letter_to_sound))


@checks_types
def pronounce(
    words: Iterable[str], *, dictionary: StrPath | Dictionary | None = None, guess: bool = False
) -> dict[str, list[tuple[str, ...]]]:
    """Return each word's pronunciations; guessed if the dictionary lacks it, or with `guess`. Empty if that fails.

    Args:
        words: One, or several.
        dictionary: Pronunciations, or their file. By default CMUdict.
        guess: Guess even the words that it lists.
    """
    given = dictionary if dictionary is None or isinstance(dictionary, Dictionary) else read_dictionary(dictionary)
    entries = given or default_dictionary()
    guesser = cache(lambda: load_guesser(given))
    found = {}
    for word in [words] if isinstance(words, str) else words:
        found[word] = [] if guess else entries.pronunciations(word)
        if not found[word] and (guessed := guesser().guess(word)):
            found[word] = [guessed]
    return found
