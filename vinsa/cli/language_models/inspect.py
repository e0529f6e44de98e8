"""The `lm` commands that measure or describe a model."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Exit, Option

import lm
from vinsa.cli.console import AsJson, Layout, Normalize, print_json
from vinsa.cli.language_models.shared import EditedClasses, Model, open_model, text_of

if TYPE_CHECKING:
    from lm.model import LanguageModel
    from lm.text.corpus import Corpus


def ppl(
    model: Model,
    text: Annotated[
        Path, Argument(metavar="TEXT", help="A text with a sentence on each line, transcripts or a corpus.")
    ],
    as_json: AsJson = False,
    viterbi: Annotated[bool, Option("--viterbi", help="Take the best path, not the sum; show the gap too.")] = False,
    per_word: Annotated[bool, Option("--per-word", help="Show each word's natural-log probability.")] = False,
    score_unknown: Annotated[bool, Option("--score-unknown", help="Count OOVs too, as <unk>.")] = False,
    normalize: Normalize = None,
    classes: EditedClasses = None,
    cache: Annotated[bool, Option("--cache", help="Add caches of each document's recent words.")] = False,
    layout: Layout = None,
) -> None:
    """Measure perplexity. Sentence ends count as tokens; OOVs do not."""
    from lm.scoring.evaluation import read_to_score

    opened = lm.with_cache(open_model(model, classes)) if cache else open_model(model, classes)
    corpus = read_to_score(opened, text_of(text, layout=layout), normalize)
    result = lm.perplexity(opened, corpus, viterbi=viterbi, score_unknown=score_unknown)
    record: dict[str, Any] = dict(vars(result))
    lines = [f"Perplexity {result.perplexity:.2f} ({result.tokens} tokens, {result.oovs} OOVs)"]
    if result.impossible:
        lines.append(f"The model gives {result.impossible} of those tokens no probability, so it needs smoothing.")
    if opened.spells_any_word:
        lines.append(
            "That is per word, and over every word. A model with a closed vocabulary leaves out its OOVs and spends no "
            "probability on unlisted words, so its figure is lower than a fair comparison would give."
        )
    if viterbi:
        forward = lm.perplexity(opened, corpus, score_unknown=score_unknown).perplexity
        record |= {"forward_perplexity": forward, "non_determinism": result.perplexity - forward}
        lines.append(
            f"That is by the best path. Forward {forward:.2f}; non-determinism {record['non_determinism']:.2f}"
        )
    if per_word:
        record["words"] = _word_scores(opened, corpus, viterbi)
        lines[:0] = map(_shown, record["words"])
    if as_json:
        print_json({name: None if _is_not_finite(value) else value for name, value in record.items()})
    else:
        print(*lines, sep="\n")


def _is_not_finite(value: object) -> bool:
    return isinstance(value, float) and not math.isfinite(value)


def _word_scores(model: "LanguageModel", corpus: "Corpus", viterbi: bool) -> list[dict[str, Any]]:
    scores = model.automaton().token_scores(corpus, best_path=True) if viterbi else model.token_scores(corpus)
    words = (word for document in corpus.documents() for word in document)

    def is_unknown(word: str) -> bool:
        return word not in model.vocabulary and not model.spells_any_word

    return [
        {"word": word, "log_probability": score if math.isfinite(score) else None, "oov": is_unknown(word)}
        for word, score in zip(words, scores.tolist(), strict=True)
    ]


def _shown(score: dict[str, Any]) -> str:
    cells = [score["word"], "-inf" if score["log_probability"] is None else f"{score['log_probability']:.4f}"]
    if score["oov"]:
        cells.append("OOV")
    line = "\t".join(cells)
    return f"{line}\n" if score["word"] == "</s>" else line


def info(model: Model, as_json: AsJson = False) -> None:
    """Show a model's kind and size."""
    facts = open_model(model).facts()
    if as_json:
        print_json(facts)
    else:
        print(*(f"{name.replace('_', ' ')}: {value}" for name, value in facts.items()), sep="\n")


def check(
    model: Model,
    tolerance: Annotated[float, Option(min=0, help="How far from one a total may be.")] = 1e-3,
    as_json: AsJson = False,
) -> None:
    """Check that every state sums to one. Exits 1 if not."""
    error = lm.normalization_error(open_model(model))
    if as_json:
        print_json({"normalized": error <= tolerance, "worst_error": error})
    else:
        print(f"{'Every' if error <= tolerance else 'Not every'} state sums to one; the worst is off by {error:.2g}.")
    if not error <= tolerance:
        raise Exit(1)


def sample(
    model: Model,
    count: Annotated[int, Option("-n", "--count", min=0, max=10**7, help="How many sentences to draw.")] = 10,
    seed: Annotated[int | None, Option(min=0, help="The same seed draws the same sentences.")] = None,
) -> None:
    """Draw random sentences."""
    for sentence in lm.sample(open_model(model), count, seed=seed):
        print(sentence)
