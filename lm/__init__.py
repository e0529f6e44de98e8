"""Language models: training, files, perplexity, and the automaton that the search decodes with."""

from typing import TYPE_CHECKING

from vinsa_support.lazy import lazy_exports

if TYPE_CHECKING:
    from lm.automaton import Automaton
    from lm.evaluation import Perplexity, perplexity
    from lm.formats.detect import load, save
    from lm.model import LanguageModel
    from lm.training import train

__all__ = ["Automaton", "LanguageModel", "Perplexity", "load", "perplexity", "save", "train"]
__getattr__ = lazy_exports(__name__)
