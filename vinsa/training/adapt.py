"""Adapting a model of Gaussians to transcribed audio."""

import os
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from acoustic.adaptation.means import maximum_a_posteriori, mllr
from acoustic.adaptation.noise import with_noise_learnt
from acoustic.alignment.aligned import align_scores
from acoustic.audio.noises import LEARNING_DECIBELS, NoisyCopies
from acoustic.gmm.folder import MODEL_FILE, load_model, model_outputs, save_model
from acoustic.gmm.mixtures import Mixtures
from acoustic.gmm.model import GaussianModel
from acoustic.gmm.statistics import Statistics
from decoder.dictionary import Dictionary
from decoder.pronouncer import Pronouncer
from vinsa.corpora.transcribed import (
    Scripted,
    find_transcribed,
    report_skipped,
    whole_speech,
    with_scripts,
    without_failures,
)
from vinsa.families import family_of
from vinsa.models.loading import open_acoustic
from vinsa.models.new_words import read_new_words
from vinsa.options import InputOptions, WordSource
from vinsa.results import Failure, failure
from vinsa.training.shards import noisy_copies
from vinsa_support.errors import StrPath, VinsaError, require
from vinsa_support.files.outputs import InputFiles
from vinsa_support.files.result_folder import ResultFolder
from vinsa_support.parallel.threads import map_in_threads, one_blas_thread
from vinsa_support.type_checks import checks_types

METHODS = ("mllr+map", "mllr", "map")
_LEAST_FRAMES = 100
_SHARES = 8
_NOISY_COPIES = 3


class _Frames(NamedTuple):
    vectors: np.ndarray
    states: np.ndarray
    noisy: list[np.ndarray]  # the vectors of copies with noise, which take the states of the clean speech


@checks_types
def adapt_model(
    data: StrPath,
    output: StrPath,
    *,
    model: StrPath | GaussianModel | None = None,
    dictionary: StrPath | Dictionary | None = None,
    text: StrPath | None = None,
    method: str | None = None,
    jobs: int | None = None,
    allow_commands: bool = False,
    overwrite: bool = False,
    words: WordSource | None = None,
    english: bool = True,
    noise: StrPath | None = None,
    snr: Sequence[float] = LEARNING_DECIBELS,
    layout: str | None = None,
) -> GaussianModel:
    """Adapt a model to transcribed audio.

    MLLR moves all the means together and needs seconds of speech; MAP moves each on its own and gains
    from minutes. Both move less the less speech there is.

    Args:
        data: A corpus in any layout, or one recording.
        output: The model folder to write.
        model: A model of Gaussians, or its folder. By default the US English one.
        dictionary: Pronunciations, or their file. By default the model's own, or CMUdict.
        text: The transcripts, if the corpus does not hold them.
        method: How to adapt to the speaker: `mllr`, `map` or `mllr+map`. The default is the last, but with `noise`
            it is to learn the noise alone.
        jobs: How many cores to use. By default all.
        allow_commands: Run the `command |` entries of a `wav.scp`, which are otherwise refused.
        overwrite: Replace files in the output folder that were edited, or are not Vinsa's.
        words: Pronunciations to add, as lines of `word = PH ON ES` or a file of them.
        english: Whether numbers, signs and abbreviations are read as English.
        noise: A recording of noise, or a folder of them, for the model to learn.
        snr: The least and the most dB by which the noise lies below the speech.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
    """
    require(method in (None, *METHODS), f"The method must be one of {', '.join(METHODS)}, not {method!r}.")
    items = find_transcribed(data, text, InputOptions(allow_commands=allow_commands), layout)
    source = Path(model, MODEL_FILE) if isinstance(model, str | os.PathLike) else None
    folder = ResultFolder(output, overwrite, InputFiles(source, dictionary, text, words))
    family = family_of(open_acoustic(model))
    require(family.adapter(), "Only a model of Gaussians can be adapted. Name one, or leave the model out.")
    adapted: GaussianModel = family.model
    copies = noisy_copies(noise, snr, adapted.sample_rate)
    skipped: list[Failure] = []
    lexicon = family.lexicon(dictionary, read_new_words(words or ()).pronunciations)
    model_outputs(folder, adapted.dictionary)  # so that a refusal comes before the work
    scripted, pronouncer = with_scripts(items, partial(family.known_text.read, lexicon, english))
    frames = list(
        without_failures(map_in_threads(partial(_aligned_frames, adapted, pronouncer, copies), scripted, jobs), skipped)
    )
    report_skipped(skipped, len(items))
    is_silence = np.zeros(len(adapted.mixtures.means[0]), int)
    is_silence[adapted.mixtures.codebook[adapted.hmms.states[adapted.hmms.base_phone == adapted.hmms.silence]]] = 1
    if (
        sum(np.count_nonzero(is_silence[adapted.mixtures.codebook[each.states]] == 0) for each in frames)
        < _LEAST_FRAMES
    ):
        raise VinsaError("There is under a second of speech, which is too little to adapt to. Give more.")
    if method != "" and copies:
        clean = _statistics(adapted.mixtures, [(each.vectors, each.states) for each in frames], jobs)
        noisy = _statistics(adapted.mixtures, [(copy, each.states) for each in frames for copy in each.noisy], jobs)
        adapted = replace(adapted, mixtures=with_noise_learnt(clean, noisy), normalized=None)
    if method is None:
        method = "" if copies else METHODS[0]
    for step in filter(None, method.split("+")):
        statistics = _statistics(adapted.mixtures, [(each.vectors, each.states) for each in frames], jobs)
        mixtures = mllr(statistics, is_silence) if step == "mllr" else maximum_a_posteriori(statistics)
        adapted = replace(adapted, mixtures=mixtures, normalized=None)  # those would undo it under `--adapt`
    save_model(adapted, output, overwrite=overwrite)
    return load_model(output)


def _statistics(mixtures: Mixtures, frames: list[tuple[np.ndarray, np.ndarray]], jobs: int | None) -> Statistics:
    """Gather in a fixed number of shares, so that the number of cores cannot change the sums."""

    def gathered(first: int) -> Statistics:
        share = Statistics(mixtures)
        for vectors, states in frames[first::_SHARES]:
            share.gather(vectors, states)
        return share

    total = Statistics(mixtures)
    for share in map_in_threads(gathered, range(min(_SHARES, len(frames))), jobs):
        total.occupancy += share.occupancy
        for sums, more in zip(total.sums, share.sums, strict=True):
            sums += more
    return total


def _aligned_frames(
    model: GaussianModel, pronouncer: Pronouncer, copies: NoisyCopies | None, item: Scripted | Failure
) -> _Frames | Failure:
    if isinstance(item, Failure):
        return item
    try:
        with one_blas_thread():
            samples = whole_speech(item.utterance, model.sample_rate, model.front_end.trimming).samples
            features = model.normalizer.features([samples])
            graph = pronouncer.graph(pronouncer(item.readings))
            aligned = align_scores(graph, model.scores(features), pronouncer.width)
            vectors: list[np.ndarray] = []
            if copies:
                noisy = (copies.copy(samples, item.utterance.id, number) for number in range(_NOISY_COPIES))
                vectors += (model.normalizer.features([each]).vectors for each in noisy)
    except VinsaError as error:
        return failure(item.utterance.id, error)
    audible = ~features.dropout
    return _Frames(features.vectors[audible], aligned.columns[audible], [each[audible] for each in vectors])
