"""The settings of the search."""

import math
from dataclasses import dataclass
from typing import Any

from vinsa_support.errors import require

PRESETS: dict[str, dict[str, Any]] = {
    "fast": {"beam": 100.0, "max_active": 600},
    "default": {},
    "accurate": {"beam": 150.0, "max_active": 5000},
}


@dataclass(frozen=True, kw_only=True)
class SearchOptions:
    """Scores are natural logs: acoustic + lm_weight x LM + a penalty for each word and filler."""

    lm_weight: float = 7.5
    word_penalty: float = -9.0
    silence_penalty: float = -5.0
    noise_penalty: float = -60.0
    beam: float = 120.0  # how far below the best a hypothesis may fall
    max_active: int = 1000  # the beam narrows to keep about this many HMMs in a frame
    lattice_beam: float = 50.0  # likewise for paths in the lattice; 0 for no lattice and no confidences

    @classmethod
    def preset(cls, name: str, **changes: Any) -> "SearchOptions":
        """`fast`, `default` or `accurate`, with any fields changed."""
        require(name in PRESETS, f"There is no preset {name!r}. Choose from: {', '.join(PRESETS)}.")
        return cls(**PRESETS[name] | changes)

    def __post_init__(self) -> None:
        require(0 < self.lm_weight <= 1000, f"The LM weight must be above 0 and at most 1000, not {self.lm_weight}.")
        for penalty in self.word_penalty, self.silence_penalty, self.noise_penalty:
            require(abs(penalty) <= 1e4, f"A penalty must be from -10000 to 10000, not {penalty}.")
        require(0 < self.beam < math.inf, f"The beam must be a finite number above 0, not {self.beam}.")
        require(0 <= self.lattice_beam < math.inf, f"The lattice beam must be 0 or more, not {self.lattice_beam}.")
        require(1 <= self.max_active <= 10**7, f"max_active must be from 1 to 10,000,000, not {self.max_active}.")
