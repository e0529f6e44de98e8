"""Mixing language models."""

import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np

from lm.adaptive.cache import DEFAULT_CACHES, Cache
from lm.adaptive.weights import estimate_weights, token_probabilities
from lm.automaton import Automaton
from lm.classes.model import ClassModel
from lm.model import LanguageModel, read_for
from lm.ngram.compile import to_automaton, to_backoff_model
from lm.ngram.merge import merge_ngrams
from lm.ngram.smoothing import METHODS, train_ngram
from lm.text.corpus import Corpus, Text, in_layout, read_nonempty_corpus
from lm.text.prose import as_spoken
from lm.text.vocabulary import Vocabulary, case_of
from vinsa_support.errors import collecting_warnings, require, warn
from vinsa_support.type_checks import checks_types

_DRAWN_WORDS = 5_000_000
_CHECKED_SENTENCES = 1000
_DRAWN_ORDER = 5
_DRAWN_CUT_OFFS = (2, 3)


@checks_types
def mixture_weights(models: Sequence[LanguageModel], dev: Text, *, layout: str | None = None) -> list[float]:
    """Return the weights under which held-out text is most likely.

    Args:
        models: The language models.
        dev: Held-out text.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
    """
    dev = in_layout(dev, layout)
    models = _in_one_case(models)
    return list(estimate_weights(token_probabilities(models, _held_out(models, dev)), strength=0.1).tolist())


def _held_out(models: Sequence[LanguageModel], dev: Text) -> Corpus:
    vocabulary = Vocabulary(word for model in models for word in model.vocabulary)
    return read_for(vocabulary, dev, any(model.takes_dialogue_state for model in models))


@checks_types
def mix(
    models: Sequence[LanguageModel],
    weights: Sequence[float] | None = None,
    *,
    dev: Text | None = None,
    caches: Sequence[Cache] = (),
    schedule: str = "size",
    merge: bool = True,
    one_pass: bool = False,
    layout: str | None = None,
    normalize: bool | None = None,
) -> LanguageModel:
    """Interpolate models, and caches. Give weights, or held-out text to find them on.

    N-grams alone are merged into one that decodes in the first pass, unless `merge` is off. Anything
    else is interpolated exactly, for rescoring; weights from `dev` then depend on the length of the
    history and on the size of each cache. The schedule `rosenfeld` sets them by his equation 40.
    With `one_pass`, any finite-state model is merged too, as a 5-gram of five million words drawn from it.

    Args:
        models: The language models.
        weights: One for each model. By default they are equal.
        dev: Held-out text on which to find them.
        caches: To add to the mixture.
        schedule: How weights follow the history: `size` or `rosenfeld`.
        merge: Merge n-grams into one.
        one_pass: Merge other finite-state models too.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
        normalize: Turn the text into spoken words, or never. By default it is read as the models' words are.
    """
    dev = None if dev is None else in_layout(dev, layout)
    require(models, "Give at least one model.")
    models = _in_one_case(models)
    if dev is not None:
        dev = _held_out(models, dev if normalize is None else read_nonempty_corpus(as_spoken(dev, normalize)))
    if one_pass:
        require(merge and not caches and schedule == "size", "A one-pass mixture is merged, and has no caches.")
        models = [as_ngram(model, dev) for model in models]
    chosen = chosen_weights(models, weights, dev)
    if merge and all(map(_is_ngram, models)) and not caches and schedule == "size":
        return to_automaton(merge_ngrams([to_backoff_model(model.automaton()) for model in models], chosen))
    from lm.adaptive.mixture import Mixture  # imports numba

    mixture = Mixture(models, chosen, caches, schedule)
    require(schedule == "size" or (dev is None and weights is None), "Rosenfeld's schedule sets all the weights.")
    return mixture if dev is None else mixture.fitted(dev)


def _is_ngram(model: LanguageModel) -> bool:
    return isinstance(model, Automaton) and model.is_ngram


def as_ngram(model: LanguageModel, held_out: Text | None = None) -> Automaton:
    """Return an n-gram as it is, and any other finite-state model as an n-gram of words drawn from it.

    A warning says what that costs, on the held-out text or else on further sentences drawn from the model.
    """
    if _is_ngram(model):
        return model.automaton()
    from lm.scoring.evaluation import perplexity
    from lm.scoring.sampling import sample, sampled_corpus  # imports numba

    # Kneser-Ney does worse, since a sample's rare n-grams are noise, and it leans on those.
    with collecting_warnings():  # of a text that the user never gave
        ngram = train_ngram(sampled_corpus(model, _DRAWN_WORDS), _DRAWN_ORDER, METHODS["katz"], _DRAWN_CUT_OFFS)
        text = sample(model, _CHECKED_SENTENCES, seed=2) if held_out is None else held_out
        before = perplexity(model, text).perplexity
        after = perplexity(ngram, text).perplexity
    loss = f"its perplexity goes from {before:.1f} to {after:.1f}"
    if held_out is None:
        loss = f"On sentences drawn from it, {loss}. Real text loses more, which held-out text as --dev would show."
    else:
        loss = f"On the held-out text, {loss}."
    warn(
        f"The {model.kind} model is approximated by a {_DRAWN_ORDER}-gram of plain words. {loss} To keep it whole, "
        "mix it by `vinsa lm mix` without --one-pass, and give that as --rescore."
    )
    return ngram


@checks_types
def with_cache(model: LanguageModel) -> LanguageModel:
    """Add the default caches to a model, as `--cache` does.

    Args:
        model: The language model.
    """
    return mix([model], caches=DEFAULT_CACHES)


def chosen_weights(models: Sequence[LanguageModel], weights: Sequence[float] | None, dev: Text | None) -> list[float]:
    require(
        not any(model.spells_any_word for model in models),
        "A neural model cannot be mixed ahead of time. Give it as --rescore, which interpolates it with the n-gram.",
    )
    require(weights is None or dev is None, "Give weights or held-out text, not both.")
    shared = set.intersection(*(set(model.vocabulary) for model in models))
    if 10 * (len(shared) - 3) < min(len(model.vocabulary) for model in models) - 13:
        warn("The models share almost no words. Check that they agree in case.")
    if dev is not None:
        found = mixture_weights(models, dev) if len(models) > 1 else [1.0]
        if len(found) > 1:
            logging.getLogger("vinsa").info("Weights: %s", ",".join(f"{weight:.3f}" for weight in found))
        return found
    given = np.ones(len(models)) if weights is None else np.asarray(weights, float)
    usable = given.shape == (len(models),) and np.isfinite(given).all() and given.min() >= 0 and given.sum() > 0
    require(usable, f"Give {len(models)} weights, one for each model, none below 0.")
    return list((given / given.sum()).tolist())


def _in_one_case(models: Sequence[LanguageModel]) -> Sequence[LanguageModel]:
    """Return the models, in lower case if their cases differ. Only a finite-state one can be respelled."""
    cases = [case_of(model.vocabulary) for model in models]
    if len(set(cases)) < 2:
        return models
    return [
        in_lower_case(model.automaton()) if case != "lower" and isinstance(model, Automaton | ClassModel) else model
        for model, case in zip(models, cases, strict=True)
    ]


def in_lower_case(model: Automaton) -> Automaton:
    """Return the model with its words in lower case, except those that differ only in case."""
    words = model.vocabulary.words
    uses = Counter(word.lower() for word in words)
    lowered = Vocabulary(word.lower() if uses[word.lower()] == 1 else word for word in words)
    return Automaton(lowered, model.arcs, model.start_state, history_starts=model.history_starts)
