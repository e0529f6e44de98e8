"""The steps of an ablation. Each reads files and writes one; see `steps.Step`."""

import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import lm
from decoder.lattice.graph import Lattice
from decoder.lattice.tuning import tune_weights
from decoder.search.options import SearchOptions
from lm.adaptive.cache import Cache
from lm.model import LanguageModel
from vinsa.ablation.lattice_sets import load_results, save_results
from vinsa.corpora.finding import find_utterances
from vinsa.corpora.utterance import Utterance
from vinsa.models.defaults import load_lm
from vinsa.models.loading import open_acoustic
from vinsa.recognition.hypotheses import Decoded, best_of
from vinsa.recognition.pipeline import Finisher, Request
from vinsa.recognition.sessions import SessionPlan
from vinsa.recognizer import Recognizer
from vinsa.rescorer import Rescorer
from vinsa_support.errors import VinsaError
from vinsa_support.files import read_bytes
from vinsa_support.text import write_lines


def train(output: Path, text: list[Path], settings: dict[str, Any]) -> None:
    models: dict[str, Any] = {name: load_lm(settings[name]) for name in ("prior", "inherit") if settings[name]}
    lm.save(lm.train(text, **settings | models), output)


def mix(output: Path, models: list[Path | str], caches: list[Cache], settings: dict[str, Any]) -> None:
    lm.save(lm.mix(list(map(load_lm, models)), caches=caches, **settings), output)


def measure_text(output: Path, model: Path | str, text: Path) -> None:
    opened = load_lm(model)
    sizes = "states", "arcs", "features", "alpha", "beta"
    record = {name: value for name, value in opened.facts().items() if name in sizes}
    try:
        corpus = opened.read_text(text)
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


def decode(
    output: Path,
    audio: str,
    part: list[int],
    model: Path | str,
    acoustic: dict[str, Any],
    options: dict[str, Any],
) -> None:
    """Decode one of several equal runs of a folder's utterances, keeping their lattices."""
    found = find_utterances(audio)
    chosen = found[len(found) * part[0] // part[1] : len(found) * (part[0] + 1) // part[1]]
    opened = open_acoustic(**{name: value for name, value in acoustic.items() if name != "dictionary"})
    recognizer = Recognizer(
        model, model=opened, dictionary=acoustic.get("dictionary"), options=SearchOptions(**options)
    )
    for utterance in chosen[:1]:  # compiling and loading are not to be timed
        list(
            recognizer.transcribe_all(
                [replace(utterance, span=(0, 0.1)) if isinstance(utterance, Utterance) else utterance], jobs=1
            )
        )
    save_results(output, recognizer.transcribe_all(chosen, jobs=1, keep_lattice=True), 0.0)


def rescore(
    output: Path, parts: list[Path], model: Path | str, plan: SessionPlan, settings: dict[str, Any], tuned: Path | None
) -> None:
    first_pass, seconds = load_results(parts)
    rescorer = Rescorer(model, **settings | read_weights(tuned))
    batch = (Decoded(transcript, [best_of(transcript.lattice)]) for transcript in first_pass if transcript.lattice)
    save_results(output, Finisher(rescorer.second_pass).finish_all(batch, Request(0, True, plan)), seconds)


def tune(output: Path, parts: list[Path], references: dict[str, str], spellings: dict[str, str]) -> None:
    lattices = {
        transcript.id: respelled(transcript.lattice, spellings)
        for transcript in load_results(parts)[0]
        if transcript.lattice
    }
    best = tune_weights(lattices, references)
    write_lines(output, [json.dumps({"lm_weight": best.lm_weight, "word_penalty": best.word_penalty})])


def read_weights(tuned: Path | None) -> dict[str, Any]:
    return json.loads(read_bytes(tuned)) if tuned else {}


def respelled(lattice: Lattice, spellings: dict[str, str]) -> Lattice:
    return replace(lattice, words=[spellings.get(word.lower(), word) for word in lattice.words])


def _sums_over_paths(model: LanguageModel) -> bool:
    automaton = model.skeleton if isinstance(model, lm.ClassModel) else model
    return isinstance(automaton, lm.Automaton) and not automaton.is_ngram
