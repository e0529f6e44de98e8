"""The types of keyword options. Do not edit them: `python -m recipes.argument_types` derives them."""

from __future__ import annotations

from typing import TypedDict


class SearchArguments(TypedDict, total=False):
    lm_weight: float | None
    word_penalty: float | None
    silence_penalty: float | None
    noise_penalty: float | None
    beam: float | None
    max_active: int | None
    lattice_beam: float | None
    unknown_penalty: float | None
