"""Word and phone times for known transcripts, with confidences."""

import math
import threading
from bisect import bisect
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, groupby, islice
from typing import Unpack

import numpy as np

from acoustic.alignment.aligned import align_scores
from decoder.lattice.confidence import TimedWord
from decoder.passes.first_pass import FirstPass
from decoder.pronouncer import Pronouncer
from decoder.search.options import SearchOptions, suited_settings
from lm.text.script import Written
from vinsa.aligning.anchors import Piece, find_pieces, text_language_model
from vinsa.aligning.retiming import retimed_cues
from vinsa.aligning.spooling import SpooledRecording, spool_recording
from vinsa.aligning.timing import Timed, misfits, stretched, timed
from vinsa.arguments import InputArguments, KnownTextArguments
from vinsa.corpora.transcribed import Scripted, Transcribed, checked_length, find_transcribed, with_scripts
from vinsa.corpora.utterance import Audio, Utterance, given_utterance
from vinsa.families import Constraint, family_of
from vinsa.models.loading import acoustic_model
from vinsa.models.new_words import read_new_words
from vinsa.models.reloading import Reloadable
from vinsa.options import InputOptions, KnownTextOptions
from vinsa.results import Failure, Mismatch, Result, Results, Transcript, Word, failure
from vinsa_support.errors import StrPath, VinsaError, collecting_warnings, excerpt, warn
from vinsa_support.parallel.threads import map_in_threads, one_blas_thread
from vinsa_support.settings import takes_options
from vinsa_support.type_checks import checks_types

LONG_SECONDS = 40.0  # of speech, from which a text may lack sentences or have extra ones
# Of a stretch that has no anchors, only so much at each end is aligned.
_EDGE_SECONDS = 30.0
_EDGE_WORDS = 100


@takes_options(KnownTextOptions)
class Aligner(Reloadable):
    """Finds when each word of a transcript is spoken, and how well. Unknown words are guessed, with a warning.

    Example:
        >>> words = Aligner().align("data/speech/rms-2.wav", "Is there anything cheaper on Saturday?").words
        >>> words[-1].word, round(words[-1].end)
        ('Saturday?', 2)
    """

    def __init__(self, **options: Unpack[KnownTextArguments]) -> None:
        setup = KnownTextOptions.from_arguments(self._keep_arguments(options))
        self._family = family_of(acoustic_model(setup))
        self._lexicon = self._family.lexicon(setup.dictionary, read_new_words(setup.words or ()).pronunciations)
        self._english = setup.english
        self._lock = threading.Lock()

    @checks_types
    def align(
        self, audio: Audio, text: str, sample_rate: int | None = None, *, channel: int | None = None
    ) -> Transcript:
        """Return the words of `text`, spelled as they are there, with their times in one recording.

        Args:
            audio: A recording, in any form that `Recognizer.transcribe` takes.
            text: What was said.
            sample_rate: The rate of arrays and of headerless PCM.
            channel: The channel to use, from 1. The default is their mean.
        """
        (result,) = self._align(
            [checked_length(Transcribed(given_utterance(audio, sample_rate, channel), text))], jobs=1
        )
        if isinstance(result, Failure):
            raise result.error
        return result

    @takes_options(InputOptions)
    @checks_types
    def align_all(
        self,
        data: StrPath,
        *,
        text: StrPath | None = None,
        layout: str | None = None,
        **options: Unpack[InputArguments],
    ) -> Results:
        """Align a corpus, or one recording with a plain `text`. Yields a `Transcript` or a `Failure` for each.

        Args:
            data: A corpus in any layout, or one recording.
            text: The transcripts, if the corpus does not hold them. For one recording, also subtitles or a TextGrid.
            layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
        """
        reading = InputOptions.from_arguments(options)
        items = find_transcribed(data, text, reading, layout)
        return Results(self._align(items, reading.jobs), len(items), [data, text])

    def _align(self, items: list[Transcribed | Failure], jobs: int | None) -> Iterator[Result]:
        with self._lock:  # guesses add to the dictionary
            scripted, pronouncer = with_scripts(
                items, partial(self._family.known_text.read, self._lexicon, self._english)
            )
        return map_in_threads(partial(self._attempt, pronouncer), scripted, jobs)

    def _attempt(self, pronouncer: Pronouncer, item: Scripted | Failure) -> Result:
        if isinstance(item, Failure):
            return item
        try:
            with one_blas_thread():
                pronouncer(item.readings)  # before any long work
                if item.turns:
                    duration, parts = self._align_turns(item, pronouncer)
                else:
                    duration, parts = self._align_whole(item.utterance, item.script, pronouncer)
        except VinsaError as error:
            return failure(item.utterance.id, error)
        words, phones, mismatches, lines = (tuple(chain(*column)) for column in zip(*parts, strict=True))
        if not any(piece.readings for piece in item.script):
            warn(f"{item.utterance.id}: its text has no words to align.")
        for mismatch in mismatches:
            problem = f"{excerpt(mismatch.text)} is not spoken" if mismatch.text else "the text lacks what is spoken"
            warn(f"{item.utterance.id}, {mismatch.start:.1f} to {mismatch.end:.1f} s: {problem}.")
        cues = retimed_cues(item.subtitles, words, lines) if item.subtitles else ()
        header = item.utterance.header(round(duration, 3))
        return replace(header, words=words, phones=phones, mismatches=mismatches, cues=cues)

    def _align_whole(
        self, utterance: Utterance, script: Sequence[Written], pronouncer: Pronouncer
    ) -> tuple[float, list[Timed]]:
        """Return the recording's length, and its aligned pieces."""
        with spool_recording(utterance, self._family.source) as recording:
            parts = [
                self._align_piece(recording, script, piece, pronouncer) for piece in self._pieces(recording, script)
            ]
        if recording.pauses[-1] < LONG_SECONDS:  # so that every word was forced in
            parts[0].mismatches.extend(misfits(parts[0].words))
        if self._family.retimed and utterance.source != "-" and not self._family.source.holds_scores(utterance):
            words = iter(self._retimed(utterance, [word for part in parts for word in part.words]))
            parts = [part._replace(words=list(islice(words, len(part.words)))) for part in parts]
            parts = [part._replace(phones=[phone for word in part.words for phone in word.phones]) for part in parts]
        return recording.duration, parts

    def _retimed(self, utterance: Utterance, words: list[Word]) -> Iterator[Word]:
        """Yield a network's words with finer times, a segment of the recording at a time."""
        assert self._family.retimed
        done = 0
        for segment in self._family.source.segments(utterance):
            stop = bisect(words, segment.end, done, key=lambda word: (word.start + word.end) / 2)
            if stop > done and segment.samples is not None:
                coarse = [TimedWord(word.word, word.start, word.end, None) for word in words[done:stop]]
                yield from map(
                    stretched, words[done:stop], self._family.retimed(coarse, segment.samples, segment.clock)
                )
                done = stop
        yield from words[done:]

    def _align_turns(self, item: Scripted, pronouncer: Pronouncer) -> tuple[float, list[Timed]]:
        """Align each interval of a TextGrid within its own times. One that cannot be aligned is a mismatch."""
        scripts = {line: list(pieces) for line, pieces in groupby(item.script, lambda piece: piece.line)}
        duration = item.utterance.most_seconds()
        parts = []
        for line, turn in sorted(enumerate(item.turns), key=lambda numbered: numbered[1].start):
            interval = replace(item.utterance, span=(turn.start, turn.end))
            try:
                _, pieces = self._align_whole(interval, scripts.get(line, []), pronouncer)
            except VinsaError:
                pieces = [Timed([], [], [Mismatch(start=turn.start, end=turn.end, text=turn.text)], [])]
            for piece in pieces:
                parts.append(piece._replace(words=[replace(word, speaker=turn.speaker) for word in piece.words]))
        return duration, parts

    def _pieces(self, recording: SpooledRecording, script: Sequence[Written]) -> Iterable[Piece]:
        if recording.pauses[-1] < LONG_SECONDS or not any(piece.readings for piece in script):
            return [Piece(0, len(script), 0.0, recording.pauses[-1], is_doubtful=recording.pauses[-1] >= LONG_SECONDS)]
        best_path_only = SearchOptions(lattice_beam=0, unknown_penalty=-math.inf)
        options = suited_settings(best_path_only, self._family.default_settings(Constraint.LANGUAGE_MODEL))
        with self._lock, collecting_warnings():
            graph = self._family.search_graph(
                text_language_model(script), self._lexicon, options, Constraint.LANGUAGE_MODEL
            )
        return find_pieces(recording, script, FirstPass(self._family.source.scorer, graph, options))

    def _align_piece(
        self, recording: SpooledRecording, script: Sequence[Written], piece: Piece, pronouncer: Pronouncer
    ) -> Timed:
        written = list(script[piece.first : piece.stop])
        step = self._family.source.scorer.frame_seconds
        spans = [(piece.start, piece.end)]
        places = np.arange(len(written))
        if piece.is_doubtful and len(written) > 2 * _EDGE_WORDS:
            places = np.delete(places, slice(_EDGE_WORDS, -_EDGE_WORDS))
        left_out = max(piece.end - piece.start - 2 * _EDGE_SECONDS, 0) if piece.is_doubtful else 0
        if left_out:
            spans = [(piece.start, piece.start + _EDGE_SECONDS), (piece.end - _EDGE_SECONDS, piece.end)]
        graph = pronouncer.graph(pronouncer([written[place].readings for place in places]))
        graph = graph._replace(word=np.append(places, -1)[graph.word])  # NO_WORD stays itself
        scores = pronouncer.prepared(chain.from_iterable(recording.scores(*span) for span in spans))
        calibration = self._family.known_text.calibration
        aligned = align_scores(graph, scores, pronouncer.width, calibration.leniency if piece.is_doubtful else None)

        def time_of(frames: np.ndarray) -> np.ndarray:
            return np.asarray(
                recording.clock(piece.start + step * frames + left_out * (step * frames >= _EDGE_SECONDS))
            )

        return timed(written, graph, aligned, pronouncer.unit_names, calibration, self._family.timing, step, time_of)
