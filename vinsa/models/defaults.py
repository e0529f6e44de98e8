"""The default US English models, from the data files of the `pocketsphinx` wheel, which is never imported."""

import hashlib
import logging
from collections.abc import Callable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path
from typing import TypeVar

from decoder.dictionary import Dictionary, load_compiled, read_dictionary, save_compiled
from lm.automaton import Automaton
from lm.classes.definitions import ClassSource
from lm.classes.model import ClassModel
from lm.formats.detect import load
from lm.formats.native import read_native, write_native
from lm.grammar.files import grammar_syntax
from lm.model import LanguageModel
from lm.ngram.spelling import train_spelling
from vinsa_support.errors import FileError, StrPath, VinsaError
from vinsa_support.files.cache import PRIVATE, cache_entry, place_for, say_nothing_is_kept, writable_cache
from vinsa_support.files.opening import read_bytes
from vinsa_support.files.reads import note_read, recording_reads
from vinsa_support.files.store import is_store

Model = TypeVar("Model")
UNPRONOUNCED_WORDS = ("ngo's",)  # in the general LM but not its dictionary, which no user needs to hear of
_LARGE_BYTES = 5_000_000
_CONVERSION = 1  # raise this when a converter's output changes


def english_folder() -> Path:
    package = find_spec("pocketsphinx")
    folder = Path(package.origin).parent / "model" / "en-us" if package and package.origin else None
    if folder is None or not folder.is_dir():
        raise VinsaError("The default English models are missing. Get them with: pip install pocketsphinx")
    return folder


def default_model_folder() -> Path:
    return english_folder() / "en-us"


def english_lm() -> Automaton:
    """Return the general US English trigram, of 72,000 words."""
    return _converted(english_folder() / "en-us.lm.bin", load, write_native, read_native).automaton()


def load_lm(source: StrPath | LanguageModel | None) -> LanguageModel:
    """Open a model by path. None, and the name `en-us` where no file has it, mean the general trigram."""
    if isinstance(source, LanguageModel):
        return source
    return english_lm() if source is None or (str(source) == "en-us" and not Path(source).is_file()) else load(source)


def load_lm_to_decode(source: StrPath | LanguageModel | None) -> LanguageModel:
    """Open a model as `load_lm` does, but convert a large file that is slow to read only once."""
    if source is None or isinstance(source, LanguageModel) or not Path(source).is_file():
        return load_lm(source)
    path = Path(source)
    if path.stat().st_size < _LARGE_BYTES or is_store(read_bytes(path, 32)) or grammar_syntax(path):
        return load(source)
    return _converted(path.absolute(), load, write_native, read_native)


def with_classes(model: LanguageModel, classes: ClassSource | None, source: object) -> LanguageModel:
    """Return a class model with new members for its classes. `source` names the model in a message."""
    if classes is None:
        return model
    if not isinstance(model, ClassModel):
        name = source if isinstance(source, str | Path) else "The language model"
        raise FileError(name, "the model has no classes", "Train it with --classes")
    return model.with_classes(classes)


def default_dictionary() -> Dictionary:
    return _converted(english_folder() / "cmudict-en-us.dict", read_dictionary, save_compiled, load_compiled)


def _converted(
    source: Path,
    convert: Callable[[Path], Model],
    save: Callable[[Model, Path], None],
    reopen: Callable[[Path], Model],
    ending: str = "",
) -> Model:
    """Open the cached conversion of a file, making it first if it is missing or damaged."""
    if not source.is_file():
        raise FileError(source, "no such file", "Reinstall it with: pip install --force-reinstall pocketsphinx")
    status = source.stat()
    place = _digest(f"{source} {ending}")
    edition = _digest(f"{_CONVERSION} {status.st_size} {_modified(source)}")
    shelf = "models" if source.parent == english_folder() else PRIVATE
    cached = f"{shelf}/{source.name[:40]}-{place}-{edition}"
    note_read(source)

    def converted() -> Model:
        logging.getLogger("vinsa").info("Converting %s. Later runs skip this step.", source.name)
        model = convert(source)
        with suppress(OSError):
            for outdated in writable_cache().glob(f"*/*-{place}-*"):
                if not cached.endswith(outdated.name):
                    outdated.unlink(missing_ok=True)
        return model

    return cached_model(cached, converted, save, reopen)


def cached_model(
    name: str, make: Callable[[], Model], save: Callable[[Model, Path], None], reopen: Callable[[Path], Model]
) -> Model:
    """Open a model in the cache, making it first if it is missing or damaged."""
    with recording_reads(private=True), suppress(FileError):
        return reopen(cache_entry(name))
    model = make()
    with recording_reads(private=True):
        try:
            path = place_for(name)
            save(model, path)
        except (FileError, OSError):
            say_nothing_is_kept()
            return model
        return reopen(path)


def _modified(source: Path) -> int:
    """Return when a file was changed. For the default models it is in seconds, as a container's image keeps it."""
    status = source.stat()
    return int(status.st_mtime) if source.parent == english_folder() else status.st_mtime_ns


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="surrogateescape")).hexdigest()[:12]


def default_pairs(train: Callable[[Dictionary], Automaton]) -> Automaton:
    """Return the letter-to-sound n-gram of the default dictionary, trained by `train` the first time."""
    source = english_folder() / "cmudict-en-us.dict"
    return _converted(source, lambda _: train(default_dictionary()), write_native, read_native, ".pairs").automaton()


def english_spelling() -> Automaton:
    """Return the n-gram of the letters of English words, which is trained on the general vocabulary the first time."""
    source = english_folder() / "en-us.lm.bin"

    def train(_: Path) -> LanguageModel:
        return train_spelling(english_lm().vocabulary)

    return _converted(source, train, write_native, read_native, ".letters").automaton()
