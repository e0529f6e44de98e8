"""Fit the weights by which results are accepted or refused, on dev sets, and write them into the source.

    python -m recipes.fit_confidences CORPORA WORK

`WORK` keeps each model's scores and measures, so that only what is missing is done again. Empty it after a change to
the measures. The networks need the `neural` and `transformers` extras.
"""

import json
import pickle
import re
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
# Of each kind of case, so that about a quarter of all speech counts as outside its grammar. Nobody can refuse a word
# that sounds much like the right one, and few grammars are so unkind.
_WEIGHTS = {"a wrong word": 0.1, "other words, 8 kHz": 0.25, "another length": 0.6, "other words": 1.0}
_WEIGHTS |= {"orders": 4.0, "other drinks": 1.5, "wake words": 2.0, "single words, 8 kHz": 1.5, "another sentence": 2.0}
_FACTORS = 3
_SHRINKAGE = 2.0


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


def fitted(rows: Sequence[Measures], labels: Sequence[np.ndarray], weights: Sequence[float]) -> dict[str, list[float]]:
    """Return the weights of one model. Each row has the measures of several results, which share its weight."""
    names = list(dict.fromkeys(name for row in rows for name in row))
    counts = list(map(len, labels))
    columns = ([np.broadcast_to(row.get(name, 0), n) for row, n in zip(rows, counts, strict=True)] for name in names)
    table = np.array(list(map(np.concatenate, columns)), float).T
    label = np.concatenate(labels)
    weight = np.repeat(weights, counts) * np.isfinite(label)
    mean = table.mean(axis=0)
    spread = table.std(axis=0) + 1e-3
    standard = np.column_stack([np.ones(len(table)), (table - mean) / spread])

    def cost(flat: np.ndarray) -> tuple[float, np.ndarray]:
        slopes = flat.reshape(-1, _FACTORS)
        margins = standard @ slopes
        right = log_expit(margins).sum(axis=1) - 1e-9
        wrong = np.log(-np.expm1(right))
        pulls = weight * np.where(label == 1, -1, np.exp(right - wrong))
        shrunk = np.vstack([np.zeros(_FACTORS), slopes[1:]])
        gradient = standard.T @ (pulls[:, None] * expit(-margins)) + 2 * _SHRINKAGE * shrunk
        return -weight @ np.where(label == 1, right, wrong) + _SHRINKAGE * np.square(shrunk).sum(), gradient.ravel()

    start = np.random.default_rng(0).normal(0, 0.1, (len(names) + 1, _FACTORS))
    start[0] = 2
    bias, *rest = minimize(cost, start.ravel(), jac=True, method="L-BFGS-B").x.reshape(-1, _FACTORS)
    slopes = np.array(rest) / spread[:, None]
    found = {"bias": bias - mean @ slopes, **dict(zip(names, slopes, strict=True))}
    return {name: [round(value, 4) for value in values.tolist()] for name, values in found.items()}


def fit_family(family: str, examples: Sequence[Example]) -> None:
    def weights_of(chosen: Sequence[Example]) -> list[float]:
        return [_WEIGHTS.get(each.case.kind, 1.0) for each in chosen]

    def of_words(example: Example) -> Measures:
        return {**example.evidence.words, **example.evidence.sentence}

    labels = [each.right_words for each in examples]
    fitted_weights()[f"{family} word"] = fitted(list(map(of_words, examples)), labels, weights_of(examples))
    for name, is_lone in ("lone word", True), ("sentence", False):
        chosen = [each for each in examples if (len(each.right_words) == 1) == is_lone]
        rows = [each.evidence.with_confidences(probability(f"{family} word", of_words(each))) for each in chosen]
        labels = [np.array([each.is_right], float) for each in chosen]
        fitted_weights()[f"{family} {name}"] = fitted(rows, labels, weights_of(chosen))


def write_weights() -> None:
    text = json.dumps(fitted_weights(), indent=1)
    WEIGHTS_FILE.write_text(re.sub(r"\[[^\]]*\]", lambda numbers: " ".join(numbers[0].split()), text) + "\n")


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
    write_weights()


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
