"""The perplexities of a table's systems. They compare, since all are over the tokens that every system knows."""

import math
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vinsa_support.files.store import load_arrays, save_arrays

_KIND = "token scores"
_VERSION = 1


class TokenScores(NamedTuple):
    facts: dict[str, Any]  # fields of the system's result
    text: str  # a digest of the tokens
    is_grammar: bool  # whose few words are not to limit those of the other systems
    known: np.ndarray
    scores: np.ndarray
    viterbi: np.ndarray | None = None

    def common_tokens(self, table: Iterable["TokenScores"]) -> np.ndarray:
        others = [each.known for each in table if each.text == self.text and not each.is_grammar]
        return np.asarray(np.logical_and.reduce([self.known, *others]))

    def figures(self, table: Iterable["TokenScores"]) -> dict[str, Any]:
        """Return the fields of the system's result, given the scores of all the systems that it stands beside."""
        common = self.common_tokens(table)
        return self.facts | {
            "perplexity": _perplexity(self.scores[common]),
            "own_perplexity": _perplexity(self.scores[self.known]),
            "viterbi_perplexity": None if self.viterbi is None else _perplexity(self.viterbi[common]),
            "impossible": int(np.count_nonzero(np.isinf(self.scores[common]))),
            "vocabulary_differs": bool((common != self.known).any()),
        }


def _perplexity(scores: np.ndarray) -> float:
    return math.exp(min(-scores.mean(), 700)) if np.isfinite(scores).all() else math.inf


def save_token_scores(path: Path, scores: TokenScores) -> None:
    arrays = {name: value for name, value in scores._asdict().items() if isinstance(value, np.ndarray)}
    save_arrays(
        path, _KIND, _VERSION, arrays, {name: getattr(scores, name) for name in ("facts", "text", "is_grammar")}
    )


def load_token_scores(path: Path) -> TokenScores:
    stored = load_arrays(path)
    stored.expect(_KIND, _VERSION)
    fields: dict[str, Any] = stored.settings | stored.arrays
    return TokenScores(**fields | {"known": fields["known"] > 0})
