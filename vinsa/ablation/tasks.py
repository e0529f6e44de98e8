"""The steps of an ablation that need no audio. Each reads files and writes one; see `steps.Step`."""

from pathlib import Path
from typing import Any

import numpy as np

import lm
from decoder.passes.hypothesis import best_of
from decoder.wer.options import ScoringOptions
from lm.model import LanguageModel
from lm.neural.model import CONTEXT_TOKENS, NeuralModel, read_topic
from lm.scoring.evaluation import read_to_score, scored_tokens
from vinsa.ablation.lattice_sets import load_lattices, load_results, load_tuning, save_results, save_tuning
from vinsa.ablation.models import Described, mixture, open_model, share_of, with_held_out_text
from vinsa.ablation.perplexities import TokenScores, save_token_scores
from vinsa.batch.groups import SessionPlan
from vinsa.corpora.transcripts import as_text
from vinsa.models.defaults import load_lm
from vinsa.recognition.pipeline import Finisher, Request
from vinsa.recognition.transcripts import Decoded
from vinsa.rescorer import Rescorer
from vinsa.tuning.grid import best_weights, error_grid
from vinsa_support.files.reads import bytes_digest


def train(output: Path, text: list[Path], share: float, settings: dict[str, Any], layout: str | None) -> None:
    models: dict[str, Any] = {name: load_lm(settings[name]) for name in ("prior", "inherit") if settings[name]}
    whole = as_text(text, layout)
    lm.save(
        lm.train(whole if share == 1 else share_of(whole, share), **with_held_out_text(settings, layout) | models),
        output,
    )


def mix(output: Path, **described: Any) -> None:
    lm.save(mixture(**described), output)


def measure_text(
    output: Path,
    model: Described,
    text: Path,
    layout: str | None,
    normalize: bool | None,
    neural_context: int = CONTEXT_TOKENS,
    topic: Path | None = None,
) -> None:
    """Store a model's sizes, and its score for each token of a text."""
    opened = open_model(model)
    if isinstance(opened, NeuralModel):
        opened = opened.with_context(neural_context, read_topic(topic) if topic else "")
    sizes = "states", "arcs", "features", "alpha", "beta"
    facts = {name: value for name, value in opened.facts().items() if name in sizes}
    facts["vocabulary_size"] = len(opened.vocabulary)
    if isinstance(opened, lm.ClassModel):
        facts |= opened.sizes_with_members()
    corpus = read_to_score(opened, as_text([text], layout), normalize)
    known, scores = scored_tokens(opened, corpus)
    facts["oov_percent"] = 100 * np.count_nonzero(~known) / (len(known) - len(corpus.sentence_starts))
    arrays = {"known": known.astype(np.uint8), "scores": scores}
    if _sums_over_paths(opened):
        _, arrays["viterbi"] = scored_tokens(opened, corpus, viterbi=True)
    words = " ".join(word for document in corpus.documents() for word in document).lower()
    save_token_scores(output, TokenScores(facts, bytes_digest(words.encode()), opened.is_grammar, **arrays))


def rescore(
    output: Path, parts: list[Path], model: Described, plan: SessionPlan, settings: dict[str, Any], tuned: Path | None
) -> None:
    first_pass, seconds = load_results(parts)
    rescorer = Rescorer(
        open_model(model) if isinstance(model, dict) else model, **settings | (load_tuning(tuned)[0] if tuned else {})
    )
    batch = (Decoded(transcript, [best_of(transcript.lattice)]) for transcript in first_pass if transcript.lattice)
    save_results(
        output,
        Finisher(rescorer.rescoring).finish_all(batch, Request(0, True, plan)),
        seconds,
        rescorer.rescoring.remembers,
    )


def tune_rescoring(
    output: Path, parts: list[Path], references: dict[str, str], spellings: dict[str, str], scoring: ScoringOptions
) -> None:
    grid = error_grid(load_lattices(parts, spellings), references, scoring)
    best = best_weights(grid)
    save_tuning(output, {"lm_weight": best.lm_weight, "word_penalty": best.word_penalty}, grid)


def _sums_over_paths(model: LanguageModel) -> bool:
    automaton = model.skeleton if isinstance(model, lm.ClassModel) else model
    return isinstance(automaton, lm.Automaton) and not automaton.is_ngram
