"""A CTC model that `transformers` runs, from a folder or from the Hugging Face hub."""

import logging
import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from acoustic.neural.exports import card_language, language_code
from acoustic.neural.model import CtcModel
from acoustic.neural.running import measured_frame_seconds, scores_with_margins
from vinsa_support.errors import FileError, StrPath, option
from vinsa_support.hub import load_weights, loading_network, network_folder, running_network

_COSTLY_WEIGHTS = 30_000_000


class TransformersModel(CtcModel):
    def __init__(
        self,
        source: StrPath,
        device: str | None = None,
        blank: str | int | None = None,
        separator: str | int | None = None,
        language: str | None = None,
    ) -> None:
        self._source = Path(source).absolute() if Path(source).exists() else source
        self._arguments = self._source, device, blank, separator, language
        folder = network_folder(source, self._require_ctc, takes_audio=True, adapter=language)
        with loading_network(source):
            import transformers

            self._extractor = transformers.AutoFeatureExtractor.from_pretrained(folder, trust_remote_code=False)
            tokenizer = transformers.AutoTokenizer.from_pretrained(folder, trust_remote_code=False)
            self._network = load_weights(transformers.AutoModelForCTC, folder, source, device, may_halve=True)
            if language:
                torch_device = self._network.device
                tokenizer.set_target_lang(language)
                self._network.load_adapter(language)
                self._network.to(torch_device).eval().requires_grad_(False)
            self.sample_rate = int(self._extractor.sampling_rate)
            frame_seconds = self._frame_seconds()
        names = _column_names(tokenizer, self._network.config.vocab_size)
        super().__init__(
            names,
            sample_rate=self.sample_rate,
            frame_seconds=frame_seconds,
            blank=_declared_blank(tokenizer, self._network.config, names) if blank is None else blank,
            separator=_declared_separator(tokenizer, names) if separator is None else separator,
        )
        self.is_costly = self._network.num_parameters() > _COSTLY_WEIGHTS
        self.tokens = replace(self.tokens, blank_is_guessed=blank is None)
        chosen_language = getattr(tokenizer, "target_lang", None)  # of a multilingual model
        if chosen_language and not language:
            message = "The model has an adapter for each language, and uses that for %s. Choose another with %s."
            logging.getLogger("vinsa").warning(message, chosen_language, option("language"))
        self.language = language_code(chosen_language) if chosen_language else card_language(folder)

    def __reduce__(self) -> tuple[Any, ...]:
        return TransformersModel, self._arguments

    def score(self, samples: np.ndarray) -> np.ndarray:
        return scores_with_margins(self, self._run, samples)

    def _run(self, samples: np.ndarray) -> np.ndarray:
        with running_network():
            inputs = self._extractor(samples, sampling_rate=self.sample_rate, return_tensors="pt")
            return np.asarray(
                self._network(**inputs.to(self._network.device, self._network.dtype)).logits[0].float().cpu()
            )

    def _frame_seconds(self) -> float:
        config = self._network.config
        if getattr(config, "conv_stride", None) and not getattr(config, "add_adapter", False):
            return float(math.prod(config.conv_stride) / self.sample_rate)
        measured = measured_frame_seconds(self._run, self.sample_rate)
        if measured is None:
            raise FileError(self._source, "its output does not grow with the audio", "Name a CTC model")
        return measured

    def _require_ctc(self, config: dict[str, Any]) -> None:
        kinds = [str(kind) for kind in config.get("architectures") or ()]
        if kinds and not any("CTC" in kind.upper() for kind in kinds):
            remedy = "Name one whose architecture ends in ForCTC, such as facebook/wav2vec2-base-960h"
            raise FileError(self._source, f"this is a {kinds[0]}, not a CTC model", remedy)


def _column_names(tokenizer: Any, columns: int) -> list[str]:
    """Return a name for each column of the output, which a tokenizer may overshoot or fall short of."""
    by_column = {column: name for name, column in tokenizer.get_vocab().items()}
    return [by_column.get(column, f"<unused {column}>") for column in range(columns)]


def _declared_blank(tokenizer: Any, config: Any, names: list[str]) -> int | None:
    """Return the padding token's column, which transformers trains as the blank."""
    columns = tokenizer.pad_token_id, getattr(config, "pad_token_id", None)
    return next((column for column in columns if column is not None and 0 <= column < len(names)), None)


def _declared_separator(tokenizer: Any, names: list[str]) -> int | None:
    name = str(getattr(tokenizer, "word_delimiter_token", None))
    return names.index(name) if name in names else None
