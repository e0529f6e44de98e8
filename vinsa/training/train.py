"""Training an acoustic model from a data folder. Features and the latest model are kept, so a killed run resumes."""

import logging
import shutil
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from operator import methodcaller
from pathlib import Path
from unicodedata import category

import numpy as np

from acoustic.audio.noises import LEARNING_DECIBELS
from acoustic.audio.reading import audio_rate
from acoustic.features.mfcc import DIMENSIONS, MfccFrontEnd
from acoustic.gmm.folder import DICTIONARY_FILE, load_model, model_outputs, read_model, save_model, write_model
from acoustic.gmm.model import GaussianModel
from acoustic.hmm import MAX_PHONES
from acoustic.training.schedule import SILENCE, Iteration, Shard, flat_model, iterate, plan_iterations
from decoder.dictionary import read_dictionary
from lm.text.script import read_script
from vinsa.batch.resuming import fingerprint, source_digest
from vinsa.corpora.transcribed import (
    Scripted,
    Transcribed,
    find_transcribed,
    report_skipped,
    with_scripts,
    without_failures,
)
from vinsa.families import family_of
from vinsa.models.defaults import default_dictionary
from vinsa.models.new_words import read_new_words
from vinsa.options import InputOptions, WordSource
from vinsa.results import Failure
from vinsa.training.shards import OTHER_SPEEDS, make_shards, noisy_copies, stored_examples
from vinsa_support.errors import FileError, StrPath, VinsaError, require, some_of, warn
from vinsa_support.files.outputs import InputFiles
from vinsa_support.files.reads import file_digest
from vinsa_support.files.result_folder import ResultFolder
from vinsa_support.files.text import write_lines
from vinsa_support.parallel.executors import Executor, open_executor
from vinsa_support.parallel.threads import Progress
from vinsa_support.type_checks import checks_types

_RATE_SAMPLE = 100  # files looked at to find the data's rate
_WORK_FOLDER = "training-in-progress"
_log = logging.getLogger("vinsa")


@checks_types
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
    noise: StrPath | None = None,
    snr: Sequence[float] = LEARNING_DECIBELS,
    layout: str | None = None,
) -> GaussianModel:
    """Train tied cross-word triphones from a flat start.

    The rate is by default the data's commonest, and the numbers of tied states and of Gaussians grow with the data.
    Utterances that cannot be used are skipped, with a warning. With no dictionary, English words come from CMUdict,
    and those of other languages are spelled by their letters.

    Args:
        data: A corpus in any layout, or one recording.
        dictionary: A file of pronunciations, in any phone set.
        output: The model folder to write.
        text: The transcripts, if the corpus does not hold them.
        sample_rate: The sample rate of the model.
        states: The most tied states.
        gaussians: The most Gaussians.
        jobs: How many cores to use. By default all.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        allow_commands: Run the `command |` entries of a `wav.scp`, which are otherwise refused.
        progress: A function that is told how much is done, and how much there is.
        overwrite: Replace files in the output folder that were edited, or are not Vinsa's.
        words: Pronunciations to add, as lines of `word = PH ON ES` or a file of them.
        english: Whether numbers, signs and abbreviations are read as English.
        noise: A recording of noise, or a folder of them, to mix into most of the speech.
        snr: The least and the most dB by which the noise lies below the speech.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
    """
    require(all(size is None or size > 0 for size in (states, gaussians)), "The states and Gaussians must be above 0.")
    if output is None:
        raise VinsaError("Name the folder for the model, as `output`.")
    transcribed = find_transcribed(data, text, InputOptions(allow_commands=allow_commands), layout)
    folder = ResultFolder(output, overwrite, InputFiles(dictionary, text, words))
    if dictionary is None and not english:
        dictionary = _write_letter_dictionary(transcribed, output)
    entries = default_dictionary() if dictionary is None else read_dictionary(dictionary)
    model_outputs(folder, dictionary)  # so that a refusal comes before the work
    phones = sorted({SILENCE, *entries.phone_names})
    if len(phones) > MAX_PHONES:
        raise FileError(
            dictionary or data, f"it has {len(phones)} phones, and {MAX_PHONES} is the most", "Merge or remove some"
        )
    model = flat_model(MfccFrontEnd(sample_rate or _commonest_rate(transcribed)), phones, DIMENSIONS)
    added = read_new_words(words or ()).pronunciations
    family = family_of(model)
    lexicon = family.lexicon(entries if dictionary else None, added)
    items, pronouncer = with_scripts(transcribed, partial(family.known_text.read, lexicon, english))
    copies = noisy_copies(noise, snr, model.sample_rate)
    origin = _fingerprint(items, dictionary and file_digest(dictionary), model.sample_rate, added, copies)
    work = Path(output, _WORK_FOLDER, origin).absolute()
    shards = make_shards(items, work)
    with open_executor(jobs, scheduler) as executor:

        def prepare(speed: float) -> list[tuple[int, list]]:
            return list(executor.map(methodcaller("prepare", model, pronouncer, speed, copies), shards))

        frames = 0
        skipped = []
        for shard_frames, shard_skipped in prepare(1):
            frames += shard_frames
            skipped += [Failure(id=key, error=VinsaError(message)) for key, message in shard_skipped]
        report_skipped(skipped, len(items))
        front_end = model.front_end
        _log.info("Training on %.1f minutes at %d Hz.", frames * front_end.frame_seconds / 60, front_end.sample_rate)
        plan = plan_iterations(frames, len(phones), states, gaussians)
        if plan[-1].all_speeds:
            for speed in OTHER_SPEEDS:
                prepare(speed)
        examples = [partial(stored_examples, shard.stem) for shard in shards]
        model = _train(model, plan, examples, work / f"model-{states}-{gaussians}", executor, progress)
    save_model(replace(model, dictionary=Path(dictionary) if dictionary else None), output, overwrite=overwrite)
    shutil.rmtree(Path(output, _WORK_FOLDER), ignore_errors=True)
    return load_model(output)


def _write_letter_dictionary(items: list[Transcribed | Failure], output: StrPath) -> Path:
    scripts = (read_script(item.text, str.isalpha, english=False) for item in without_failures(items, []))
    words = {word.lower() for script in scripts for piece in script for reading in piece.readings for word in reading}
    spellings = {word: [letter for letter in word if category(letter)[0] in "LM"] for word in sorted(words)}
    require(any(spellings.values()), "The transcripts have no letters to serve as phones. Check them.")
    lines = [" ".join([word, *letters]) for word, letters in spellings.items() if letters]
    path = Path(output, _WORK_FOLDER, DICTIONARY_FILE)
    write_lines(path, lines)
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
        rows = np.array(model.front_end.projection or [[1.0]])
        stretch = np.linalg.slogdet(rows @ rows.T)[1] / 2  # counted in, so that rescaled features do not seem worse
        model, tally = iterate(model, iteration, shards, executor)
        unseen = [name for name, moves in zip(model.hmms.phones, tally.moves, strict=True) if not moves.any()]
        notes = {"done": number, "failed": list(dict.fromkeys(tally.failed)), "unseen": unseen}
        write_model(model, latest, notes)
        fit = "" if number == 1 else f", log-likelihood {tally.likelihood / tally.frames + stretch:.3f} a frame"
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
    sources = {item.utterance.source: item.utterance for item in items if isinstance(item, Scripted)}
    audio = [source_digest(sources[source]) for source in sorted(sources)]
    return fingerprint(list(map(repr, items)), audio, settings)[:16]
