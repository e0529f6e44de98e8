"""Checking that every state of a model sums to one."""

import numpy as np

from lm.arcs import NO_STATE
from lm.classes.model import ClassModel
from lm.model import LanguageModel
from lm.ngram.compile import to_backoff_model
from lm.text.vocabulary import END
from vinsa_support.type_checks import checks_types


@checks_types
def normalization_error(model: LanguageModel) -> float:
    """Return how far the worst state's total probability is from one. Linear in the size of the model.

    Args:
        model: The language model.
    """
    if isinstance(model, ClassModel):
        return max(map(normalization_error, [model.skeleton, *model.classes.values()]))
    automaton = model.automaton()
    if not automaton.is_ngram:
        arcs = automaton.arcs
        null = np.exp(arcs.backoff_weight.astype(np.float64)) * (arcs.backoff != NO_STATE)
        return float(np.abs(null + np.bincount(arcs.sources(), np.exp(arcs.weight), len(null)) - 1).max())
    ngrams = to_backoff_model(automaton)
    totals = np.exp(ngrams.log_probabilities[0]).sum(keepdims=True)
    worst = abs(totals[0] - 1)
    for index, histories in enumerate(ngrams.levels[:-1]):
        mass, lower = ngrams.listed_mass(index + 1)
        totals = mass + np.exp(ngrams.log_backoffs[index]) * (totals[histories.suffix] - lower)
        worst = max(worst, np.abs(totals - 1)[histories.word != END].max(initial=0))
    return float(worst)
