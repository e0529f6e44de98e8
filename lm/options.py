"""The settings of training."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from vinsa_support.errors import StrPath, require
from vinsa_support.parallel.memory import memory_bytes
from vinsa_support.settings import Options, setting, settings_of

if TYPE_CHECKING:
    from lm.model import LanguageModel
    from lm.text.corpus import Text

LAYOUT_HELP = "The layout of sentences, such as kaldi, trn or plain. By default it is told from each file."
NORMALIZE_HELP = "Turn text into spoken words, or take it literally. By default text with punctuation is turned."
MAX_ORDER = 32
NGRAM_METHODS = (
    "kneser-ney",
    "kneser-ney-interpolated",
    "kneser-ney-backoff",
    "katz",
    "witten-bell",
    "absolute",
    "deleted-interpolation",
    "additive",
    "maximum-likelihood",
)
ADAPTIVE_METHODS = ("maxent", "pos-cache", "topics", "retrieval", "dialogue")
METHODS = (*NGRAM_METHODS, "vnsa", "decision-tree", *ADAPTIVE_METHODS)
TRIGGER_KINDS = ("self", "word", "stem")
DISCOUNTS = ("add-c", "add-1", "sub-1", "linear", "linear-by-count", "katz", "kneser-ney")
_WITH_CLASSES = (*NGRAM_METHODS, "vnsa")
_SPILLING = "kneser-ney", "kneser-ney-interpolated"
_APPLIES_TO = {
    **dict.fromkeys(["memory", "scheduler"], _SPILLING),
    "min_counts": (*NGRAM_METHODS, "maxent"),
    "add": ("additive",),
    **dict.fromkeys(["discount", "alpha", "beta", "folds"], ("vnsa",)),
    **dict.fromkeys(
        ["classes", "rules", "inherit", "phrases", "class_weights", "prune_threshold", "prune_size"], _WITH_CLASSES
    ),
    "clusters": (*_WITH_CLASSES, "decision-tree"),
    "leaves": ("decision-tree",),
    **dict.fromkeys(["distances", "triggers", "triggers_per_word", "trigger_window"], ("maxent",)),
    **dict.fromkeys(["trainer", "iterations", "variance", "prior", "trigger_text"], ("maxent",)),
    "cache_size": ("pos-cache",),
    "topics": ("topics",),
    "documents": ("retrieval",),
    "dev": ("pos-cache", "retrieval"),
    **dict.fromkeys(
        ["vocabulary", "vocabulary_size", "open_vocabulary"], tuple(name for name in METHODS if name != "pos-cache")
    ),
    "normalize": tuple(method for method in METHODS if method not in ("pos-cache", "dialogue")),
}
_TEXT_TYPES = Iterable, "Corpus"

_model = partial(setting, group="The model")
_text = partial(setting, group="Text and vocabulary")
_size = partial(setting, group="Smoothing and size")
_vnsa = partial(setting, group="The VNSA")
_classes = partial(setting, group="Classes")
_maxent = partial(setting, group="Maximum entropy")
_adaptive = partial(setting, group="Other adaptive models")
_resources = partial(setting, group="Memory and cores")


@dataclass(frozen=True, kw_only=True)
class TrainOptions(Options):
    """The keyword arguments of `train`. Each is also an option of `vinsa lm train` and a key of recipes."""

    order: int = _model(3, "The length of the longest n-gram.", limits=(1, MAX_ORDER))
    method: str = _model("kneser-ney", "The way of smoothing, or another kind of model.", choices=METHODS)

    layout: str | None = _text(None, LAYOUT_HELP, str)
    normalize: bool | None = _text(None, NORMALIZE_HELP, bool)
    vocabulary: StrPath | Iterable[str] | None = _text(
        None, "Model only the words in this list.", Path, also=[Iterable]
    )
    vocabulary_size: int | None = _text(None, "Model only this many of the commonest words.", int, limits=(1, 10**9))
    open_vocabulary: bool = _text(False, "Model all other words as <unk>.")

    min_counts: Sequence[int] = _size((), "The least count to keep at each order, from bigrams up.", int, is_list=True)
    add: float = _size(1.0, "The amount that the additive method adds to each count.", limits=(1e-9, 1e9))
    prune_threshold: float | None = _size(
        None, "Prune what raises perplexity by less than this share, or a VNSA's counts.", float, limits=(0, 10**12)
    )
    prune_size: int | None = _size(None, "Prune to this many n-grams or transitions.", int, limits=(1, 10**12))

    discount: str = _vnsa("add-c", "The way in which a VNSA discounts its counts.", choices=DISCOUNTS)
    alpha: float | None = _vnsa(
        None, "The linear discount. By default it is cross-validated.", float, limits=(1e-6, 1 - 1e-6)
    )
    beta: float | None = _vnsa(
        None, "The share of arcs on which the history grows. By default it is cross-validated.", float, limits=(0, 1)
    )
    folds: int = _vnsa(5, "The number of folds in cross-validation.", limits=(2, 100))

    classes: StrPath | Mapping[str, Iterable[str]] | None = _classes(
        None, "A file of word and phrase classes.", Path, also=[Mapping]
    )
    rules: StrPath | None = _classes(None, "A JSGF grammar whose public rules are classes too.", Path)
    inherit: "StrPath | LanguageModel | None" = _classes(
        None, "An n-gram that sets the probabilities within rules.", Path, also=["LanguageModel"], may_be_name=True
    )
    phrases: int = _classes(0, "Also find this many phrases by mutual information.", limits=(0, 10_000))
    clusters: int | None = _classes(None, "Find this many word classes by exchange.", int, limits=(1, 5_000))
    class_weights: str = _classes(
        "viterbi", "Whether members' probabilities come from their counts or are equal.", choices=("viterbi", "uniform")
    )
    leaves: int = _classes(1000, "The most classes of history in a decision tree.", limits=(1, 100_000))

    distances: Sequence[int] = _maxent(
        (2,), "The distances of further n-grams, or none.", int, is_list=True, limits=(2, MAX_ORDER)
    )
    triggers: Sequence[str] = _maxent(
        ("self", "word"), "The kinds of trigger, or none.", str, is_list=True, choices=TRIGGER_KINDS
    )
    triggers_per_word: int = _maxent(3, "The most word triggers for each word.", limits=(1, 100))
    trigger_window: int = _maxent(1000, "The number of tokens for which a trigger lasts.", limits=(3, 100_000))
    trigger_text: "Text | None" = _maxent(None, "Choose the word triggers from this text.", Path, also=_TEXT_TYPES)
    trainer: str = _maxent("lbfgs", "The optimiser.", choices=("lbfgs", "gis"))
    iterations: int = _maxent(30, "The most iterations of the optimiser.", limits=(1, 100_000))
    variance: float = _maxent(2.0, "The variance of the Gaussian prior that L-BFGS uses.", limits=(1e-6, 1e6))
    prior: "StrPath | LanguageModel | None" = _maxent(
        None, "An n-gram, from other text, to stay close to.", Path, also=["LanguageModel"], may_be_name=True
    )

    cache_size: int = _adaptive(200, "The number of words that a pos-cache holds for each tag.", limits=(0, 100_000))
    topics: int = _adaptive(8, "The number of topics in a topic mixture.", limits=(1, 256))
    documents: int = _adaptive(10, "The number of documents that the retrieval model retrieves.", limits=(1, 10_000))
    dev: "Text | None" = _adaptive(
        None, "Held-out text for their weights. By default it is a tenth of the documents.", Path, also=_TEXT_TYPES
    )

    jobs: int | None = _resources(
        None, "The number of cores to use. By default all are used.", int, limits=(1, 10_000), flag="-j"
    )
    memory: str | int | None = _resources(
        None, "Counts go to disk beyond this amount, such as 300M. By default it is 50%.", str, also=[int]
    )
    scheduler: str | None = _resources(None, "The address of a Dask scheduler whose workers do the counting.", str)

    @property
    def can_spill(self) -> bool:
        """Internal: whether this kind of model can be trained from counts on disk."""
        has_classes = self.classes or self.rules or self.phrases or self.clusters
        return self.method in _SPILLING and not has_classes

    def __post_init__(self) -> None:
        super().__post_init__()
        for name, declared in settings_of(TrainOptions).items():
            methods = _APPLIES_TO.get(name, METHODS)
            value = tuple(getattr(self, name)) if declared.is_list else getattr(self, name)
            applies = self.method in methods or value == declared.default or value is False
            require(applies, f"The setting {name} is for {', '.join(methods)}; not for {self.method}.")
        require(
            self.can_spill or (self.memory, self.scheduler) == (None, None),
            "A model with classes is always trained in memory. Leave out memory and scheduler.",
        )
        if self.memory is not None:
            memory_bytes(self.memory)
        require(self.trigger_text is None or "word" in self.triggers, "The setting trigger_text needs word triggers.")
        require(self.rules or not self.inherit, "The setting inherit needs rules.")
        require(self.alpha is None or self.discount == "linear", "The setting alpha is for the linear discount.")
        require(
            not (self.clusters and (self.classes or self.phrases or self.rules)), "Give clusters or classes, not both."
        )
        require(not (self.vocabulary and self.vocabulary_size), "Give a vocabulary or its size, not both.")
