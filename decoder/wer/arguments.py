"""The types of keyword options. Do not edit them: `python -m recipes.argument_types` derives them."""

from __future__ import annotations

from typing import TypedDict

from vinsa_support.errors import StrPath


class ScoringArguments(TypedDict, total=False):
    normalize: bool | None
    normalizer: str | None
    optional: bool | None
    fragments: bool | None
    glm: StrPath | None


class CountingArguments(ScoringArguments, total=False):
    keep_case: bool | None
    cer: bool | None
    mixed: bool | None
