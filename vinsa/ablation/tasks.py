"""The steps of an ablation that need no audio. Each reads files and writes one; see `steps.Step`."""

import json
from pathlib import Path
from typing import Any

import lm
from decoder.passes.hypothesis import best_of
from lm.adaptive.cache import Cache
from lm.model import LanguageModel
from lm.neural.model import CONTEXT_TOKENS, NeuralModel, read_topic
from vinsa.ablation.lattice_sets import load_lattices, load_results, load_tuning, save_results, save_tuning
from vinsa.batch.groups import SessionPlan
from vinsa.corpora.transcripts import as_text
from vinsa.models.defaults import load_lm
from vinsa.recognition.pipeline import Finisher, Request
from vinsa.recognition.transcripts import Decoded
from vinsa.rescorer import Rescorer
from vinsa.tuning.grid import best_weights, error_grid
from vinsa_support.errors import VinsaError
from vinsa_support.files.text import write_lines


def train(output: Path, text: list[Path], settings: dict[str, Any], layout: str | None) -> None:
    models: dict[str, Any] = {name: load_lm(settings[name]) for name in ("prior", "inherit") if settings[name]}
    lm.save(lm.train(as_text(text, layout), **_with_held_out_text(settings, layout) | models), output)


def _with_held_out_text(settings: dict[str, Any], layout: str | None) -> dict[str, Any]:
    return settings | {"dev": as_text([settings["dev"]], layout)} if settings.get("dev") else settings


def mix(
    output: Path, models: list[Path | str], caches: list[Cache], settings: dict[str, Any], layout: str | None
) -> None:
    lm.save(lm.mix(list(map(load_lm, models)), caches=caches, **_with_held_out_text(settings, layout)), output)


def measure_text(
    output: Path,
    model: Path | str,
    text: Path,
    layout: str | None,
    neural_context: int = CONTEXT_TOKENS,
    topic: Path | None = None,
) -> None:
    opened = load_lm(model)
    if isinstance(opened, NeuralModel):
        opened = opened.with_context(neural_context, read_topic(topic) if topic else "")
    sizes = "states", "arcs", "features", "alpha", "beta"
    record = {name: value for name, value in opened.facts().items() if name in sizes}
    record["vocabulary_size"] = len(opened.vocabulary)
    try:
        corpus = opened.read_text(as_text([text], layout))
        result = lm.perplexity(opened, corpus)
    except VinsaError:
        if not opened.is_grammar:  # which need not cover any of the text
            raise
    else:
        words = result.tokens + result.oovs + result.impossible - result.sentences
        record |= {
            "perplexity": result.perplexity,
            "oov_percent": 100 * result.oovs / words,
            "impossible": result.impossible,
        }
        if _sums_over_paths(opened):
            record["viterbi_perplexity"] = lm.perplexity(opened, corpus, viterbi=True).perplexity
    write_lines(output, [json.dumps(record)])


def rescore(
    output: Path, parts: list[Path], model: Path | str, plan: SessionPlan, settings: dict[str, Any], tuned: Path | None
) -> None:
    first_pass, seconds = load_results(parts)
    rescorer = Rescorer(model, **settings | (load_tuning(tuned)[0] if tuned else {}))
    batch = (Decoded(transcript, [best_of(transcript.lattice)]) for transcript in first_pass if transcript.lattice)
    save_results(output, Finisher(rescorer.rescoring).finish_all(batch, Request(0, True, plan)), seconds)


def tune_rescoring(output: Path, parts: list[Path], references: dict[str, str], spellings: dict[str, str]) -> None:
    grid = error_grid(load_lattices(parts, spellings), references)
    best = best_weights(grid)
    save_tuning(output, {"lm_weight": best.lm_weight, "word_penalty": best.word_penalty}, grid)


def _sums_over_paths(model: LanguageModel) -> bool:
    automaton = model.skeleton if isinstance(model, lm.ClassModel) else model
    return isinstance(automaton, lm.Automaton) and not automaton.is_ngram
