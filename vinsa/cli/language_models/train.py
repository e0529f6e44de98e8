"""`vinsa lm train`"""

from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import lm
from lm.building.options import DISCOUNTS, METHODS, TrainOptions
from vinsa.cli.batch import DICTIONARY, Jobs, Scheduler
from vinsa.cli.console import progress
from vinsa.cli.language_models.shared import Output, Texts, names, numbers, open_model, report_written
from vinsa_support.errors import some_of, warn

if TYPE_CHECKING:
    import numpy as np

_DEFAULT = TrainOptions()
_UNPRONOUNCEABLE_SHARE = 0.08
OPTION_GROUPS = {
    "The model": "output order method",
    "Text and vocabulary": "normalize vocabulary vocabulary_size open_vocabulary dictionary",
    "Smoothing and size": "min_counts add prune_threshold prune_size",
    "The VNSA": "discount alpha beta folds",
    "Classes": "classes rules inherit phrases clusters class_weights leaves",
    "Maximum entropy": (
        "distances triggers triggers_per_word trigger_window trigger_text trainer iterations variance prior"
    ),
    "Other adaptive models": "cache_size topics documents dev",
    "Memory and cores": "memory jobs scheduler",
}


def train(
    texts: Texts,
    output: Output,
    order: Annotated[int, Option(help="The longest n-gram.")] = _DEFAULT.order,
    method: Annotated[str, Option(help=f"One of: {', '.join(METHODS)}.")] = _DEFAULT.method,
    normalize: Annotated[bool, Option("--normalize", help="Turn English prose into spoken form first.")] = False,
    vocabulary: Annotated[Path | None, Option(help="Model only the words in this list.")] = None,
    vocabulary_size: Annotated[int | None, Option(help="Model only this many of the commonest words.")] = None,
    open_vocabulary: Annotated[bool, Option("--open-vocabulary", help="Model all other words as <unk>.")] = False,
    min_counts: Annotated[str, Option(help="Cut-offs from bigrams up, such as 1,2.")] = "",
    add: Annotated[float, Option(help="additive: what is added to each count.")] = _DEFAULT.add,
    prune_threshold: Annotated[float | None, Option(help="As in `lm prune`.")] = None,
    prune_size: Annotated[int | None, Option(help="As in `lm prune`.")] = None,
    discount: Annotated[str, Option(help=f"vnsa: one of {', '.join(DISCOUNTS)}.")] = _DEFAULT.discount,
    alpha: Annotated[float | None, Option(help="vnsa: the linear discount. Default: cross-validated.")] = None,
    beta: Annotated[float | None, Option(help="vnsa: the share of growing arcs. Default: cross-validated.")] = None,
    folds: Annotated[int, Option(help="vnsa: folds of cross-validation.")] = _DEFAULT.folds,
    classes: Annotated[Path | None, Option(help="A file of word and phrase classes.")] = None,
    rules: Annotated[Path | None, Option(help="A JSGF grammar whose public rules are classes too.")] = None,
    inherit: Annotated[Path | None, Option(help="Take the probabilities within rules from this n-gram.")] = None,
    phrases: Annotated[int, Option(help="Also find this many phrases by mutual information.")] = 0,
    clusters: Annotated[int | None, Option(help="Find this many word classes by exchange.")] = None,
    class_weights: Annotated[str, Option(help="Members' probabilities: viterbi or uniform.")] = _DEFAULT.class_weights,
    leaves: Annotated[int, Option(help="decision-tree: the most classes of history.")] = _DEFAULT.leaves,
    distances: Annotated[str, Option(help="maxent: distances of further n-grams, or none.")] = "2",
    triggers: Annotated[str, Option(help="maxent: from self,word,stem; or none.")] = ",".join(_DEFAULT.triggers),
    triggers_per_word: Annotated[int, Option(help="maxent: word triggers.")] = _DEFAULT.triggers_per_word,
    trigger_window: Annotated[int, Option(help="maxent: tokens that a trigger lasts.")] = _DEFAULT.trigger_window,
    trigger_text: Annotated[Path | None, Option(help="maxent: choose the word triggers from this other text.")] = None,
    trainer: Annotated[str, Option(help="maxent: lbfgs or gis.")] = _DEFAULT.trainer,
    iterations: Annotated[int, Option(help="maxent: the most iterations.")] = _DEFAULT.iterations,
    variance: Annotated[float, Option(help="maxent: of the Gaussian prior.")] = _DEFAULT.variance,
    prior: Annotated[Path | None, Option(help="maxent: an n-gram, from other text, to stay close to.")] = None,
    cache_size: Annotated[int, Option(help="pos-cache: words for each tag.")] = _DEFAULT.cache_size,
    topics: Annotated[int, Option(help="topics: how many.")] = _DEFAULT.topics,
    documents: Annotated[int, Option(help="retrieval: how many to retrieve.")] = _DEFAULT.documents,
    dev: Annotated[Path | None, Option(help="pos-cache, retrieval: held-out text for the weights.")] = None,
    memory: Annotated[
        str | None, Option(help="kneser-ney: beyond this, such as 300M, counts go to disk. Default: 50%.")
    ] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    dictionary: Annotated[
        Path | None, Option(*DICTIONARY, help="Check the words against this. Default: CMUdict.")
    ] = None,
) -> None:
    """Train a language model."""
    arguments = locals()
    settings: dict[str, Any] = {field.name: arguments[field.name] for field in fields(TrainOptions)} | {
        "min_counts": tuple(numbers(min_counts, "--min-counts", int)),
        "distances": tuple(numbers(distances, "--distances", int)),
        "triggers": names(triggers),
        "prior": prior and open_model(prior),
        "inherit": inherit and open_model(inherit),
    }
    inspect = None if method == "pos-cache" else partial(_check_pronounceable, dictionary, normalize)
    with progress("Training", log_when_piped=True) as show_progress:
        facts = lm.train_to(texts, output, progress=show_progress, inspect=inspect, **settings)
    report_written(facts, output)


def _check_pronounceable(
    path: Path | None, normalized: bool, vocabulary: "lm.Vocabulary", counts: "np.ndarray"
) -> None:
    from decoder.dictionary import read_dictionary
    from vinsa.models.defaults import default_dictionary

    words = vocabulary.words
    counts[vocabulary.numbers([word for word in ("</s>", "<unk>") if word in vocabulary])] = 0
    missing = counts * ((read_dictionary(path) if path else default_dictionary()).find(words) < 0)
    if missing.sum() > _UNPRONOUNCEABLE_SHARE * counts.sum():
        examples = some_of([words[word] for word in (-missing).argsort(kind="stable")[:5] if missing[word]])
        remedy = "Give a dictionary that has them" + ("" if normalized else ", or add --normalize if this is raw prose")
        warn(f"{missing.sum() / counts.sum():.0%} of the text is not in the dictionary, such as: {examples}. {remedy}.")
