"""The small English phone recogniser of the `hama` wheel: the `neural` extra."""

import threading
from typing import Any

import numpy as np

from acoustic.neural.model import CtcModel
from acoustic.neural.running import scores_with_margins
from vinsa_support.errors import VinsaError


class HamaModel(CtcModel):
    language = "en"
    lag_seconds = 0.03

    def __init__(self) -> None:
        try:
            import hama
        except ImportError:
            raise VinsaError("The neural model needs Vinsa's `neural` extra. Install Vinsa with it.") from None
        from importlib.metadata import version  # slow to import

        self.release = version("hama")
        self._hama = hama
        self._engines = threading.local()  # each serves one thread
        super().__init__(self._engine("ASRModel").decoder_tokens, separator="<wb>")

    def __reduce__(self) -> tuple[Any, ...]:
        return HamaModel, ()

    def score(self, samples: np.ndarray) -> np.ndarray:
        return scores_with_margins(self, self._run, samples)

    def _run(self, samples: np.ndarray) -> np.ndarray:
        feeds = {"waveform": samples[None], "waveform_lengths": np.array([len(samples)])}
        scores, lengths = self._engine("ASRModel").session.run(["log_probs", "out_lengths"], feeds)
        return np.asarray(scores[0, : lengths[0]])

    def spell(self, word: str) -> list[str]:
        """Return the model's own phones for a word.

        It was trained to write each word as its own letter-to-sound model does, oddities included.
        """
        known = set(self.tokens.names)
        phones = (alignment.phoneme for alignment in self._engine("G2PModel").predict(word).alignments)
        return [phone for phone in phones if phone in known and phone.strip()]

    def _engine(self, name: str) -> Any:
        if not hasattr(self._engines, name):
            setattr(self._engines, name, getattr(self._hama, name)())
        return getattr(self._engines, name)
