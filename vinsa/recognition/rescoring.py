"""The rescoring stage: the second passes that the options describe, and then any new weights."""

import os
from dataclasses import dataclass, field, replace
from typing import Any, cast

from decoder.passes.hypothesis import Hypothesis, best_of
from decoder.passes.second_passes import (
    History,
    IslandPass,
    NeuralPass,
    ParsingPass,
    RecentWordPass,
    SecondPass,
    WordModelPass,
)
from lm.building.mixing import with_cache
from lm.grammar.model import Grammar
from lm.model import LanguageModel
from lm.neural.model import NeuralModel, read_topic
from vinsa.models.defaults import english_lm, load_lm_to_decode
from vinsa.options import RescoringOptions
from vinsa_support.errors import VinsaError, option, require, warn
from vinsa_support.hub import is_network
from vinsa_support.settings import given_only

CACHE_SCALE = 0.0  # caches of n-grams that were only recognised repeat more errors than they mend


@dataclass(frozen=True)
class Rescoring:
    passes: tuple[SecondPass, ...] = ()
    model: LanguageModel | None = None  # the one whose state a session keeps
    weights: dict[str, Any] = field(default_factory=dict)  # fields of the lattice to replace
    cache_scale: float = CACHE_SCALE

    @property
    def changes_scores(self) -> bool:
        return bool(self.passes or self.weights)

    @property
    def remembers(self) -> bool:
        """Whether a session's utterances depend on those before them."""
        return any(each.remembers for each in self.passes)

    def rescore(self, key: str, segment: Hypothesis, history: History) -> Hypothesis:
        """Return the rescored segment.

        New weights come last, as in tuning. Searching with them would reach paths that tuning never saw.
        """
        if not (segment.has_lattice and self.changes_scores):
            return segment
        lattice = segment.lattice
        for second_pass in self.passes:
            rescored = second_pass.rescore(lattice, history)
            if rescored is None:
                warn(f"{key}: the rescoring model allows none of the lattice's paths, so the first pass stands.")
            lattice = rescored or lattice
        lattice = replace(lattice, **self.weights)
        return segment._replace(words=best_of(lattice).words, lattice=lattice)


def has_neural_lm(options: RescoringOptions) -> bool:
    """Return whether the second pass will have a neural LM, without loading it."""
    return getattr(options.rescore, "is_neural", False) or is_network(options.rescore)


def load_rescoring_model(source: Any, device: str | None = None) -> LanguageModel | None:
    if is_network(source):
        return NeuralModel(os.fspath(source), device)
    return None if source is None else load_lm_to_decode(source)


def rescoring_for(
    options: RescoringOptions, loaded: LanguageModel | None, first_model: LanguageModel | None = None
) -> Rescoring:
    """Return the stage for the model that `rescore` names. Without a word model there, caches join the first pass's."""
    neural = cast(NeuralModel, loaded) if loaded and loaded.is_neural else None
    model = None if neural else loaded
    require(neural or not options.topic, f"A topic needs a neural LM. Name one with {option('rescore', 'lm=')}.")
    uncached = model
    if options.cache:
        uncached = model or first_model or (english_lm() if neural else None)
        if uncached is None:
            raise VinsaError(f"A cache needs a model to add to. Give {option('rescore', 'lm=')}.")
        model = with_cache(uncached)
    require(model or not options.sum_paths, f"Summing paths needs a model. Give {option('rescore', 'lm=')}.")
    passes: list[SecondPass] = []
    if options.islands:
        require(model and model.is_grammar, "Island-driven rescoring needs a grammar as its model, with no cache.")
        passes.append(IslandPass(cast(Grammar, model)))
    elif model:
        passes.append(
            ParsingPass(model) if model.is_grammar else WordModelPass(model, options.sum_paths, uncached or model)
        )
    if model and model.has_caches:
        passes.append(RecentWordPass(model))
    if neural:
        informed = neural.with_context(options.neural_context, read_topic(options.topic) if options.topic else "")
        passes.append(NeuralPass(informed, options.neural_weight, options.neural_effort))
    weights = given_only({"lm_weight": options.rescore_weight, "word_penalty": options.rescore_penalty})
    cache_scale = CACHE_SCALE if options.cache_scale is None else options.cache_scale
    return Rescoring(tuple(passes), model, weights, cache_scale)
