"""The second pass: stronger models, which may remember a session, choose again among a lattice's words."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from decoder.lattice.compose import compose
from decoder.lattice.graph import Lattice
from decoder.lattice.search import search_lattice
from lm.building.mixing import with_cache
from lm.grammar.model import Grammar
from lm.model import LanguageModel, State
from lm.neural.model import NeuralModel
from lm.text.vocabulary import MISSING
from vinsa.models.defaults import english_lm, load_lm_to_decode
from vinsa.options import RescoringOptions
from vinsa.recognition.hypotheses import Hypothesis, best_of
from vinsa.recognition.neural_pass import NeuralPass
from vinsa_support.errors import VinsaError, option, require, some_of, warn
from vinsa_support.hub import is_network

_SEARCH_BEAM = 50.0
_SEARCH_WIDTH = 6
_GRAMMAR_WIDTH = 50
CACHE_SCALE = 0.3  # caches that hold recognised words also repeat errors


@dataclass
class SecondPass:
    model: LanguageModel | None = None
    islands: bool = False
    weights: dict[str, float] = field(default_factory=dict)  # fields of the lattice to replace
    cache_scale: float = CACHE_SCALE
    sum_paths: bool = False
    neural: NeuralPass | None = None  # which comes after `model`, and is interpolated with it

    def __post_init__(self) -> None:
        self._warned_of_words = False

    def __reduce__(self) -> tuple:
        return SecondPass, (self.model, self.islands, self.weights, self.cache_scale, self.sum_paths, self.neural)

    @property
    def changes_scores(self) -> bool:
        return bool(self.model or self.neural or self.weights)

    @property
    def remembers(self) -> bool:
        """Whether a session's utterances depend on those before them."""
        return bool((self.model and self.model.is_adaptive) or (self.neural and self.neural.context_tokens))

    def rescore(self, key: str, segment: Hypothesis, state: State, earlier: Sequence[Sequence[str]]) -> Hypothesis:
        """Return the rescored segment.

        New weights come last, as in tuning. Searching with them would reach paths that tuning never saw.
        """
        if not (segment.has_rivals and self.changes_scores):
            return segment
        lattice = self._with_new_scores(key, segment.lattice, state)
        if self.neural:
            lattice = self.neural.rescore(lattice, earlier)
        lattice = replace(lattice, **self.weights)  # type: ignore[arg-type]
        return segment._replace(words=best_of(lattice).words, lattice=lattice)

    def _with_new_scores(self, key: str, lattice: Lattice, state: State) -> Lattice:
        if (model := self.model) is None:
            return lattice
        if self.islands and isinstance(model, Grammar):
            from decoder.lattice.islands import search_from_island  # imports scipy, which plain decoding does without

            rescored = search_from_island(lattice, model)
        elif model.is_grammar:
            rescored = search_lattice(lattice, model, state, math.inf, _GRAMMAR_WIDTH)
        else:
            self._report_unknown_words(lattice, model)
            if not model.is_adaptive and not self.sum_paths:
                rescored = compose(lattice, model.automaton())
            else:
                rescored = search_lattice(lattice, model, state, _SEARCH_BEAM, _SEARCH_WIDTH)
        if rescored is None:
            warn(f"{key}: the rescoring model allows none of the lattice's paths, so the first pass stands.")
        return rescored or lattice

    def _report_unknown_words(self, lattice: Lattice, model: LanguageModel) -> None:
        numbers = model.vocabulary.numbers_in_any_case(lattice.words)
        if MISSING in numbers and not self._warned_of_words:
            self._warned_of_words = True
            unknown = some_of(
                [word for word, number in zip(lattice.words, numbers, strict=True) if number == MISSING], 5
            )
            warn(
                f"The rescoring model lacks words of the first pass, such as: {unknown}. Those keep their "
                "first-pass scores. To avoid that, mix the two models with `vinsa lm mix` or `lm.mix`."
            )


def has_neural_lm(options: RescoringOptions) -> bool:
    """Return whether the second pass will have a neural LM, without loading it."""
    source = options.rescore
    if source is None or isinstance(source, str | os.PathLike | LanguageModel):
        return isinstance(source, NeuralModel) or is_network(source)
    return source.second_pass.neural is not None


def second_pass_for(options: RescoringOptions, first_model: LanguageModel | None = None) -> SecondPass:
    """Return the second pass that the options describe. With no model of its own, caches join the first pass's."""
    source = options.rescore
    if is_network(source):
        source = NeuralModel(os.fspath(source), getattr(options, "device", None))  # type: ignore[arg-type]
    if isinstance(source, NeuralModel):
        second = SecondPass(neural=NeuralPass(source))
    elif source is None or isinstance(source, str | os.PathLike | LanguageModel):
        second = SecondPass(None if source is None else load_lm_to_decode(source))
    else:
        second = source.second_pass
    require(second.neural or not options.topic, f"A topic needs a neural LM. Name one with {option('rescore', 'lm=')}.")
    weights = {"lm_weight": options.rescore_weight, "word_penalty": options.rescore_penalty}
    second = replace(
        second,
        neural=second.neural and second.neural.with_options(options),
        islands=second.islands or options.islands,
        sum_paths=second.sum_paths or options.sum_paths,
        weights=second.weights | {name: value for name, value in weights.items() if value is not None},
        cache_scale=second.cache_scale if options.cache_scale is None else options.cache_scale,
    )
    if options.cache:
        cached_model = second.model or first_model or (english_lm() if second.neural else None)
        if cached_model is None:
            raise VinsaError(f"A cache needs a model to add to. Give {option('rescore', 'lm=')}.")
        second = replace(second, model=with_cache(cached_model))
    has_grammar = isinstance(second.model, Grammar)
    require(has_grammar or not second.islands, "Island-driven rescoring needs a grammar as its model, with no cache.")
    require(second.model or not second.sum_paths, f"Summing paths needs a model. Give {option('rescore', 'lm=')}.")
    return second
