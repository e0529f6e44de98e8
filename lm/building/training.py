"""Training a language model from text: the one entry to every method."""

import errno
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Unpack

import numpy as np

from lm.arguments import TrainArguments
from lm.building.finite_state import pruned, prunes, restricted, train_automaton, train_with_classes
from lm.classes.definitions import names_in_text, read_classes
from lm.formats.detect import load, save
from lm.model import LanguageModel
from lm.options import ADAPTIVE_METHODS, TrainOptions
from lm.spilled.training import Resources, SpilledModel, train_spilled
from lm.text.corpus import Corpus, Text, in_layout, read_nonempty_corpus
from lm.text.prose import as_spoken
from lm.text.stored import StoredCorpus, read_within
from lm.text.vocabulary import Vocabulary
from vinsa_support.errors import FileError, StrPath
from vinsa_support.files.outputs import InputFiles, Output, is_stream
from vinsa_support.files.reads import recording_reads
from vinsa_support.files.scratch import scratch_folder
from vinsa_support.parallel.memory import memory_bytes
from vinsa_support.parallel.threads import Progress
from vinsa_support.type_checks import checks_types

_TOKEN_BYTES = 45  # for each order, when all is counted in memory

# Methods that need numba are imported where they are used, so that plain n-grams start at once.


@checks_types
def train(text: Text, *, progress: Progress | None = None, **settings: Unpack[TrainArguments]) -> LanguageModel:
    """Return a language model of a text. The default is an interpolated modified Kneser-Ney trigram.

    Args:
        text: A file, or a list of sentences (str) and files (Path).
        progress: A function that is told how much is done, and how much there is.
        settings: Fields of `TrainOptions`.

    Example:
        >>> train(["go left", "go right"], order=1, method="witten-bell").vocabulary.words
        ['<s>', '</s>', 'go', 'left', 'right']
    """
    with _scratch_folder(None) as folder:
        options = TrainOptions.from_arguments(settings)
        model = _trained(_read(text, options, folder), options, folder, progress or _ignore_progress)
        return _opened(model, folder)


@checks_types
def train_to(
    text: Text,
    output: StrPath,
    *,
    progress: Progress | None = None,
    inspect: Callable[[Vocabulary, np.ndarray], None] | None = None,
    overwrite: bool = False,
    **settings: Unpack[TrainArguments],
) -> dict[str, Any]:
    """Train a model and save it, so that it need never be in memory as a whole. Returns its `facts`.

    Counts that go to disk wait beside the output.

    Args:
        text: A file, or a list of sentences (str) and files (Path).
        output: The file to write.
        progress: A function that is told how much is done, and how much there is.
        inspect: Once the text is read, it is given the vocabulary and the word counts.
        overwrite: Replace an output that was edited, or that Vinsa did not write.
        settings: Fields of `TrainOptions`.
    """
    options = TrainOptions.from_arguments(settings)
    beside = None if is_stream(output) else Path(output).absolute().parent
    target = Output(output, overwrite, InputFiles(text, settings))
    with _scratch_folder(beside) as folder:
        corpus = _read(text, options, folder)
        if inspect:
            inspect(corpus.vocabulary, corpus.word_counts())
        model = _trained(corpus, options, folder, progress or _ignore_progress)
        if isinstance(model, SpilledModel):
            model.save(target)
        else:
            save(model, target)
        return model.facts()


def _ignore_progress(done: float, total: float) -> None:
    pass


@contextmanager
def _scratch_folder(parent: Path | None) -> Iterator[Path]:
    """Give a folder for the counts that go to disk."""
    folder = None
    try:
        with scratch_folder("counts", parent) as folder:
            yield folder
    except OSError as error:
        if folder and not str(error.filename).startswith(str(folder)) and error.errno != errno.ENOSPC:
            raise
        place = parent or tempfile.gettempdir()
        raise FileError(place, f"cannot be written ({error.strerror})", "Free some space, or write elsewhere") from None


def _memory(options: TrainOptions) -> int:
    return memory_bytes("50%" if options.memory is None else options.memory)


def _read(text: Text, options: TrainOptions, folder: Path) -> Corpus | StoredCorpus:
    text = in_layout(text, options.layout)
    if options.method not in ("pos-cache", "dialogue"):  # whose texts have tags or states
        names = read_classes(options.classes or {})
        text = as_spoken(text, options.normalize, kept=[form for name in names for form in names_in_text(name)])
    if not options.can_spill or isinstance(text, Corpus):
        return read_nonempty_corpus(text, options.method == "dialogue")
    return read_within(text, 0 if options.scheduler else _memory(options) // (_TOKEN_BYTES * options.order), folder)


def _opened(model: LanguageModel | SpilledModel, folder: Path) -> LanguageModel:
    if not isinstance(model, SpilledModel):
        return model
    with recording_reads(private=True):
        model.save(folder / "model")
        return load(folder / "model")


def _trained(
    corpus: Corpus | StoredCorpus, options: TrainOptions, folder: Path, progress: Progress
) -> LanguageModel | SpilledModel:
    if isinstance(corpus, StoredCorpus):
        resources = Resources(
            folder=folder, memory=_memory(options), jobs=options.jobs, scheduler=options.scheduler, progress=progress
        )
        modified = options.method == "kneser-ney"
        model = train_spilled(restricted(corpus, options), options.order, modified, options.min_counts, resources)
        return pruned(_opened(model, folder), options) if prunes(options) else model
    if options.method in ADAPTIVE_METHODS:
        from lm.building.adaptive import train_adaptive

        return train_adaptive(restricted(corpus, options), options, progress)
    if options.method == "decision-tree":
        from lm.classes.history_tree import train_history_tree

        return train_history_tree(restricted(corpus, options), options.order, options.clusters, options.leaves)
    if options.classes or options.rules or options.phrases or options.clusters:
        return train_with_classes(corpus, options)
    return train_automaton(corpus, [], options)
