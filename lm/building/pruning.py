"""Making a model smaller, by whichever method suits its kind."""

from lm.automaton import Automaton
from lm.classes.model import ClassModel
from lm.model import LanguageModel
from lm.ngram.compile import to_automaton, to_backoff_model
from lm.ngram.prune import prune_ngrams
from lm.options import TrainOptions
from lm.vnsa.model import Vnsa
from lm.vnsa.prune import prune_states, prune_to_size
from vinsa_support.errors import VinsaError, require
from vinsa_support.type_checks import checks_types


@checks_types
def prune(model: LanguageModel, *, threshold: float | None = None, size: int | None = None) -> LanguageModel:
    """Prune to a threshold, to a size, or both. A class model is pruned before its classes are expanded.

    For an n-gram, the threshold is the relative rise in perplexity below which an n-gram goes (such as
    1e-7), and the size counts n-grams. For a VNSA, the threshold is the count at or below which a history
    goes (such as 1), and the size counts transitions.

    Args:
        model: The language model.
        threshold: What goes, as above.
        size: The most that may stay.
    """
    require(threshold is not None or size is not None, "Give a threshold or a size to prune to.")
    TrainOptions(prune_threshold=threshold, prune_size=size)
    if isinstance(model, ClassModel):
        skeleton = prune(model.skeleton, threshold=threshold, size=size).automaton()
        return ClassModel(skeleton, model.members, model.rules, model.tagged_rules)
    if isinstance(model, Vnsa):
        model = prune_states(model, threshold or 0)
        return model if size is None else prune_to_size(model, size)
    if isinstance(model, Automaton) and model.is_ngram:
        return to_automaton(prune_ngrams(to_backoff_model(model), threshold or 0.0, size))
    raise VinsaError(f"Only n-grams and VNSAs can be pruned, with or without classes; this is a {model.kind} model.")
