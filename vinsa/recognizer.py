"""The recogniser: audio in, timed words out."""

import os
from collections.abc import Iterable, Iterator

import numpy as np

from acoustic.audio import array_audio
from acoustic.model import AcousticModel
from acoustic.sphinx.folder import load_model
from decoder.dictionary import Dictionary, read_dictionary
from decoder.lattice.confidence import TimedWord
from decoder.lexicon import build_lexicon
from decoder.search.options import SearchOptions
from lm.automaton import Automaton
from lm.formats.detect import load
from vinsa.defaults import default_dictionary, default_lm, default_model_folder
from vinsa.first_pass import FirstPass
from vinsa.inputs import Inputs, Utterance, file_utterance, find_utterances
from vinsa.results import Failure, Transcript, Word
from vinsa_support.errors import StrPath, VinsaError
from vinsa_support.threads import map_in_threads


class Recognizer:
    """Loads its models once and decodes any number of recordings, from any number of threads.

    Each model is a path or a loaded object. What is left out comes from the default US English models.
    """

    def __init__(
        self,
        lm: StrPath | Automaton | None = None,
        *,
        model: StrPath | AcousticModel | None = None,
        dictionary: StrPath | Dictionary | None = None,
        options: SearchOptions | None = None,
    ) -> None:
        all_default = lm is None and dictionary is None and model is None
        if not isinstance(model, AcousticModel):
            model = load_model(default_model_folder() if model is None else model)
        if not isinstance(lm, Automaton):
            lm = default_lm() if lm is None else load(lm)
        if not isinstance(dictionary, Dictionary):
            dictionary = default_dictionary() if dictionary is None else read_dictionary(dictionary)
        lexicon = build_lexicon(lm.vocabulary, dictionary, model.hmms, model.noises, quiet=all_default)
        self._first_pass = FirstPass(model, lexicon, lm, options or SearchOptions())
        self._rate = model.front_end.sample_rate

    def transcribe(
        self, audio: StrPath | np.ndarray, sample_rate: int | None = None, *, channel: int | None = None
    ) -> Transcript:
        """Decode an audio file, or an array of `[samples]` or `[samples, channels]`.

        `sample_rate` is that of an array (by default the model's) or of a headerless file. Channels are
        averaged unless one is chosen, counting from 1.
        """
        if isinstance(audio, str | os.PathLike):
            return self._decode_utterance(file_utterance(audio), sample_rate, channel)
        own_rate = self._rate if sample_rate is None else sample_rate
        return self._decode("audio", array_audio(audio, own_rate, self._rate, channel=channel), 0.0)

    def transcribe_all(
        self,
        inputs: Inputs,
        *,
        jobs: int | None = None,
        sample_rate: int | None = None,
        channel: int | None = None,
        allow_commands: bool = False,
    ) -> Iterator[Transcript | Failure]:
        """Decode files, folders and Kaldi data folders on every core, yielding results in order."""

        def attempt(item: Utterance | Failure) -> Transcript | Failure:
            try:
                return item if isinstance(item, Failure) else self._decode_utterance(item, sample_rate, channel)
            except VinsaError as error:
                return Failure(id=item.id, error=error)

        return map_in_threads(attempt, find_utterances(inputs, allow_commands), jobs)

    def _decode_utterance(self, utterance: Utterance, raw_rate: int | None, channel: int | None) -> Transcript:
        audio = utterance.audio(self._rate, channel, raw_rate)
        return self._decode(utterance.id, audio, utterance.span[0])

    def _decode(self, key: str, audio: Iterable[np.ndarray], start: float) -> Transcript:
        words, end = [], start
        for heard in self._first_pass.hear(audio, start):
            words += heard.words
            end = heard.end
        return Transcript(id=key, words=tuple(map(_as_word, words)), duration=round(end - start, 3))


def _as_word(word: TimedWord) -> Word:
    confidence = None if word.confidence is None else round(word.confidence, 4)
    return Word(word=word.word, start=round(word.start, 3), end=round(word.end, 3), confidence=confidence)
