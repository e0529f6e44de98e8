"""The VNSA: an automaton that also knows each state's history, for pruning and drawing."""

from typing import Any, NamedTuple, Self

import numpy as np

from lm.arcs import Arcs
from lm.automaton import Automaton
from lm.model import Parts
from lm.text.vocabulary import Vocabulary
from vinsa_support.errors import require


class StateFacts(NamedTuple):
    history_length: np.ndarray  # uint8[state]
    is_null: np.ndarray  # uint8[state]: 1 if only null transitions lead to it
    history_count: np.ndarray  # int64[state]: how often its history occurs in the training text


class Vnsa(Automaton):
    kind = "vnsa"

    def __init__(
        self, vocabulary: Vocabulary, arcs: Arcs, start_state: int, states: StateFacts, settings: dict[str, Any]
    ) -> None:
        super().__init__(vocabulary, arcs, start_state)
        require(all(column.shape == (self.state_count,) for column in states), "its arrays differ in size")
        self.states = states
        self.settings = settings  # order, discount, alpha and beta

    def history_lengths(self) -> np.ndarray:
        return self.states.history_length

    def facts(self) -> dict[str, Any]:
        return super().facts() | {"null_states": int(self.states.is_null.sum())} | self.settings

    def parts(self) -> Parts:
        plain = super().parts()
        return Parts(plain.settings | {"training": self.settings}, {**plain.arrays, **self.states._asdict()})

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        plain = Automaton.from_parts(parts)
        states = StateFacts(*(parts.arrays[name] for name in StateFacts._fields))
        return cls(plain.vocabulary, plain.arcs, plain.start_state, states, dict(parts.settings["training"]))
