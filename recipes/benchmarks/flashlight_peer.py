"""flashlight-text's lexicon decoder, on the lexicon that Vinsa uses. The peer in the CTC benchmark."""

import math
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from flashlight.lib.text.decoder import CriterionType, LexiconDecoder, LexiconDecoderOptions, SmearingMode, Trie
from flashlight.lib.text.decoder.kenlm import KenLM
from flashlight.lib.text.dictionary import Dictionary

from decoder.ctc_lexicon import Speller


class Flashlight:
    """For a model whose tokens each spell one byte, with a separator."""

    def __init__(self, speller: Speller, words: Sequence[str], arpa: Path) -> None:
        tokens = speller.tokens
        self._words = [*words, "<unk>"]
        self._blank = tokens.blank
        self._separator = tokens.separator
        self._meanings = speller.meanings
        self._column = {meaning[1]: token for token, meaning in enumerate(speller.meanings) if meaning and meaning[1]}
        dictionary = Dictionary(self._words)
        self._lm = KenLM(str(arpa), dictionary)
        self._trie = Trie(len(tokens.names), tokens.separator)
        start = self._lm.start(False)
        for number, word in enumerate(words):
            for spelled in speller.spellings(word):
                columns = [*(self._column[bytes([byte])] for byte in spelled), tokens.separator]
                self._trie.insert(columns, number, self._lm.score(start, number)[1])
        self._trie.smear(SmearingMode.MAX)

    def prepared(self, scores: np.ndarray) -> np.ndarray:
        """Tokens that Vinsa reads alike share their best score, and a last frame gives the separator that it needs."""
        merged = np.full((len(scores) + 1, scores.shape[1]), -1e4, np.float32)
        merged[:-1, self._blank] = scores[:, self._blank]
        merged[-1, self._separator] = 0
        for token, meaning in enumerate(self._meanings):
            if meaning:
                column = token if token == self._separator else self._column.get(meaning[1], self._blank)
                merged[:-1, column] = np.maximum(merged[:-1, column], scores[:, token])
        return merged

    def decoder(self, beam: int, tokens: int, threshold: float, lm_weight: float, word_score: float) -> LexiconDecoder:
        """`lm_weight` is for natural logs, as Vinsa's is."""
        weight = lm_weight * math.log(10)
        options = LexiconDecoderOptions(
            beam, tokens, threshold, weight, word_score, -math.inf, 0.0, False, CriterionType.CTC
        )
        return LexiconDecoder(
            options, self._trie, self._lm, self._separator, self._blank, len(self._words) - 1, [], False
        )

    def text(self, decoder: LexiconDecoder, prepared: np.ndarray) -> str:
        best = decoder.decode(prepared.ctypes.data, *prepared.shape)[0]
        return " ".join(self._words[word] for word in best.words if word >= 0)
