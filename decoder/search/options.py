"""The settings of the search."""

import math
from collections.abc import Mapping
from dataclasses import InitVar, dataclass, fields
from functools import partial
from inspect import Parameter, Signature
from typing import Any

from vinsa_support.errors import require
from vinsa_support.settings import check_settings, refuse_unknown, setting, settings_of

PRESETS: dict[str, dict[str, Any]] = {
    "fast": {"beam": 90.0, "max_active": 350},
    "default": {},
    "accurate": {"beam": 150.0, "max_active": 2000, "may_adapt": True},
}

_weight = partial(setting, group="Weights", limits=(-1e4, 1e4), default_note=" for Gaussians")
_beam = partial(setting, group="Speed and accuracy", default_note=" for Gaussians")


@dataclass(frozen=True, kw_only=True, init=False)
class SearchOptions:
    """The weights and beams of the search. A path scores acoustic + lm_weight x LM + its penalties, in natural logs.

    A number that is left out reads as the default for Gaussians, but any other model or a grammar puts its own in its
    place. The field `unset` names those numbers, so options mean the same after JSON, TOML, pickle or `replace`.
    """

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
    may_adapt: bool = False  # adapt to each speaker wherever the model and the input allow it
    preset_name: str = "default"  # the preset that the unset numbers follow
    unset: tuple[str, ...] = ()  # the numbers that are left to the acoustic model
    # `dataclasses.replace` reads this and passes it on, which hands `__init__` the object that is being copied.
    _original: InitVar[Any] = property(lambda self: self)

    def __init__(self, **given: Any) -> None:
        original = given.pop("_original", None)
        refuse_unknown(given, [each.name for each in fields(self)])
        name = given.get("preset_name", "default")
        require(name in list(PRESETS), f"There is no preset {name!r}. Choose from: {', '.join(PRESETS)}.")
        defaults = {each.name: each.default for each in fields(self)} | PRESETS[name]
        unset = []
        for number in settings_of(SearchOptions):
            value = given.get(number)
            # `replace` passes the very objects that it was not asked to change.
            is_untouched = value is getattr(original, number) if original else value == defaults[number]
            if value is None or (number in given.get("unset", ()) and is_untouched):
                unset.append(number)
                given.pop(number, None)
        vars(self).update(defaults | given, unset=tuple(unset))
        check_settings(self)
        vars(self)["max_active"] = int(self.max_active)

    @classmethod
    def preset(cls, name: str, **changes: Any) -> "SearchOptions":
        """Return the options of a preset, with any fields changed.

        Args:
            name: One of `fast`, `default` and `accurate`.
            changes: The fields to set.
        """
        return cls(preset_name=name, **changes)


SearchOptions.__signature__ = Signature(  # type: ignore[attr-defined]
    [Parameter(each.name, Parameter.KEYWORD_ONLY, default=each.default) for each in fields(SearchOptions)]
)


def chosen_settings(options: SearchOptions) -> dict[str, Any]:
    """Return the numbers that the user set."""
    return {name: getattr(options, name) for name in settings_of(SearchOptions) if name not in options.unset}


def suited_options(options: SearchOptions, settings: Mapping[str, float]) -> SearchOptions:
    """Return the options with a model's settings for the unset numbers. A preset scales them as it scales ours."""
    unknown = settings.keys() - vars(options).keys()
    require(not unknown, f"The model's search_settings name what SearchOptions lacks: {', '.join(sorted(unknown))}.")
    values = chosen_settings(options)
    for name in options.unset:
        default = getattr(SearchOptions, name)
        value = settings.get(name, default) * (getattr(options, name) / default)
        values[name] = round(value) if isinstance(default, int) else round(value, 9)
    return SearchOptions(**values, may_adapt=options.may_adapt)
