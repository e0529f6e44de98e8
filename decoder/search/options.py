"""The settings of the search."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any, Unpack

from decoder.search.arguments import SearchArguments
from vinsa_support.errors import require
from vinsa_support.settings import Options, given_only, setting, settings_of, takes_options

PRESETS: dict[str, dict[str, Any]] = {
    "fast": {"beam": 90.0, "max_active": 350},
    "default": {},
    "accurate": {"beam": 150.0, "max_active": 2000},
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


@takes_options(SearchSettings)
@dataclass(frozen=True, init=False)
class SearchOptions:
    """The weights and beams of the search. A path scores acoustic + lm_weight x LM + its penalties, in natural logs.

    Each number is an attribute. One that is left out reads as the default for Gaussians, but any other model or a
    grammar puts its own in its place.
    """

    given: tuple[tuple[str, float], ...]  # the numbers that were set, by name
    may_adapt: bool  # adapt to each speaker wherever the model and the input allow it
    preset_name: str  # the preset that the other numbers follow

    def __init__(
        self,
        *,
        given: Iterable[tuple[str, float]] = (),
        may_adapt: bool | None = None,
        preset_name: str = "default",
        **numbers: Unpack[SearchArguments],
    ) -> None:
        require(preset_name in list(PRESETS), f"There is no preset {preset_name!r}. Choose from: {', '.join(PRESETS)}.")
        chosen = dict(given) | given_only(numbers)
        SearchSettings.from_arguments(numbers | chosen)  # which checks them
        if may_adapt is None:
            may_adapt = preset_name == "accurate"
        vars(self).update(given=tuple(sorted(chosen.items())), may_adapt=may_adapt, preset_name=preset_name)

    def __getattr__(self, name: str) -> Any:
        if name not in settings_of(SearchSettings):
            raise AttributeError(name)
        return getattr(suited_settings(self, {}), name)

    @property
    def unset(self) -> tuple[str, ...]:
        """The names of the numbers that are left to the acoustic model."""
        return tuple(name for name in settings_of(SearchSettings) if name not in dict(self.given))

    @classmethod
    def preset(cls, name: str, *, may_adapt: bool | None = None, **changes: Unpack[SearchArguments]) -> "SearchOptions":
        """Return the options of a preset, with any fields changed.

        Args:
            name: One of `fast`, `default` and `accurate`.
            may_adapt: Adapt to each speaker wherever that is possible. By default only `accurate` does.
            changes: The numbers to set.
        """
        return cls(preset_name=name, may_adapt=may_adapt, **changes)


def suited_settings(options: SearchOptions, of_model: Mapping[str, float]) -> SearchSettings:
    """Return the numbers, with a model's own for those that are unset. A preset scales them as it scales ours."""
    unknown = of_model.keys() - settings_of(SearchSettings).keys()
    require(not unknown, f"The model's search_settings name what SearchOptions lacks: {', '.join(sorted(unknown))}.")
    values: dict[str, Any] = dict(options.given)
    for name in options.unset:
        default = getattr(SearchSettings, name)
        preset_factor = PRESETS[options.preset_name].get(name, default) / default
        values[name] = round(of_model.get(name, default) * preset_factor, 9)
    values["max_active"] = round(values["max_active"])
    return SearchSettings(**values)
