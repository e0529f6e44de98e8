"""Training an acoustic model from a data folder. Features and the latest model are kept, so a killed run resumes."""

import logging
import shutil
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from unicodedata import category

import numpy as np

from acoustic.alignment.viterbi import check_length
from acoustic.audio.reading import audio_rate
from acoustic.features.mfcc import DIMENSIONS, MfccFrontEnd
from acoustic.features.normalizer import Normalizer
from acoustic.gmm.folder import DICTIONARY_FILE, check_replaceable, load_model, read_model, save_model, write_model
from acoustic.gmm.model import GaussianModel
from acoustic.hmm import MAX_PHONES
from acoustic.training.schedule import SILENCE, Iteration, Shard, flat_model, iterate, plan_iterations
from acoustic.training.tally import Example
from decoder.dictionary import read_dictionary
from decoder.pronouncer import Pronouncer
from lm.text.script import read_script
from vinsa.batch.resuming import fingerprint, source_digest
from vinsa.corpora.transcribed import (
    Scripted,
    Transcribed,
    find_transcribed,
    report_skipped,
    whole_speech,
    with_scripts,
    without_failures,
)
from vinsa.models.defaults import default_dictionary
from vinsa.models.lexical import Lexical
from vinsa.models.new_words import WordSource, read_new_words
from vinsa.results import Failure, failure
from vinsa_support.errors import FileError, StrPath, VinsaError, require, some_of, warn
from vinsa_support.executors import Executor, open_executor
from vinsa_support.reads import as_one_run, file_digest, recording_reads
from vinsa_support.store import Stored, load_arrays, save_arrays
from vinsa_support.text import write_lines
from vinsa_support.threads import Progress, one_blas_thread
from vinsa_support.writing import check_folder

_SHARD_UTTERANCES = 100
_RATE_SAMPLE = 100  # files looked at to find the data's rate
_WORK_FOLDER = "training-in-progress"
_KIND, _VERSION = "shard of features", 1
_log = logging.getLogger("vinsa")


@as_one_run
def train_model(
    data: StrPath,
    dictionary: StrPath | None = None,
    output: StrPath | None = None,
    *,
    text: StrPath | None = None,
    sample_rate: int | None = None,
    states: int | None = None,
    gaussians: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    allow_commands: bool = False,
    progress: Progress | None = None,
    overwrite: bool = False,
    words: WordSource | None = None,
    english: bool = True,
) -> GaussianModel:
    """Train tied cross-word triphones from a flat start, and write them to the folder `output`.

    The rate is by default the data's commonest, and the numbers of tied states and of Gaussians grow
    with the data. Utterances that cannot be used are skipped, with a warning. `overwrite` is as for `save_model`,
    and `words` and `english` as for `Aligner`. With no `dictionary`, English words come from CMUdict, and those of
    other languages are spelled by their letters.
    """
    require(all(size is None or size > 0 for size in (states, gaussians)), "The states and Gaussians must be above 0.")
    if output is None:
        raise VinsaError("Name the folder for the model, as `output`.")
    transcribed = find_transcribed(data, text, allow_commands)
    if dictionary is None and not english:
        dictionary = _write_letter_dictionary(transcribed, output)
    entries = default_dictionary() if dictionary is None else read_dictionary(dictionary)
    check_replaceable(output, dictionary, overwrite)
    phones = sorted({SILENCE, *entries.phone_names})
    if len(phones) > MAX_PHONES:
        raise FileError(
            dictionary or data, f"it has {len(phones)} phones, and {MAX_PHONES} is the most", "Merge or remove some"
        )
    model = flat_model(MfccFrontEnd(sample_rate or _commonest_rate(transcribed)), phones, DIMENSIONS)
    lexical = Lexical(model, entries if dictionary else None, added := read_new_words(words or ()).pronunciations)
    items, pronouncer = with_scripts(transcribed, partial(lexical.read, english=english))
    work = Path(
        output, _WORK_FOLDER, _fingerprint(items, dictionary and file_digest(dictionary), model.sample_rate, added)
    ).absolute()
    firsts = range(0, len(items), _SHARD_UTTERANCES)
    parts = [(work / f"features-{first}", items[first : first + _SHARD_UTTERANCES]) for first in firsts]
    with open_executor(jobs, scheduler) as executor, recording_reads(private=True):
        frames, skipped = 0, []
        for own_frames, own_skipped in executor.map(partial(_prepare, model, pronouncer), parts):
            frames += own_frames
            skipped += [Failure(id=key, error=VinsaError(message)) for key, message in own_skipped]
        report_skipped(skipped, len(items))
        front_end = model.front_end
        _log.info("Training on %.1f minutes at %d Hz.", frames * front_end.frame_seconds / 60, front_end.sample_rate)
        plan, shards = (
            plan_iterations(frames, len(phones), states, gaussians),
            [partial(_examples, path) for path, _ in parts],
        )
        model = _train(model, plan, shards, work / f"model-{states}-{gaussians}", executor, progress)
    save_model(replace(model, dictionary=Path(dictionary) if dictionary else None), output, overwrite=overwrite)
    shutil.rmtree(Path(output, _WORK_FOLDER), ignore_errors=True)
    return load_model(output)


def _write_letter_dictionary(items: list[Transcribed | Failure], output: StrPath) -> Path:
    check_folder(output)
    scripts = (read_script(own.text, str.isalpha, english=False) for own in without_failures(items, []))
    words = {word.lower() for script in scripts for piece in script for reading in piece.readings for word in reading}
    spellings = {word: [letter for letter in word if category(letter)[0] in "LM"] for word in sorted(words)}
    require(any(spellings.values()), "The transcripts have no letters to serve as phones. Check them.")
    lines = [" ".join([word, *letters]) for word, letters in spellings.items() if letters]
    write_lines(path := Path(output, _WORK_FOLDER, DICTIONARY_FILE), lines)
    return path


def _train(
    model: GaussianModel,
    plan: list[Iteration],
    shards: Sequence[Shard],
    latest: Path,
    executor: Executor,
    progress: Progress | None,
) -> GaussianModel:
    notes: dict = {"done": 0}
    with suppress(FileError):
        model, notes = read_model(latest)
        _log.info("Resuming after iteration %d.", notes["done"])
    for number, iteration in enumerate(plan[notes["done"] :], notes["done"] + 1):
        size = f"{model.mixtures.weights.shape[1]} states, {np.count_nonzero(model.mixtures.weights)} Gaussians"
        model, tally = iterate(model, iteration, shards, executor)
        unseen = [name for name, moves in zip(model.hmms.phones, tally.moves, strict=True) if not moves.any()]
        write_model(model, latest, notes := {"done": number, "failed": tally.failed, "unseen": unseen})
        fit = "" if iteration.flat_start else f", log-likelihood {tally.likelihood / tally.frames:.3f} a frame"
        _log.info("Iteration %d of %d, %s: %s%s", number, len(plan), iteration.stage, size, fit)
        if progress:
            progress(number, len(plan))
    if notes["failed"]:
        warn(f"These utterances did not align and were left out: {some_of(notes['failed'], 50)}. Check their words.")
    if notes["unseen"]:
        warn(
            f"These phones have no data, so words with them will be poorly recognised: {some_of(notes['unseen'], 50)}."
        )
    return model


def _commonest_rate(items: list[Transcribed | Failure]) -> int:
    rates: Counter[int] = Counter()
    for item in without_failures(items[:: max(len(items) // _RATE_SAMPLE, 1)], []):
        with suppress(VinsaError):  # reported with the rest, when features are made
            rates[16000 if item.utterance.is_command else audio_rate(item.utterance.source)] += 1
    return rates.most_common(1)[0][0] if rates else 16000


def _fingerprint(items: list[Scripted | Failure], *settings: object) -> str:
    sources = {(own.utterance.source, own.utterance.is_command) for own in items if isinstance(own, Scripted)}
    audio = [source_digest(*source) for source in sorted(sources)]
    return fingerprint(list(map(repr, items)), audio, settings)[:16]


def _prepare(
    model: GaussianModel, pronouncer: Pronouncer, part: tuple[Path, list[Scripted | Failure]]
) -> tuple[int, list]:
    """Store one shard's features. Returns its frames, and the ids and reasons of what it skipped."""
    with one_blas_thread():
        settings = _prepared(*part, model, pronouncer).settings
    return sum(length for _, length, _ in settings["examples"]), settings["skipped"]


def _prepared(path: Path, items: list[Scripted | Failure], model: GaussianModel, pronouncer: Pronouncer) -> Stored:
    with suppress(FileError):
        return load_arrays(path)
    examples, vectors, skipped = [], [np.zeros((0, DIMENSIONS), np.float32)], list[Failure]()
    normalizer = Normalizer(model.front_end)
    for item in without_failures(items, skipped):
        utterance = item.utterance
        try:
            spoken = pronouncer(item.readings)
            features = normalizer.features(
                [whole_speech(utterance, model.sample_rate, model.front_end.trimming).samples]
            )
            check_length(spoken, len(audible := features.vectors[~features.dropout]), model.hmms)
        except VinsaError as error:
            skipped.append(failure(utterance.id, error))
        else:
            examples.append((utterance.id, len(audible), spoken))
            vectors.append(audible)
    settings = {"examples": examples, "skipped": [(own.id, str(own.error)) for own in skipped]}
    save_arrays(path, _KIND, _VERSION, {"vectors": np.concatenate(vectors)}, settings)
    return load_arrays(path)


def _examples(path: Path) -> Iterator[Example]:
    stored, start = load_arrays(path), 0
    for key, length, words in stored.settings["examples"]:
        yield Example(key, stored.arrays["vectors"][start : start + length], words)
        start += length
