"""Opening the acoustic model, dictionary and letter-to-sound model that the user names, or the defaults."""

import os
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from acoustic.gmm.folder import load_model
from acoustic.model import ScoreModel
from acoustic.neural.exports import onnx_file
from acoustic.neural.hama_model import HamaModel
from acoustic.neural.model import CtcModel
from acoustic.neural.onnx_model import OnnxModel
from decoder.dictionary import Dictionary, read_dictionary
from decoder.letter_to_sound import LetterToSound, train_letter_to_sound
from vinsa.models.defaults import default_dictionary, default_model_folder, default_pairs
from vinsa_support.errors import StrPath, VinsaError, option, require

NEURAL = "neural"


def load_acoustic(source: StrPath | ScoreModel | None) -> ScoreModel:
    if isinstance(source, ScoreModel):
        return source
    require(
        source is None or isinstance(source, str | os.PathLike),
        f"An acoustic model is a folder or a ScoreModel, not a {type(source).__name__}.",
    )
    if source is not None and os.fspath(source) == NEURAL and not Path(source).is_dir():
        return HamaModel()
    if source is not None and (graph := onnx_file(source)):
        return OnnxModel(graph)
    return load_model(default_model_folder() if source is None else source)


def open_acoustic(
    model: StrPath | None = None,
    tokens: StrPath | None = None,
    *,
    blank: str | int | None = None,
    separator: str | int | None = None,
    frame_seconds: float | None = None,
) -> ScoreModel:
    """Open the acoustic model that `--model`, `--tokens` and their companions name.

    Args:
        model: A folder, an ONNX file, or "neural". By default the US English Gaussians.
        tokens: The file of a CTC model's tokens.
        blank: The blank's name or column.
        separator: Likewise for the token between words.
        frame_seconds: The length of a frame of stored scores.
    """
    graph = None if model is None else onnx_file(model)
    if graph and frame_seconds is None:
        return OnnxModel(graph, tokens, blank=blank, separator=separator)
    if tokens and model is None:
        step = 0.02 if frame_seconds is None else frame_seconds
        return CtcModel(tokens, blank=blank, separator=separator, frame_seconds=step)
    given = {"tokens": tokens, "blank": blank, "separator": separator, "frame-seconds": frame_seconds}
    for name in (name for name, value in given.items() if value is not None):
        if not graph or name == "frame-seconds":
            raise VinsaError(f"{option(name)} describes stored CTC scores, which need their tokens and no other model.")
    return load_acoustic(model)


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
    """Each word's pronunciations; guessed if the dictionary lacks it, or with `guess`. Empty if that fails.

    Args:
        words: One, or several.
        dictionary: Pronunciations, or their file. By default CMUdict.
        guess: Guess even the words that it lists.
    """
    own = dictionary if dictionary is None or isinstance(dictionary, Dictionary) else read_dictionary(dictionary)
    entries, guesser = own or default_dictionary(), cache(lambda: load_guesser(own))
    found = {
        word: [] if guess else entries.pronunciations(word) for word in ([words] if isinstance(words, str) else words)
    }
    return {word: listed or list(filter(None, [guesser().guess(word)])) for word, listed in found.items()}
