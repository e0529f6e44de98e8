"""Language models: training, files, perplexity, and the automaton that the search decodes with."""

from typing import TYPE_CHECKING

from vinsa_support.lazy import lazy_exports

if TYPE_CHECKING:
    from lm.adaptive.cache import Cache
    from lm.adaptive.dialogue import DialogueModel
    from lm.adaptive.triggers import Trigger, find_triggers
    from lm.automaton import Automaton
    from lm.batch import score_sentences
    from lm.classes.model import ClassModel
    from lm.evaluation import Perplexity, perplexity
    from lm.formats.detect import load, save
    from lm.formats.graphs import write_dot, write_openfst
    from lm.grammar.files import read_grammar, write_grammar
    from lm.grammar.forest import Forest
    from lm.grammar.islands import Theory
    from lm.grammar.model import Grammar
    from lm.grammar.trees import Tag, Tree
    from lm.mixing import mix, mixture_weights, with_cache
    from lm.model import LanguageModel
    from lm.normalization import normalization_error
    from lm.options import TrainOptions
    from lm.prose import normalize
    from lm.pruning import prune
    from lm.sampling import sample
    from lm.selection import oov_curve, select_vocabulary
    from lm.training import find_clusters, find_phrases, train
    from lm.vocabulary import Vocabulary

__all__ = [
    "Automaton",
    "Cache",
    "ClassModel",
    "DialogueModel",
    "Forest",
    "Grammar",
    "LanguageModel",
    "Perplexity",
    "Tag",
    "Theory",
    "TrainOptions",
    "Tree",
    "Trigger",
    "Vocabulary",
    "find_clusters",
    "find_phrases",
    "find_triggers",
    "load",
    "mix",
    "mixture_weights",
    "normalization_error",
    "normalize",
    "oov_curve",
    "perplexity",
    "prune",
    "read_grammar",
    "sample",
    "save",
    "score_sentences",
    "select_vocabulary",
    "train",
    "with_cache",
    "write_dot",
    "write_grammar",
    "write_openfst",
]
__getattr__ = lazy_exports(__name__)
