"""What a stream holds of the utterance under way: audio, or scores for a CTC model that is only its tokens."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from acoustic.audio.live import BLOCK_SECONDS, Blocks
from acoustic.audio.segments import MARGIN_SECONDS, QUIET_LEVEL, Clock, Trimming, speech_in
from acoustic.audio.speech import STEADY_STEPS, STEP_SECONDS, Loudness
from acoustic.audio.tones import tone_samples
from acoustic.audio.voicing import VoiceDetector
from acoustic.scorers import Scorer
from decoder.passes.hypothesis import Hypothesis
from vinsa.families.sources import AudioSource
from vinsa.recognition.pipeline import Pipeline


class LiveScoreInput:
    """Scores, in blocks of one length so that chunk sizes change nothing. A pause is blank ones."""

    quiet_seconds = math.inf
    voiceless_seconds = 0.0
    has_tones = False

    def __init__(self, source: AudioSource) -> None:
        self._source = source
        self._per_second = 1 / source.scorer.frame_seconds
        self._pending: list[np.ndarray] = []
        self._kept: list[np.ndarray] = []  # of the utterance under way, and passed on to the search
        self.clock = Clock()
        self.heard_seconds = 0.0  # of the whole stream

    @property
    def seconds(self) -> float:
        return sum(map(len, self._kept)) / self._per_second

    def blocks(self, chunk: Any) -> Iterator[np.ndarray]:
        scores = np.concatenate([*self._pending, self._source.checked_scores(chunk)])
        size = max(round(BLOCK_SECONDS * self._per_second), 1)
        *blocks, rest = np.split(scores, range(size, len(scores) + 1, size))
        self._pending = [rest]
        return iter(blocks)

    def take(self, block: np.ndarray, skippable_seconds: float | None) -> np.ndarray | None:
        """Return what is to be searched now, if anything.

        Audio waits, or is skipped, while it has been steady for that many seconds more than it has waited.
        """
        self.heard_seconds += len(block) / self._per_second
        self._kept.append(block)
        return block

    def rest(self) -> np.ndarray | None:
        """Return all that is held back, which is then to be searched."""
        pending, self._pending = self._pending, []
        return self.take(pending[0], None) if pending else None

    def drop(self, seconds: float) -> None:
        """Start the next utterance this far into this one."""
        self._kept = [np.concatenate(self._kept)[round(seconds * self._per_second) :].copy()] if self._kept else []
        self.clock = self.clock.later(seconds)

    def _opening(self, seconds: float) -> np.ndarray:
        return np.concatenate(self._kept)[: round(seconds * self._per_second)]

    def decoded(self, pipeline: Pipeline, scorer: Scorer, seconds: float) -> Hypothesis | None:
        """Decode the utterance as a file would be decoded. Return None if it holds no speech."""
        return pipeline.first_pass.decode(lambda: [self._opening(seconds)], self.clock)


class LiveAudioInput(LiveScoreInput):
    """Audio, of which long steady stretches are skipped."""

    def __init__(self, source: AudioSource, blocks: Blocks) -> None:
        super().__init__(source)
        self._per_second = self._rate = source.scorer.sample_rate
        self._trimming = source.scorer.trimming
        self._blocks = blocks
        self._loudness = Loudness(self._rate)
        self._voice = VoiceDetector(self._rate, self._loudness)

    @property
    def quiet_seconds(self) -> float:  # type: ignore[override]
        return self._loudness.quiet_seconds

    @property
    def voiceless_seconds(self) -> float:  # type: ignore[override]
        return self._voice.voiceless_seconds

    @property
    def has_tones(self) -> bool:  # type: ignore[override]
        return self._trimming is Trimming.FULL and tone_samples(np.concatenate(self._kept), self._rate) is not None

    def blocks(self, chunk: Any) -> Iterator[np.ndarray]:
        return self._blocks.take(chunk)

    def take(self, block: np.ndarray, skippable_seconds: float | None) -> np.ndarray | None:
        self.heard_seconds += len(block) / self._rate
        self._loudness.push(block)
        self._voice.push(block)
        self._pending.append(block)
        if skippable_seconds is None or not self._is_idle(skippable_seconds):
            return self._released()
        is_long = self._loudness.steady_seconds >= STEADY_STEPS * STEP_SECONDS
        while is_long and len(self._pending) * BLOCK_SECONDS > MARGIN_SECONDS + BLOCK_SECONDS:
            self._skip(len(self._pending.pop(0)))
        return None

    def rest(self) -> np.ndarray:
        self._pending.append(self._blocks.rest())
        self.heard_seconds += len(self._pending[-1]) / self._rate
        return self._released()

    def _released(self) -> np.ndarray:
        self._kept.append(np.concatenate(self._pending))
        self._pending = []
        return self._kept[-1]

    def _is_idle(self, skippable_seconds: float) -> bool:
        is_quiet = np.abs(self._pending[-1]).max(initial=0) < QUIET_LEVEL
        may_skip = self._trimming is Trimming.FULL or (self._trimming is Trimming.QUIET and is_quiet)
        needed = sum(map(len, self._pending)) / self._rate + min(skippable_seconds, self.seconds) - 2 * STEP_SECONDS
        return bool(may_skip and self._loudness.steady_seconds >= min(needed, self._loudness.memory_seconds))

    def _skip(self, count: int) -> None:
        place = self.seconds
        cuts = self.clock.cuts
        so_far = cuts[-1][1] if cuts and abs(cuts[-1][0] - place) < 1e-9 else 0.0
        self.clock = self.clock._replace(cuts=(*(cuts[:-1] if so_far else cuts), (place, so_far + count / self._rate)))

    def decoded(self, pipeline: Pipeline, scorer: Scorer, seconds: float) -> Hypothesis | None:
        speech = speech_in(self._opening(seconds), self._rate, self._trimming)
        if not len(speech.samples):
            return None
        clock = self.clock.after(speech.clock)
        found = pipeline.first_pass.decode(lambda: scorer.blocks(speech.samples), clock, speech.samples)
        return pipeline.retimed(found, speech.samples, clock)
