"""The types of keyword options. Do not edit them: `python -m recipes.argument_types` derives them."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping, Sequence

    from lm.model import LanguageModel
    from lm.text.corpus import Text
    from vinsa_support.errors import StrPath


class TrainArguments(TypedDict, total=False):
    order: int | None
    method: str | None
    layout: str | None
    normalize: bool | None
    vocabulary: StrPath | Iterable[str] | None
    vocabulary_size: int | None
    open_vocabulary: bool | None
    min_counts: Sequence[int] | None
    add: float | None
    prune_threshold: float | None
    prune_size: int | None
    discount: str | None
    alpha: float | None
    beta: float | None
    folds: int | None
    classes: StrPath | Mapping[str, Iterable[str]] | None
    rules: StrPath | None
    inherit: StrPath | LanguageModel | None
    phrases: int | None
    clusters: int | None
    class_weights: str | None
    leaves: int | None
    distances: Sequence[int] | None
    triggers: Sequence[str] | None
    triggers_per_word: int | None
    trigger_window: int | None
    trigger_text: Text | None
    trainer: str | None
    iterations: int | None
    variance: float | None
    prior: StrPath | LanguageModel | None
    cache_size: int | None
    topics: int | None
    documents: int | None
    dev: Text | None
    jobs: int | None
    memory: str | int | None
    scheduler: str | None
