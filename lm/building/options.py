"""The settings of training."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING

from vinsa_support.errors import StrPath, require
from vinsa_support.memory import memory_bytes

if TYPE_CHECKING:
    from lm.model import LanguageModel
    from lm.text.corpus import Text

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
        ["vocabulary", "vocabulary_size", "open_vocabulary"], tuple(m for m in METHODS if m != "pos-cache")
    ),
    "normalize": tuple(method for method in METHODS if method not in ("pos-cache", "dialogue")),
}
_RANGES = {
    "order": (1, MAX_ORDER),
    "vocabulary_size": (1, 10**9),
    "add": (1e-9, 1e9),
    "alpha": (1e-6, 1 - 1e-6),
    "beta": (0, 1),
    "folds": (2, 100),
    "phrases": (0, 10_000),
    "clusters": (1, 5_000),
    "leaves": (1, 100_000),
    "prune_threshold": (0, 10**12),
    "prune_size": (1, 10**12),
    "triggers_per_word": (1, 100),
    "trigger_window": (3, 100_000),
    "iterations": (1, 100_000),
    "variance": (1e-6, 1e6),
    "cache_size": (0, 100_000),
    "topics": (1, 256),
    "documents": (1, 10_000),
    "jobs": (1, 10_000),
}
_CHOICES = {
    "method": METHODS,
    "discount": DISCOUNTS,
    "class_weights": ("viterbi", "uniform"),
    "trainer": ("lbfgs", "gis"),
}


@dataclass(frozen=True, kw_only=True)
class TrainOptions:
    """The keyword arguments of `train`. Each is also an option of `vinsa lm train`."""

    order: int = 3  # the longest n-gram
    method: str = "kneser-ney"  # a way of smoothing, or another kind of model
    normalize: bool = False  # turn prose into spoken form first
    vocabulary: StrPath | Iterable[str] | None = None  # model only these words
    vocabulary_size: int | None = None  # or only this many of the commonest
    open_vocabulary: bool = False  # model other words as `<unk>`
    min_counts: Sequence[int] = ()  # cut-offs, from bigrams up
    add: float = 1.0  # to each count, for the additive method
    prune_threshold: float | None = None  # as for `prune`
    prune_size: int | None = None  # likewise

    discount: str = "add-c"  # of a VNSA
    alpha: float | None = None  # its linear discount. None: found by cross-validation
    beta: float | None = None  # the share of its arcs on which the history grows. None: likewise
    folds: int = 5  # of that cross-validation

    classes: StrPath | Mapping[str, Iterable[str]] | None = None  # a class file, or each class's members
    rules: StrPath | None = None  # a grammar whose public rules are classes too
    inherit: "StrPath | LanguageModel | None" = None  # a word n-gram that sets the probabilities within rules
    phrases: int = 0  # how many to find by mutual information
    clusters: int | None = None  # how many word classes to find by exchange
    class_weights: str = "viterbi"  # members' probabilities: from their counts, or "uniform"
    leaves: int = 1000  # the most of a decision tree

    distances: Sequence[int] = (2,)  # of a maximum-entropy model's n-grams, besides the usual ones
    triggers: Sequence[str] = ("self", "word")  # its kinds of trigger, from those and "stem"
    triggers_per_word: int = 3  # the most word triggers
    trigger_window: int = 1000  # the tokens for which a trigger lasts
    trigger_text: "Text | None" = None  # from which to choose word triggers, if not the training text
    trainer: str = "lbfgs"  # or "gis"
    iterations: int = 30  # the most of either
    variance: float = 2.0  # of L-BFGS's Gaussian prior
    prior: "StrPath | LanguageModel | None" = None  # an n-gram to stay close to

    cache_size: int = 200  # words for each tag of a pos-cache
    topics: int = 8  # of a topic mixture
    documents: int = 10  # how many to retrieve
    dev: "Text | None" = None  # held-out text for weights; by default, a tenth of the documents
    jobs: int | None = None  # cores; by default all
    memory: str | int | None = None  # such as "300M", beyond which counts go to disk. None: half the machine's.
    scheduler: str | None = None  # a Dask scheduler's address, for those counts

    @property
    def can_spill(self) -> bool:
        has_classes = self.classes or self.rules or self.phrases or self.clusters
        return self.method in _SPILLING and not has_classes

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            value = getattr(self, name)
            require(value in choices, f"The {name} must be one of {', '.join(choices)}, not {value!r}.")
        for name, (least, most) in _RANGES.items():
            value = getattr(self, name)
            require(value is None or least <= value <= most, f"The {name} must be from {least} to {most}, not {value}.")
        for field in fields(self):
            methods = _APPLIES_TO.get(field.name, METHODS)
            value = getattr(self, field.name)
            unused = (
                self.method not in methods and (tuple(value) if isinstance(value, list) else value) != field.default
            )
            require(not unused, f"The setting {field.name} is for {', '.join(methods)}; not for {self.method}.")
        require(
            all(2 <= distance <= MAX_ORDER for distance in self.distances), f"Distances must be from 2 to {MAX_ORDER}."
        )
        require(
            set(self.triggers) <= set(TRIGGER_KINDS), f"The triggers must be a list from {', '.join(TRIGGER_KINDS)}."
        )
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
