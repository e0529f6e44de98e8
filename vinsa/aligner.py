"""Word and phone times for known transcripts."""

from collections.abc import Sequence
from dataclasses import replace

from acoustic.alignment.aligned import Aligned, align_scores, phone_spans, word_spans
from acoustic.audio.segments import Segment
from acoustic.model import ScoreModel
from acoustic.scorers import scorer_of
from decoder.dictionary import Dictionary
from decoder.pronouncer import Pronouncer
from decoder.wer.score import spoken_words
from vinsa.corpora.transcribed import Transcribed, find_transcribed, report_missing_words, whole_speech
from vinsa.corpora.utterance import Audio, Utterance, given_utterance
from vinsa.models.loading import load_acoustic, load_dictionary
from vinsa.results import Failure, Phone, Result, Results, Transcript, Word, failure
from vinsa_support.errors import StrPath, VinsaError
from vinsa_support.threads import map_in_threads, one_blas_thread


class Aligner:
    """Models are as for `Recognizer`."""

    def __init__(
        self, *, model: StrPath | ScoreModel | None = None, dictionary: StrPath | Dictionary | None = None
    ) -> None:
        self._model = model = load_acoustic(model)
        self._scorer = scorer_of(model)
        self._pronouncer = Pronouncer(load_dictionary(dictionary, model), model.hmms.phones, model.noises)

    def align(
        self, audio: Audio, text: str, sample_rate: int | None = None, *, channel: int | None = None
    ) -> Transcript:
        """Align one recording, as `Recognizer.transcribe` takes it, with what was said."""
        result = self._attempt(Transcribed(given_utterance(audio, sample_rate, channel), spoken_words(text, True)))
        if isinstance(result, Failure):
            raise result.error
        return result

    def align_all(
        self,
        data: StrPath,
        *,
        text: StrPath | None = None,
        jobs: int | None = None,
        sample_rate: int | None = None,
        channel: int | None = None,
        allow_commands: bool = False,
    ) -> Results:
        """Align a corpus on every core, yielding a `Transcript` or a `Failure` for each utterance, in order."""
        items = find_transcribed(data, text, allow_commands, sample_rate, channel)
        report_missing_words(items, self._pronouncer)
        return Results(map_in_threads(self._attempt, items, jobs), len(items))

    def _attempt(self, item: Transcribed | Failure) -> Result:
        if isinstance(item, Failure):
            return item
        try:
            spoken, scorer = self._pronouncer(item.words), self._scorer
            segment = whole_speech(item.utterance, scorer.sample_rate, scorer.trimming)
            with one_blas_thread():
                aligned = align_scores(self._model.hmms, spoken, lambda: scorer.blocks(segment.samples))
        except VinsaError as error:
            return failure(item.utterance.id, error)
        return self._timed(item.utterance, item.words, aligned, segment)

    def _timed(self, utterance: Utterance, words: Sequence[str], aligned: Aligned, segment: Segment) -> Transcript:
        step, names = self._model.frame_seconds, self._model.hmms.phones

        def times(first: int, stop: int) -> dict[str, float]:
            return {
                "start": round(float(segment.clock(first * step)), 3),
                "end": round(float(segment.clock(stop * step)), 3),
            }

        return replace(
            utterance.heading(round(segment.end - utterance.span[0], 3)),
            words=tuple(Word(word=words[index], **times(*span)) for index, *span in word_spans(aligned)),
            phones=tuple(Phone(phone=names[phone], **times(*span)) for phone, *span in phone_spans(aligned)),
        )
