"""The settings of a cache."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from vinsa_support.errors import require

MAX_WINDOW = 100_000


@dataclass(frozen=True, kw_only=True)
class Cache:
    """The relative frequencies of recent n-grams. It has a say only once its context has occurred."""

    order: int = 1  # of its n-grams
    window: int = 2000  # how many tokens it holds
    half_life: float | None = None  # the age in tokens at which an occurrence counts half
    rare_below: float | None = None  # if set, keep only words whose static probability is below this

    def __post_init__(self) -> None:
        require(1 <= self.order <= 8, f"A cache's order must be from 1 to 8, not {self.order}.")
        require(
            1 <= self.window <= MAX_WINDOW, f"A cache's window must be from 1 to {MAX_WINDOW:,}, not {self.window}."
        )
        require(self.half_life is None or self.half_life >= 1, "A cache's half-life must be at least 1.")
        require(self.rare_below is None or 0 < self.rare_below <= 1, "rare_below must be above 0 and at most 1.")


_NAMED = {"unigram": Cache(), "selective": Cache(rare_below=0.001), "bigram": Cache(order=2), "trigram": Cache(order=3)}


def named_caches(names: Iterable[str], window: int = Cache.window, half_life: float | None = None) -> list[Cache]:
    names = list(names)
    require(set(names) <= set(_NAMED), f"The caches must be from {', '.join(_NAMED)}; not {', '.join(names)}.")
    return [replace(_NAMED[name], window=window, half_life=half_life) for name in names]


DEFAULT_CACHES = tuple(named_caches(["unigram", "bigram", "trigram"], half_life=200))
