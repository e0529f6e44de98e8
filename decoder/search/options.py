"""The settings of the search."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import partial
from inspect import Parameter, Signature
from typing import Any, Unpack

from decoder.search.arguments import SearchArguments
from vinsa_support.errors import require
from vinsa_support.settings import Options, given_only, refuse_unknown, setting, settings_of

PRESETS: dict[str, dict[str, Any]] = {
    "fast": {"beam": 90.0, "max_active": 350},
    "default": {},
    "accurate": {"beam": 150.0, "max_active": 2000, "may_adapt": True},
}

_weight = partial(setting, group="Weights", limits=(-1e4, 1e4), default_note=" for Gaussians")
_beam = partial(setting, group="Speed and accuracy", default_note=" for Gaussians")


@dataclass(frozen=True, kw_only=True)
class SearchSettings(Options):
    """The plain numbers that a search runs with, once all that was not given has been filled in."""

    lm_weight: float = _weight(7.5, "The LM's log probabilities are multiplied by this weight.", limits=(1e-9, 1000))
    word_penalty: float = _weight(-9.0, "This score is added for each word.")
    silence_penalty: float = _weight(-5.0, "This score is added for each pause of an HMM model.")
    noise_penalty: float = _weight(-60.0, "This score is added for each noise of an HMM model.")
    beam: float = _beam(110.0, "A hypothesis may fall this far below the best.", limits=(1e-9, 1e30))
    max_active: int = _beam(750, "The beam narrows to keep about this many hypotheses in a frame.", limits=(1, 10**7))
    lattice_beam: float = _beam(
        50.0, "A path in the lattice may fall this far below the best. With 0 there is no lattice.", limits=(0, 1e30)
    )
    unknown_penalty: float = setting(
        -9.0,
        "This score is added for each word that a CTC model spells although the LM lacks it. -inf forbids such words.",
        group="Weights",
        limits=(-math.inf, 1e4),
    )


class _DefaultFloat(float):
    """A number that was not given. It reads as the default, and stays not given when `replace` passes it on."""


class _DefaultInt(int):
    """A whole number that was not given."""


@dataclass(frozen=True, kw_only=True, init=False)
class SearchOptions(SearchSettings):
    """The weights and beams of the search. A path scores acoustic + lm_weight x LM + its penalties, in natural logs.

    A number that is left out reads as the default for Gaussians, but any other model or a grammar puts its own in its
    place. The field `unset` names those numbers, so options mean the same after JSON, TOML, pickle or `replace`.
    """

    may_adapt: bool = False  # adapt to each speaker wherever the model and the input allow it
    preset_name: str = "default"  # the preset that the unset numbers follow
    unset: tuple[str, ...] = field(default=(), init=False)  # the numbers that are left to the acoustic model

    def __init__(
        self,
        *,
        may_adapt: bool | None = None,
        preset_name: str = "default",
        unset: Iterable[str] = (),
        **numbers: Unpack[SearchArguments],
    ) -> None:
        declared = settings_of(SearchSettings)
        refuse_unknown(numbers, declared)
        require(preset_name in list(PRESETS), f"There is no preset {preset_name!r}. Choose from: {', '.join(PRESETS)}.")
        preset = PRESETS[preset_name]
        values = given_only(numbers)
        for name, each in declared.items():
            default = preset.get(name, each.default)
            is_stored_default = name in unset and values.get(name) == default
            if name not in values or is_stored_default or _is_default(values[name]):
                values[name] = _DefaultInt(default) if each.kind is int else _DefaultFloat(default)
        values["unset"] = tuple(name for name in declared if _is_default(values[name]))
        values["may_adapt"] = preset.get("may_adapt", False) if may_adapt is None else may_adapt
        vars(self).update(values, preset_name=preset_name)
        self.__post_init__()

    @classmethod
    def preset(cls, name: str, *, may_adapt: bool | None = None, **changes: Unpack[SearchArguments]) -> "SearchOptions":
        """Return the options of a preset, with any fields changed.

        Args:
            name: One of `fast`, `default` and `accurate`.
            may_adapt: Adapt to each speaker wherever that is possible. By default only `accurate` does.
            changes: The numbers to set.
        """
        return cls(preset_name=name, may_adapt=may_adapt, **changes)


SearchOptions.__signature__ = Signature(  # type: ignore[attr-defined]
    [Parameter(each.name, Parameter.KEYWORD_ONLY, default=each.default) for each in fields(SearchOptions)]
)


def _is_default(number: float) -> bool:
    return isinstance(number, _DefaultFloat | _DefaultInt)


def chosen_settings(options: SearchOptions) -> dict[str, Any]:
    """Return the numbers that the user set."""
    return {name: getattr(options, name) for name in settings_of(SearchSettings) if name not in options.unset}


def suited_settings(options: SearchOptions, of_model: Mapping[str, float]) -> SearchSettings:
    """Return the numbers, with a model's own for those that are unset. A preset scales them as it scales ours."""
    unknown = of_model.keys() - vars(options).keys()
    require(not unknown, f"The model's search_settings name what SearchOptions lacks: {', '.join(sorted(unknown))}.")
    values = chosen_settings(options)
    for name in options.unset:
        default = getattr(SearchSettings, name)
        preset_factor = getattr(options, name) / default
        values[name] = round(of_model.get(name, default) * preset_factor, 9)
    values["max_active"] = round(values["max_active"])
    return SearchSettings(**values)
