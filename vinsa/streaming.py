"""Recognising audio as it arrives."""

from collections.abc import Callable
from contextlib import ExitStack

import numpy as np

from acoustic.audio import Converter, as_samples
from acoustic.live import LiveFeatures
from acoustic.segments import LONGEST_SECONDS
from vinsa.first_pass import FirstPass, Heard
from vinsa.rescoring import as_word
from vinsa.results import Transcript
from vinsa_support.errors import require
from vinsa_support.threads import one_blas_thread

DEFAULT_PAUSE = 0.6
_BLOCK_SECONDS = 0.1  # all work is done in blocks of this length, so that chunk sizes change nothing
_IDLE_SECONDS = 5.0  # of silence with no words, after which the search starts afresh
_LONG_SECONDS = 20.0  # from here on, any silence ends the utterance
_LEAST_QUIET_FRAMES = 10


class Stream:
    """Get one from `Recognizer.stream`, and use it from one thread. Times count from its start."""

    def __init__(
        self,
        first_pass: FirstPass,
        conclude: Callable[[str, Heard, float], Transcript],
        name: str,
        sample_rate: int,
        channel: int | None,
        pause: float,
    ) -> None:
        require(0.1 <= pause <= 10, f"The pause must be from 0.1 to 10 seconds, not {pause}.")
        front_end = first_pass.model.front_end
        self._first_pass, self._conclude, self._name, self._step = first_pass, conclude, name, front_end.frame_seconds
        self._converter = Converter(sample_rate, front_end.sample_rate, channel, name)
        self._pause_frames, self._block = round(pause / self._step), round(_BLOCK_SECONDS * sample_rate)
        self._features = LiveFeatures(front_end, self._pause_frames)
        self._odd_byte, self._pending = b"", list[np.ndarray]()
        self._first_frame = self._frames = self._utterances = 0
        self._partial_text, self._finished = "", False
        self._borrowed = ExitStack()
        self._searches = self._borrowed.enter_context(first_pass.listening())

    def feed(self, chunk: np.ndarray | bytes) -> list[Transcript]:
        """Take an array, as `transcribe` does, or bytes of 16-bit mono PCM. Returns what is new, in order.

        A result with `final` off is the best guess so far at the current utterance, and has no confidences.
        """
        require(not self._finished, "This stream is finished. Open another.")
        if isinstance(chunk, bytes | bytearray | memoryview):
            data = self._odd_byte + bytes(chunk)
            chunk, self._odd_byte = np.frombuffer(data, "<i2", len(data) // 2), data[len(data) // 2 * 2 :]
        self._pending += as_samples(chunk)
        if sum(map(len, self._pending)) < self._block:
            return []
        samples = np.concatenate(self._pending)
        *blocks, rest = np.split(samples, range(self._block, len(samples) + 1, self._block))
        self._pending = [rest]
        with one_blas_thread():
            return [result for block in blocks for result in self._take(self._converter.convert(block))]

    def finish(self) -> list[Transcript]:
        """End the audio, and return the final result of any utterance under way."""
        require(not self._finished, "This stream is finished. Open another.")
        self._finished = True
        rest = [self._converter.convert(np.concatenate(self._pending))] if any(map(len, self._pending)) else []
        with one_blas_thread(), self._borrowed:
            self._search(np.concatenate([*rest, self._converter.rest()]), last=True)
            return self._end_utterance()

    def _search(self, samples: np.ndarray, last: bool = False) -> None:
        features = self._features.push(samples, last)
        self._first_pass.search_with(self._searches, features)
        self._frames += len(features.blank)

    def _take(self, samples: np.ndarray) -> list[Transcript]:
        self._search(samples)
        path, in_filler = self._searches[0].so_far()
        words, seconds = self._first_pass.path_words(path, self._first_frame * self._step), self._frames * self._step
        # The search lags the audio by up to half a second, so loudness must agree that the pause goes on.
        needed = _LEAST_QUIET_FRAMES if seconds > _LONG_SECONDS else self._pause_frames
        silent_since = words[-1].end if words else self._first_frame * self._step
        silence = min(self._features.quiet_frames, self._first_frame + self._frames - round(silent_since / self._step))
        if (in_filler and silence >= needed and (words or seconds > _IDLE_SECONDS)) or seconds >= LONGEST_SECONDS:
            return self._end_utterance()
        partial = Transcript(
            id=self._next_id(), words=tuple(map(as_word, words)), duration=round(seconds, 3), final=False
        )
        changed, self._partial_text = partial.text != self._partial_text, partial.text
        return [partial] * changed

    def _end_utterance(self) -> list[Transcript]:
        heard = self._first_pass.conclude(self._searches, self._first_frame * self._step, self._frames)
        results = []
        if heard.words or self._partial_text:  # a partial result is always settled by a final one
            results.append(self._conclude(self._next_id(), heard, self._frames * self._step))
            self._utterances += 1
        self._first_frame, self._frames, self._partial_text = self._first_frame + self._frames, 0, ""
        for search in self._searches:
            search.start()
        return results

    def _next_id(self) -> str:
        return f"{self._name}-{self._utterances + 1}"
