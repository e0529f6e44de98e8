"""Word and phone times for known transcripts."""

import os
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from acoustic.alignment.aligned import Aligned, align_features
from acoustic.audio import array_audio
from acoustic.features import Features
from acoustic.model import AcousticModel
from decoder.alignment import Pronouncer, phone_spans, word_spans
from decoder.dictionary import Dictionary
from decoder.wer.score import spoken_words
from vinsa.inputs import file_utterance
from vinsa.models import load_acoustic, load_dictionary
from vinsa.results import Failure, Phone, Transcript, Word
from vinsa.transcribed import Transcribed, failure, find_transcribed, report_missing_words
from vinsa_support.errors import StrPath, VinsaError
from vinsa_support.threads import map_in_threads, one_blas_thread


class Aligner:
    """Models are as for `Recognizer`."""

    def __init__(
        self, *, model: StrPath | AcousticModel | None = None, dictionary: StrPath | Dictionary | None = None
    ) -> None:
        self._model = load_acoustic(model)
        self._pronouncer = Pronouncer(
            load_dictionary(dictionary, self._model), self._model.hmms.phones, self._model.noises
        )
        self._rate = self._model.front_end.sample_rate

    def align(
        self, audio: StrPath | np.ndarray, text: str, sample_rate: int | None = None, *, channel: int | None = None
    ) -> Transcript:
        """Align a file or an array, as `Recognizer.transcribe` takes them, with what was said."""
        if isinstance(audio, str | os.PathLike):
            key, blocks = file_utterance(audio).id, file_utterance(audio).audio(self._rate, channel, sample_rate)
        else:
            key, blocks = "audio", array_audio(audio, sample_rate or self._rate, self._rate, channel=channel)
        words = spoken_words(text, keep_case=True)
        try:
            return self._timed(key, None, words, self._aligned(blocks, words)[1], 0.0)
        except VinsaError as error:
            raise failure(key, error).error from None

    def align_all(
        self,
        data: StrPath,
        *,
        text: StrPath | None = None,
        jobs: int | None = None,
        sample_rate: int | None = None,
        channel: int | None = None,
        allow_commands: bool = False,
    ) -> Iterator[Transcript | Failure]:
        """Align a folder whose file `text` has lines of `id words`, on every core, yielding results in order."""
        return self._align_listed(find_transcribed(data, text, allow_commands), jobs, sample_rate, channel)

    def _align_listed(
        self, items: list[Transcribed | Failure], jobs: int | None, raw_rate: int | None, channel: int | None
    ) -> Iterator[Transcript | Failure]:
        for item, result in zip(items, self._frames_of(items, jobs, raw_rate, channel), strict=True):
            if isinstance(result, Failure):
                yield result
            elif isinstance(item, Transcribed):
                yield self._timed(
                    item.utterance.id, item.utterance.speaker, item.words, result[1], item.utterance.span[0]
                )

    def _frames_of(
        self,
        items: list[Transcribed | Failure],
        jobs: int | None,
        raw_rate: int | None = None,
        channel: int | None = None,
    ) -> Iterator[tuple[Features, Aligned] | Failure]:
        def attempt(item: Transcribed | Failure) -> tuple[Features, Aligned] | Failure:
            if isinstance(item, Failure):
                return item
            try:
                return self._aligned(item.utterance.audio(self._rate, channel, raw_rate), item.words)
            except VinsaError as error:
                return failure(item.utterance.id, error)

        report_missing_words(items, self._pronouncer)
        return map_in_threads(attempt, items, jobs)

    def _aligned(self, audio: Iterable[np.ndarray], words: Sequence[str]) -> tuple[Features, Aligned]:
        spoken = self._pronouncer(words)
        with one_blas_thread():
            features = self._model.front_end.features(audio)
            return features, align_features(self._model, features, spoken)

    def _timed(self, key: str, speaker: str | None, words: Sequence[str], aligned: Aligned, start: float) -> Transcript:
        step, names = self._model.front_end.frame_seconds, self._model.hmms.phones

        def times(first: int, stop: int) -> dict[str, float]:
            return {"start": round(start + first * step, 3), "end": round(start + stop * step, 3)}

        return Transcript(
            id=key,
            speaker=speaker,
            words=tuple(Word(word=words[index], **times(*span)) for index, *span in word_spans(aligned)),
            phones=tuple(Phone(phone=names[phone], **times(*span)) for phone, *span in phone_spans(aligned)),
            duration=round(len(aligned.states) * step, 3),
        )
