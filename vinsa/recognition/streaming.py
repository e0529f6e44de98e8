"""Recognising audio as it arrives."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from typing import Any, Protocol, TypeVar

import numpy as np

from acoustic.adaptation.profile import SpeakerProfile
from acoustic.audio.live import BLOCK_SECONDS, Blocks
from acoustic.audio.segments import LONGEST_SECONDS, MARGIN_SECONDS, QUIET_LEVEL, Clock, Trimming, speech_in
from acoustic.audio.speech import STEADY_STEPS, STEP_SECONDS, Loudness
from acoustic.audio.tones import tone_samples
from decoder.passes.first_pass import FirstPass
from decoder.passes.hypothesis import Hypothesis
from vinsa.recognition.adaptation import Adaptation, required_profile
from vinsa.recognition.live_adaptation import LiveAdaptation
from vinsa.recognition.transcripts import Decoded, with_words
from vinsa.results import Transcript
from vinsa_support.errors import VinsaError, option, require
from vinsa_support.parallel.threads import one_blas_thread

_Found = TypeVar("_Found")
DEFAULT_PAUSE = 0.6
_IDLE_SECONDS = 5.0  # of silence with no words, after which the search starts afresh
_LONG_SECONDS = 20.0  # from here on, any silence ends the utterance
_LEAST_QUIET_SECONDS = 0.1


class Stream:
    """Get one from `Recognizer.stream`, and use it from one thread. Times count from its start."""

    def __init__(
        self,
        first_pass: FirstPass,
        conclude: Callable[[Decoded], Transcript],
        name: str,
        sample_rate: int,
        channel: int | None,
        pause: float,
        adaptation: Adaptation | None = None,
    ) -> None:
        require(0.1 <= pause <= 10, f"The pause must be from 0.1 to 10 seconds, not {pause}.")
        self._first_pass = first_pass
        self._finish_utterance = conclude
        self._name = name
        self._pause = pause
        self._rate = first_pass.scorer.sample_rate
        self._blocks = Blocks(sample_rate, self._rate, channel, name)
        self._loudness = Loudness(self._rate, pause)
        self._speaker = LiveAdaptation(adaptation) if adaptation else None
        self._scores = self._speaker.scores if self._speaker else first_pass.scorer.live()
        self._utterances = 0
        self._samples = np.zeros(0, np.float32)  # of the utterance under way
        self._clock = Clock()
        self._lead_in: list[np.ndarray] = []  # the end of a silence that is being skipped
        self._partial_text = ""
        self._finished = False
        self._borrowed = ExitStack()
        self._searches = self._borrowed.enter_context(self._first_pass.searches())

    def feed(self, chunk: np.ndarray | bytes) -> list[Transcript]:
        """Take an array, as `transcribe` does, or bytes of 16-bit mono PCM. Returns what is new, in order.

        A result with `final` off is the best guess so far at the current utterance, and has no confidences.

        Args:
            chunk: The next audio, of any length.
        """
        require(not self._finished, "This stream is finished. Open another.")
        with one_blas_thread():
            return [result for block in self._blocks.take(chunk) for result in self._take(block)]

    def finish(self) -> list[Transcript]:
        """End the audio, and return the final result of any utterance under way."""
        require(not self._finished, "This stream is finished. Open another.")
        self._finished = True
        with one_blas_thread(), self._borrowed:
            self._search(np.concatenate([*self._lead_in, self._blocks.rest()]), last=True)
            return self._end_utterance()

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

    def _search(self, samples: np.ndarray, last: bool = False) -> None:
        if self._speaker:
            self._speaker.learn()
        self._samples = np.concatenate([self._samples, samples])
        self._first_pass.advance(self._searches, self._scores(samples, last))

    def _take(self, samples: np.ndarray) -> list[Transcript]:
        self._loudness.push(samples)
        self._lead_in.append(samples)
        if self._is_idle():
            is_long = self._loudness.steady_seconds >= STEADY_STEPS * STEP_SECONDS
            while is_long and len(self._lead_in) * BLOCK_SECONDS > MARGIN_SECONDS + BLOCK_SECONDS:
                self._skip(len(self._lead_in.pop(0)))
            return []
        self._search(np.concatenate(self._lead_in))
        self._lead_in.clear()
        return self._news(self._loudness.quiet_seconds)

    def _news(self, quiet_seconds: float) -> list[Transcript]:
        path, in_filler = self._searches[0].so_far()
        words = self._first_pass.path_words(self._searches[0], path, self._clock)
        seconds = self._searched_seconds()
        # The search lags the audio by up to half a second, so loudness must agree that the pause goes on.
        since_words = self._clock(seconds) - (words[-1].end if words else self._clock.start)
        silence = min(quiet_seconds, since_words) + 1e-6
        paused = in_filler and silence > (_LEAST_QUIET_SECONDS if seconds > _LONG_SECONDS else self._pause)
        if (paused and (words or seconds > _IDLE_SECONDS)) or seconds >= LONGEST_SECONDS:
            return self._end_utterance()
        partial = with_words(self._header(final=False), words)
        if partial.text == self._partial_text:
            return []
        self._partial_text = partial.text
        return [partial]

    def _is_idle(self) -> bool:
        """Return whether all that has not been searched is steady, and so is a pause's worth of what has."""
        waiting = (len(self._samples) + sum(map(len, self._lead_in))) / self._rate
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

    def _end_utterance(self) -> list[Transcript]:
        header = self._header()
        results = []
        seconds = self._searched_seconds()
        first_pass = self._first_pass
        samples, self._samples = np.split(self._samples, [round(seconds * self._rate)])
        hypothesis = first_pass.finish(self._searches, self._clock)
        has_words = hypothesis.words or self._partial_text  # a partial result is always settled by a final one
        has_tones = first_pass.scorer.trimming is Trimming.FULL and tone_samples(samples, self._rate) is not None
        is_rough = first_pass.verifies_whole_segments or has_tones or not first_pass.scorer.streams_exactly
        if has_words and is_rough and len(samples):
            hypothesis = self._decode_again(samples)
        if has_words:
            results = [self._finish_utterance(Decoded(header, [hypothesis]))]
            self._utterances += 1
        if self._speaker:
            self._speaker.end_utterance(hypothesis.words)
        self._clock = self._clock.later(seconds)
        self._partial_text = ""
        for search in self._searches:
            search.start()
        return results

    def _decode_again(self, samples: np.ndarray) -> Hypothesis:
        """Decode an utterance as a file would be decoded, now that all of it is known."""
        scorer = self._speaker.scorer if self._speaker else self._first_pass.scorer
        speech = speech_in(samples, self._rate, scorer.trimming)
        return self._first_pass.decode(lambda: scorer.blocks(speech.samples), self._clock.after(speech.clock))

    def _searched_seconds(self) -> float:
        return self._searches[0].frames * self._first_pass.frame_seconds

    def _header(self, final: bool = True) -> Transcript:
        duration = float(self._clock(self._searched_seconds())) - self._clock.start
        return Transcript(id=f"{self._name}-{self._utterances + 1}", words=(), duration=duration, final=final)


class ScoreStream(Stream):
    """For a CTC model that is only its tokens: `feed` takes scores, `[frames, tokens]`, and a pause is blank ones."""

    def __init__(self, check: Callable[[Any], np.ndarray], *arguments: Any) -> None:
        super().__init__(*arguments)
        self._check = check
        self._pending: Sequence[np.ndarray] = ()

    def feed(self, chunk: Any) -> list[Transcript]:
        require(not self._finished, "This stream is finished. Open another.")
        scores = np.concatenate([*self._pending, self._check(chunk)])
        size = max(round(BLOCK_SECONDS / self._first_pass.frame_seconds), 1)
        *blocks, rest = np.split(scores, range(size, len(scores) + 1, size))
        self._pending = [rest]
        results = []
        for block in blocks:
            self._first_pass.advance(self._searches, [block])
            results += self._news(math.inf)
        return results

    def finish(self) -> list[Transcript]:
        require(not self._finished, "This stream is finished. Open another.")
        self._finished = True
        with self._borrowed:
            self._first_pass.advance(self._searches, self._pending)
            return self._end_utterance()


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
