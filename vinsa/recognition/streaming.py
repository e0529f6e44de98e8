"""Recognising audio as it arrives."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any, Protocol, Self, TypeVar

import numpy as np

from acoustic.adaptation.profile import SpeakerProfile
from acoustic.audio.live import BLOCK_SECONDS, Blocks
from acoustic.audio.segments import LONGEST_SECONDS, MARGIN_SECONDS, QUIET_LEVEL, Clock, Segment, Trimming, speech_in
from acoustic.audio.speech import STEADY_STEPS, STEP_SECONDS, Loudness
from acoustic.audio.tones import tone_samples
from decoder.passes.first_pass import FirstPass
from decoder.passes.hypothesis import Hypothesis
from vinsa.recognition.adaptation import Adaptation, required_profile
from vinsa.recognition.live_adaptation import LiveAdaptation
from vinsa.recognition.pipeline import Pipeline, StreamTurns
from vinsa.recognition.transcripts import Decoded, with_words
from vinsa.results import Transcript
from vinsa_support.errors import VinsaError, option, require
from vinsa_support.parallel.threads import one_blas_thread

_Found = TypeVar("_Found")
_IDLE_SECONDS = 5.0  # of silence with no words, after which the search starts afresh
_LONG_SECONDS = 20.0  # from here on, any silence ends the utterance
_LEAST_QUIET_SECONDS = 0.1

_HEARING_SECONDS = 1.0  # from the start of a word until it is in a partial result
_SHORT_SECONDS = 6.0


class HasPipeline(Protocol):
    """A `Recognizer`, as the layers below it know it."""

    @property
    def pipeline(self) -> Pipeline: ...


class Stream:
    """Get one from `Recognizer.stream`, and use it from one thread. Times count from its start."""

    def __init__(
        self,
        first_pass: FirstPass,
        turns: StreamTurns,
        name: str,
        sample_rate: int,
        channel: int | None,
        pause: float,
        adaptation: Adaptation | None = None,
        encoding: str | None = None,
    ) -> None:
        self._first_pass = first_pass
        self._turns = turns
        self._name = name
        self._pause = pause
        self._rate = first_pass.scorer.sample_rate
        self._blocks = Blocks(sample_rate, self._rate, channel, name, encoding)
        self._loudness = Loudness(self._rate, pause)
        self._speaker = LiveAdaptation(adaptation) if adaptation else None
        self._scores = self._speaker.scores if self._speaker else first_pass.scorer.live()
        self._utterances = 0
        self._spoken_seconds = 0.0  # of the words in the utterances that have ended
        self._samples = np.zeros(0, np.float32)  # of the utterance under way
        self._clock = Clock()
        self._lead_in: list[np.ndarray] = []  # the end of a silence that is being skipped
        self._partial_text = ""
        self._next_pipeline: Pipeline | None = None  # which waits for the utterance under way to end
        self._finished = False
        self._borrowed = ExitStack()
        self._search = self._borrowed.enter_context(first_pass.word_search())

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        """Let go of the stream's memory. Call `finish` first for the result of any utterance under way."""
        self._finished = True
        self._borrowed.__exit__(*failure)
        vars(self).pop("_search", None)

    @property
    def nbest(self) -> int:
        """How many distinct word sequences each final result gives. It may be changed at any time."""
        return self._turns.request.nbest

    @nbest.setter
    def nbest(self, count: int) -> None:
        self._turns.request = replace(self._turns.request, nbest=count)

    def feed(self, chunk: np.ndarray | bytes) -> list[Transcript]:
        """Take an array, as `transcribe` does, or bytes in the stream's encoding. Returns what is new, in order.

        A result with `final` off is the best guess so far at the current utterance, and has no confidences.

        Args:
            chunk: The next audio, of any length.
        """
        self._require_open()
        with one_blas_thread():
            return [result for block in self._blocks.take(chunk) for result in self._take(block)]

    def end_utterance(self) -> list[Transcript]:
        """Return the final result of any utterance under way, without waiting for a pause. The stream goes on."""
        self._require_open()
        with one_blas_thread():
            self._advance(np.concatenate([*self._lead_in, self._blocks.rest()]), last=True)
            self._lead_in.clear()
            return self._finalize_utterance(len(self._samples) / self._rate)

    def finish(self) -> list[Transcript]:
        """End the audio, and return the final result of any utterance under way."""
        with self:
            return self.end_utterance()

    def use(self, other: HasPipeline) -> None:
        """Listen for another language from the next utterance on. The clock and all that is known of the voice stay.

        Args:
            other: A recogniser that shares this one's acoustic model, as those from `with_language` do.
        """
        self._require_open()
        pipeline = getattr(other, "pipeline", None)
        shares_model = isinstance(pipeline, Pipeline) and pipeline.family.model is self._turns.pipeline.family.model
        require(shares_model, "A stream can use only a Recognizer with its acoustic model. Make one by with_language.")
        self._next_pipeline = other.pipeline
        self._switch_if_between_utterances()

    def _require_open(self) -> None:
        require(not self._finished, "This stream is finished. Open another.")

    def _switch_if_between_utterances(self) -> None:
        if self._next_pipeline and not self._partial_text and not self._may_hold_unheard_speech():
            self._start_utterance(self._searched_seconds())

    def _may_hold_unheard_speech(self) -> bool:
        """Return whether the latest audio is loud, and too recent for its words to have come out of the search."""
        waiting = self._waiting_seconds()
        unheard = min(waiting, waiting - self._searched_seconds() + _HEARING_SECONDS) - 2 * STEP_SECONDS
        return max(self._loudness.quiet_seconds, self._loudness.steady_seconds) < unheard

    def _waiting_seconds(self) -> float:
        return (len(self._samples) + sum(map(len, self._lead_in))) / self._rate

    def profile(self) -> SpeakerProfile:
        """Return what an adapting stream has learnt of its speaker from the utterances that have ended.

        Raises:
            VinsaError: If it does not adapt, or has heard under a second of words.
        """
        if not self._speaker:
            raise VinsaError(f"This stream does not adapt. Give {option('adapt', 'adapt=True')}.")
        with one_blas_thread():
            self._speaker.learn(from_everything=True)
        return required_profile(self._speaker.profile)

    def _advance(self, samples: np.ndarray, last: bool = False) -> None:
        if self._speaker:
            self._speaker.learn()
        self._samples = np.concatenate([self._samples, samples])
        self._first_pass.advance([self._search], self._scores(samples, last))

    def _take(self, samples: np.ndarray) -> list[Transcript]:
        self._switch_if_between_utterances()
        self._loudness.push(samples)
        self._lead_in.append(samples)
        if self._is_idle():
            is_long = self._loudness.steady_seconds >= STEADY_STEPS * STEP_SECONDS
            while is_long and len(self._lead_in) * BLOCK_SECONDS > MARGIN_SECONDS + BLOCK_SECONDS:
                self._skip(len(self._lead_in.pop(0)))
            return []
        self._advance(np.concatenate(self._lead_in))
        self._lead_in.clear()
        return self._partial_or_endpoint(self._loudness.quiet_seconds)

    def _partial_or_endpoint(self, quiet_seconds: float) -> list[Transcript]:
        path, in_filler = self._search.so_far()
        words = self._first_pass.path_words(self._search, path, self._clock)
        seconds = self._searched_seconds()
        # The search lags the audio by up to half a second, so loudness must agree that the pause goes on.
        since_words = self._clock(seconds) - (words[-1].end if words else self._clock.start)
        silence = min(quiet_seconds, since_words) + 1e-6
        paused = in_filler and silence > (_LEAST_QUIET_SECONDS if seconds > _LONG_SECONDS else self._pause)
        if (paused and (words or seconds > _IDLE_SECONDS)) or seconds >= LONGEST_SECONDS:
            return self._finalize_utterance(seconds)
        partial = with_words(self._header(final=False), words)
        if partial.text == self._partial_text:
            return []
        self._partial_text = partial.text
        return [partial]

    def _is_idle(self) -> bool:
        """Return whether all that has not been searched is steady, and so is a pause's worth of what has."""
        waiting = self._waiting_seconds()
        needed = min(waiting, waiting - self._searched_seconds() + self._pause) - 2 * STEP_SECONDS
        trimming = self._first_pass.scorer.trimming
        is_quiet = np.abs(self._lead_in[-1]).max(initial=0) < QUIET_LEVEL
        may_skip = trimming is Trimming.FULL or (trimming is Trimming.QUIET and is_quiet)
        return bool(may_skip and not self._partial_text and self._loudness.steady_seconds >= needed)

    def _skip(self, count: int) -> None:
        place = len(self._samples) / self._rate
        cuts = self._clock.cuts
        so_far = cuts[-1][1] if cuts and abs(cuts[-1][0] - place) < 1e-9 else 0.0
        self._clock = self._clock._replace(
            cuts=(*(cuts[:-1] if so_far else cuts), (place, so_far + count / self._rate))
        )

    def _finalize_utterance(self, seconds: float) -> list[Transcript]:
        """End the utterance, which takes up this much of the waiting audio, and return its result if it has one."""
        header = self._header()
        samples = self._samples[: round(seconds * self._rate)]
        hypothesis = self._best_hypothesis()
        has_words = bool(hypothesis.words)
        if len(samples) and self._deserves_second_decoding(samples, has_words or bool(self._partial_text)):
            speech = speech_in(samples, self._rate, self._first_pass.scorer.trimming)
            has_words = has_words and len(speech.samples) > 0  # a grammar forces words on mere hiss
            hypothesis = self._decode_again(speech)
        results = []
        if has_words or hypothesis.words or self._partial_text:  # a partial result is always settled by a final one
            results.append(self._turns.finish(Decoded(header, [hypothesis])))
            self._utterances += 1
            self._spoken_seconds += sum(word.end - word.start for word in hypothesis.words)
        if self._speaker:
            self._speaker.end_utterance(hypothesis.words)
        self._start_utterance(seconds)
        return results

    def _best_hypothesis(self) -> Hypothesis:
        return self._first_pass.best_hypothesis(self._search, self._clock)

    def _deserves_second_decoding(self, samples: np.ndarray, has_words: bool) -> bool:
        scorer = self._first_pass.scorer
        if not self._spoken_seconds and len(samples) < _SHORT_SECONDS * self._rate:
            return True  # the running mean has had too little speech to go by
        if not has_words:
            return False
        if self._first_pass.verifies_whole_segments or not scorer.streams_exactly:
            return True
        return scorer.trimming is Trimming.FULL and tone_samples(samples, self._rate) is not None

    def _start_utterance(self, seconds: float) -> None:
        """Start afresh this far into the waiting audio, in the next language if there is one."""
        self._samples = self._samples[round(seconds * self._rate) :].copy()
        self._clock = self._clock.later(seconds)
        self._partial_text = ""
        if pipeline := self._next_pipeline:
            self._next_pipeline = None
            self._borrowed.close()
            self._first_pass = pipeline.first_pass
            self._search = self._borrowed.enter_context(pipeline.first_pass.word_search())
            self._turns.use(pipeline)
            if self._speaker and pipeline.adaptation:
                self._speaker.use(pipeline.adaptation)
        self._search.start()

    def _decode_again(self, speech: Segment) -> Hypothesis:
        """Decode an utterance as a file would be decoded, now that all of it is known."""
        scorer = self._speaker.scorer if self._speaker else self._first_pass.scorer
        return self._first_pass.decode(lambda: scorer.blocks(speech.samples), self._clock.after(speech.clock))

    def _searched_seconds(self) -> float:
        return self._search.frames * self._first_pass.frame_seconds

    def _header(self, final: bool = True) -> Transcript:
        duration = float(self._clock(self._searched_seconds())) - self._clock.start
        return Transcript(id=f"{self._name}-{self._utterances + 1}", words=(), duration=duration, final=final)


class ScoreStream(Stream):
    """For a CTC model that is only its tokens: `feed` takes scores, `[frames, tokens]`, and a pause is blank ones."""

    _pending: Sequence[np.ndarray] = ()

    def feed(self, chunk: Any) -> list[Transcript]:
        self._require_open()
        scores = np.concatenate([*self._pending, self._turns.pipeline.family.source.checked_scores(chunk)])
        size = max(round(BLOCK_SECONDS / self._first_pass.frame_seconds), 1)
        *blocks, rest = np.split(scores, range(size, len(scores) + 1, size))
        self._pending = [rest]
        results = []
        for block in blocks:
            self._advance_by(block)
            results += self._partial_or_endpoint(math.inf)
        return results

    def end_utterance(self) -> list[Transcript]:
        self._require_open()
        for block in self._pending:
            self._advance_by(block)
        self._pending = ()
        return self._finalize_utterance(self._searched_seconds())

    def _advance_by(self, scores: np.ndarray) -> None:
        self._first_pass.advance([self._search], [scores])

    def _best_hypothesis(self) -> Hypothesis:
        return self._first_pass.finish([self._search], self._clock)  # a CTC search verifies its own match


class Fed(Protocol[_Found]):
    def feed(self, chunk: Any) -> list[_Found]: ...

    def finish(self) -> list[_Found]: ...


def results_of(stream: Fed[_Found], chunks: Iterable[Any]) -> Iterator[_Found]:
    try:
        for chunk in chunks:
            yield from stream.feed(chunk)
    except KeyboardInterrupt:  # the usual way to stop a microphone; what was said so far is not lost
        yield from stream.finish()
        raise
    yield from stream.finish()
