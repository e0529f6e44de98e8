"""The settings of the search."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from vinsa_support.errors import require


class _DefaultNumber(float):
    """A value that the user did not choose, so that an acoustic model may put its own in its place."""


class _DefaultCount(int):
    pass


PRESETS: dict[str, dict[str, Any]] = {
    "fast": {"beam": _DefaultNumber(90), "max_active": _DefaultCount(350)},
    "default": {},
    "accurate": {
        "beam": _DefaultNumber(150),
        "max_active": _DefaultCount(2000),
        "may_adapt": True,
    },
}


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """Scores are natural logs: acoustic + lm_weight x LM + a penalty for each word and filler.

    The defaults suit Gaussians. For a field that is left out, another kind of acoustic model may have its own.
    """

    lm_weight: float = _DefaultNumber(7.5)  # multiplies the LM's log probabilities
    word_penalty: float = _DefaultNumber(-9)  # added for each word
    silence_penalty: float = _DefaultNumber(-5)  # for each pause
    noise_penalty: float = _DefaultNumber(-60)  # for each noise
    beam: float = _DefaultNumber(110)  # how far below the best a hypothesis may fall
    max_active: int = _DefaultCount(750)  # the beam narrows to keep about this many HMMs in a frame
    lattice_beam: float = _DefaultNumber(50)  # likewise for paths in the lattice; 0 for no lattice and no confidences
    unknown_penalty: float = _DefaultNumber(-9)  # CTC: for spelling out a word that the LM lacks; -inf for never
    may_adapt: bool = False  # adapt to each speaker wherever the model and the input allow it

    @classmethod
    def preset(cls, name: str, **changes: Any) -> "SearchOptions":
        """`fast`, `default` or `accurate`, with any fields changed.

        Args:
            name: The preset.
            changes: Fields to set.
        """
        require(name in PRESETS, f"There is no preset {name!r}. Choose from: {', '.join(PRESETS)}.")
        return cls(**PRESETS[name] | changes)

    def __post_init__(self) -> None:
        require(0 < self.lm_weight <= 1000, f"The LM weight must be above 0 and at most 1000, not {self.lm_weight}.")
        for penalty in self.word_penalty, self.silence_penalty, self.noise_penalty:
            require(abs(penalty) <= 1e4, f"A penalty must be from -10000 to 10000, not {penalty}.")
        require(self.unknown_penalty <= 1e4, f"The penalty for unknown words is too high: {self.unknown_penalty}.")
        require(0 < self.beam < math.inf, f"The beam must be a finite number above 0, not {self.beam}.")
        require(0 <= self.lattice_beam < math.inf, f"The lattice beam must be 0 or more, not {self.lattice_beam}.")
        require(1 <= self.max_active <= 10**7, f"max_active must be from 1 to 10,000,000, not {self.max_active}.")


def chosen_settings(options: SearchOptions) -> dict[str, Any]:
    """The fields that the user set."""
    return {name: value for name, value in vars(options).items() if type(value) not in (_DefaultNumber, _DefaultCount)}


def suited_options(options: SearchOptions, settings: Mapping[str, float]) -> SearchOptions:
    """Put a model's settings in place of the defaults. A preset changes them by the factor that it changes ours."""
    unknown = settings.keys() - vars(options).keys()
    require(not unknown, f"The model's search_settings name what SearchOptions lacks: {', '.join(sorted(unknown))}.")
    values = dict(vars(options))
    for name in values.keys() - chosen_settings(options).keys():
        default = getattr(SearchOptions, name)
        value = settings.get(name, default) * (values[name] / default)
        values[name] = round(value) if isinstance(default, int) else round(value, 9)
    return SearchOptions(**values)
