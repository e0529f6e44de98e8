"""Any CTC model, as its tokens and perhaps a function from audio to its scores."""

from collections.abc import Callable
from types import MappingProxyType
from typing import Any

import numpy as np

from acoustic.model import ScoreModel
from acoustic.neural.token_files import TokenSource, open_tokens
from vinsa_support.errors import VinsaError, option, require


class CtcModel(ScoreModel):
    """A model trained with CTC, over letters, word pieces or phones.

    Args:
        tokens: The name of each column of the scores: a list, a mapping to columns, or a file.
        score: A function from mono `float32` samples in -1..1 to `[frames, tokens]`. Without one, give the scores
            themselves wherever audio would go. They may be logits, probabilities or log probabilities, in an array or
            a tensor of any float type, with a batch axis or without.
        sample_rate: The rate of the audio that `score` takes.
        frame_seconds: The time from one frame to the next.
        blank: Its name or column, if that is not a usual one. With none in the list, it is an extra last column.
        separator: The name or column of the token between words, or "none" if there is none.
    """

    lag_seconds = 0.0  # by which its tokens come later than those of wav2vec 2.0
    is_costly = False  # if so, Gaussians follow live audio in its place, and time its English words
    language: str | None = None  # its code, such as "en", where the model's files declare one

    # The LM weight multiplies natural logs, as pyctcdecode's alpha does, and the word penalty is its beta.
    search_settings = MappingProxyType(
        {
            "lm_weight": 0.55,
            "word_penalty": -1.25,
            "beam": 10.0,
            "max_active": 60,
            "lattice_beam": 5.0,
            "silence_penalty": 0.0,
        }
    )

    def __init__(
        self,
        tokens: TokenSource,
        score: Callable[[np.ndarray], Any] | None = None,
        *,
        sample_rate: int = 16000,
        frame_seconds: float = 0.02,
        blank: str | int | None = None,
        separator: str | int | None = None,
    ) -> None:
        require(score is None or callable(score), "A CtcModel's `score` is a function. Give scores to `transcribe`.")
        self.tokens = open_tokens(tokens, blank, separator)
        self._score = score
        self.sample_rate = sample_rate
        self.frame_seconds = frame_seconds
        self.takes_audio = score is not None or type(self).score is not CtcModel.score

    def score(self, samples: np.ndarray) -> Any:
        if self._score is None:
            raise VinsaError(f"Tokens alone cannot score audio. Give .npy or .npz scores, or {option('model')}.")
        return self._score(samples)
