"""Adaptation: a feature transform from a speaker's first pass, or a new model from transcribed audio."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from acoustic.adaptation.fmllr import Evidence, estimate_transform
from acoustic.adaptation.means import maximum_a_posteriori, mllr
from acoustic.alignment.aligned import align_features
from acoustic.folder import load_model, save_model
from acoustic.model import AcousticModel
from acoustic.statistics import Statistics
from decoder.alignment import Pronouncer
from decoder.dictionary import Dictionary
from vinsa.aligner import Aligner
from vinsa.first_pass import FirstPass
from vinsa.results import Failure
from vinsa.transcribed import find_transcribed, report_skipped, without_failures
from vinsa_support.errors import StrPath, VinsaError, require, warn
from vinsa_support.threads import one_blas_thread

METHODS = ("mllr+map", "mllr", "map")
MOST_FRAMES = 30_000  # of a speaker, for a feature transform; more adds little
_LEAST_FRAMES = 100
_SILENCE_WEIGHT = 0.0


def first_pass_evidence(
    first_pass: FirstPass, model: AcousticModel, pronouncer: Pronouncer, audio: Iterable[np.ndarray]
) -> list[Evidence]:
    """The frames of a recording with their states under the first pass's words, each trusted as far as its word."""
    found: list[Evidence] = []
    with one_blas_thread():
        for _, _, features in first_pass.segments(audio):
            words = first_pass.decode(features, 0.0).words
            try:
                aligned = align_features(model, features, pronouncer([word.word for word in words]))
            except VinsaError:
                continue
            weights = np.array([*(word.confidence or 0.0 for word in words), _SILENCE_WEIGHT])[aligned.words]
            used = (weights > 0) & ~features.blank
            found.append(Evidence(features.vectors[used], aligned.states[used], weights[used]))
            if sum(len(own.states) for own in found) > MOST_FRAMES:
                break
    return found


def speaker_transform(model: AcousticModel, evidence: Iterable[Evidence]) -> np.ndarray | None:
    kept, frames = [], 0
    for own in evidence:
        if frames < MOST_FRAMES:
            kept.append(own)
            frames += len(own.states)
    with one_blas_thread():
        return (
            estimate_transform(model.mixtures, Evidence(*map(np.concatenate, zip(*kept, strict=True))))
            if kept
            else None
        )


def adapt_model(
    data: StrPath,
    output: StrPath,
    *,
    model: StrPath | AcousticModel | None = None,
    dictionary: StrPath | Dictionary | None = None,
    text: StrPath | None = None,
    method: str = "mllr+map",
    jobs: int | None = None,
    allow_commands: bool = False,
) -> AcousticModel:
    """Adapt a model to a folder of transcribed audio, and write it to the folder `output`.

    MLLR moves all the means together and needs seconds of speech; MAP moves each on its own and gains
    from minutes. Both move less the less speech there is.
    """
    require(method in METHODS, f"The method must be one of {', '.join(METHODS)}, not {method!r}.")
    items, aligner = find_transcribed(data, text, allow_commands), Aligner(model=model, dictionary=dictionary)
    adapted, skipped = aligner._model, list[Failure]()
    results = without_failures(aligner._frames_of(items, jobs), skipped)
    frames = [(own.vectors[~own.blank], aligned.states[~own.blank]) for own, aligned in results]
    report_skipped(skipped, len(items))
    is_silence = np.zeros(len(adapted.mixtures.means[0]), int)
    is_silence[adapted.mixtures.codebook[adapted.hmms.states[adapted.hmms.base_phone == adapted.hmms.silence]]] = 1
    if (
        sum(np.count_nonzero(is_silence[adapted.mixtures.codebook[states]] == 0) for _, states in frames)
        < _LEAST_FRAMES
    ):
        warn("There is under a second of speech, which is too little to adapt to. The model is written unchanged.")
        method = ""
    for step in filter(None, method.split("+")):
        statistics = Statistics(adapted.mixtures)
        for vectors, states in frames:
            statistics.gather(vectors, states)
        adapted = replace(
            adapted, mixtures=mllr(statistics, is_silence) if step == "mllr" else maximum_a_posteriori(statistics)
        )
    save_model(adapted, output)
    return load_model(output)
