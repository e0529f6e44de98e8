"""Fit the weights by which results are accepted or refused, on dev sets, and write them into the source.

    python -m recipes.fit_confidences CORPORA WORK

`WORK` keeps each model's scores and measures, so that only what is missing is done again. Empty it after a change to
the measures. The networks need the `neural` and `transformers` extras.
"""

import json
import pickle
import sys
import warnings
from collections.abc import Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_expit

from decoder.logistic import WEIGHTS_FILE, Measures, fitted_weights, probability
from decoder.passes.verifiers import Evidence
from decoder.wer.edits import align_words
from recipes.grammar_cases import RATE, Case, grammar_cases
from vinsa import Recognizer, Transcript, VinsaWarning, train_model
from vinsa.corpora.utterance import given_utterance
from vinsa.recognition.pipeline import Request
from vinsa.results import Failure

TRAINED = "trained"  # stands for a model that is trained here, on speakers who are in no case
SYSTEMS: dict[str, tuple[str, float, dict[str, Any]]] = {  # the family, the share of the recordings, and the options
    "default": ("hmm", 1.0, {}),
    "adapted": ("hmm", 0.15, {"adapt": True}),
    TRAINED: ("hmm", 0.3, {}),
    "neural": ("ctc", 0.3, {"model": "neural"}),
    "wav2vec2": ("ctc", 0.12, {"model": "facebook/wav2vec2-base-960h"}),
    "parakeet": ("ctc", 0.2, {"model": "nvidia/parakeet-ctc-0.6b"}),
}
_MISFIT_WEIGHT = 0.4  # so that about a quarter of all speech counts as outside its grammar
_SHRINKAGE = 1.0


class Example(NamedTuple):
    case: Case  # without its samples
    evidence: Evidence
    is_right: bool
    right_words: np.ndarray  # 1, 0, or NaN where it is not known


def recognizer_of(system: str, corpora: Path, work: Path) -> Recognizer:
    options = SYSTEMS[system][2]
    if system == TRAINED:
        options = {"model": work / TRAINED}
        if not (work / TRAINED / "model.vam").exists():
            train_model(corpora / "librispeech/test", output=work / TRAINED)
    recognizer = Recognizer(grammar=["yes"], reject_below=0, **options)
    if SYSTEMS[system][0] == "ctc":
        recognizer.pipeline.first_pass.scorer.keep_scores(work / f"{system}-scores")
    return recognizer


def examples_of(recognizer: Recognizer, cases: Iterator[Case]) -> Iterator[Example]:
    with_grammar = lru_cache(50)(lambda grammar: recognizer.with_language(grammar=grammar).pipeline)
    for case in cases:
        pipeline = with_grammar(case.grammar)
        (decoded,) = pipeline.decode_all([given_utterance(case.samples, RATE, None)], Request(), jobs=1)
        if not isinstance(decoded, Failure) and (evidence := decoded.segments[0].evidence):
            result = pipeline.finisher.finish(decoded, Request(), None, None)
            yield Example(
                case._replace(samples=np.zeros(0)), evidence, case.is_right(result), _right_words(case, result)
            )


def _right_words(case: Case, result: Transcript) -> np.ndarray:
    if isinstance(case.said, str):
        return np.array(
            [said == heard for said, heard in align_words(case.said.split(), result.text.lower().split()) if heard],
            float,
        )
    known = np.full(len(result.words), np.nan)
    for tag in result.tags:
        said = case.said.get(tag.tag, "").split()
        known[tag.first : tag.stop] = [word in said for word in tag.text.split()]
    return known


def fitted(rows: Sequence[Measures], labels: Sequence[np.ndarray], weights: Sequence[float]) -> dict[str, float]:
    """Return the weights of a logistic model. Each row has the measures of several results, which share its weight."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    pairs = list(zip(rows, labels, strict=True))
    table = np.array(
        [np.concatenate([np.broadcast_to(row.get(name, 0), len(each)) for row, each in pairs]) for name in names], float
    ).T
    label = np.concatenate(labels)
    weight = np.repeat(weights, list(map(len, labels))) * np.isfinite(label)
    sign = 2 * np.nan_to_num(label) - 1
    mean = table.mean(axis=0)
    spread = table.std(axis=0) + 1e-9
    standard = np.column_stack([(table - mean) / spread, np.ones(len(table))])

    def cost(slopes: np.ndarray) -> tuple[float, np.ndarray]:
        margins = sign * (standard @ slopes)
        gradient = standard.T @ (-weight * sign * expit(-margins)) + 2 * _SHRINKAGE * slopes
        return -weight @ log_expit(margins) + _SHRINKAGE * slopes @ slopes, gradient

    *slopes, bias = minimize(cost, np.zeros(len(names) + 1), jac=True, method="L-BFGS-B").x
    found = dict(zip(names, slopes / spread, strict=True)) | {"bias": bias - (slopes / spread) @ mean}
    return {name: float(f"{value:.4g}") for name, value in found.items()}


def fit_family(family: str, examples: Sequence[Example]) -> None:
    weights = [1.0 if each.case.fits else _MISFIT_WEIGHT for each in examples]
    of_words = [{**each.evidence.words, **each.evidence.sentence} for each in examples]
    fitted_weights()[f"{family} word"] = fitted(of_words, [each.right_words for each in examples], weights)
    of_sentences = [
        each.evidence.with_confidences(probability(f"{family} word", measures))
        for each, measures in zip(examples, of_words, strict=True)
    ]
    labels = [np.array([each.is_right], float) for each in examples]
    fitted_weights()[f"{family} sentence"] = fitted(of_sentences, labels, weights)


def measured(system: str, corpora: Path, work: Path) -> list[Example]:
    path = work / f"{system}.pickle"
    if not path.exists():
        cases = grammar_cases(corpora, "dev", SYSTEMS[system][1])
        path.write_bytes(pickle.dumps(list(examples_of(recognizer_of(system, corpora, work), cases))))
    return list(pickle.loads(path.read_bytes()))


def main(corpora: Path, work: Path) -> None:
    work.mkdir(exist_ok=True)
    warnings.simplefilter("ignore", VinsaWarning)
    for family in "hmm", "ctc":
        systems = [name for name, (kind, _, _) in SYSTEMS.items() if kind == family]
        fit_family(family, [each for system in systems for each in measured(system, corpora, work)])
    WEIGHTS_FILE.write_text(json.dumps(fitted_weights(), indent=1) + "\n")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
