"""Keywords and wake words, in recordings and live."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from acoustic.audio.live import live_source
from acoustic.audio.segments import Clock
from acoustic.model import ScoreModel
from acoustic.neural.model import CtcModel
from acoustic.scorers import scorer_of
from decoder.dictionary import Dictionary
from decoder.spotting import FOR_CTC, FOR_HMMS, PhraseSearch
from vinsa.corpora.finding import Inputs, find_utterances
from vinsa.corpora.utterance import Audio, Item, Utterance, given_utterance
from vinsa.models.lexical import Lexical
from vinsa.models.loading import load_acoustic
from vinsa.models.new_words import WordSource, read_new_words
from vinsa.recognition.sources import scored_segments, takes_scores
from vinsa.recognition.streaming import results_of
from vinsa.results import Detection, Failure, Spotted
from vinsa.spotting.keywords import Keywords, read_keywords
from vinsa.spotting.watch import SpotStream, Watch
from vinsa_support.errors import StrPath, VinsaError, require
from vinsa_support.threads import map_in_threads, one_blas_thread


class Spotter:
    """Finds phrases from their spelling, alone or inside running speech. It is safe to share between threads.

    Args:
        keywords: A phrase, a list of them, a mapping from each to its threshold, or the `Path` of a file of them.
        threshold: The least confidence, for phrases that have none of their own.
        model: The acoustic model, as for `Recognizer`.
        dictionary: Pronunciations, or their file. Words that it lacks are guessed.
        words: Pronunciations to add, as lines of `word = PH ON ES` or a file of them.
        english: Whether numbers, signs and abbreviations are read as English.
    """

    def __init__(
        self,
        keywords: Keywords,
        *,
        threshold: float = 0.5,
        model: StrPath | ScoreModel | None = None,
        dictionary: StrPath | Dictionary | None = None,
        words: WordSource | None = None,
        english: bool = True,
    ) -> None:
        self._thresholds, loaded = read_keywords(keywords, threshold), load_acoustic(model)
        self._scorer, self._scale = scorer_of(loaded), FOR_CTC if isinstance(loaded, CtcModel) else FOR_HMMS
        lexical = Lexical(loaded, dictionary, read_new_words(words or ()).pronunciations)
        scripts, self._pronouncer = lexical.read(self._thresholds, english)
        self._graphs = {}
        for phrase, script in zip(self._thresholds, scripts, strict=True):
            readings = [piece.readings for piece in script if piece.readings]
            require(readings, f"The keyword {phrase!r} has no word to say. Spell it as it is spoken.")
            self._graphs[phrase] = self._pronouncer.graph(self._pronouncer(readings))

    def spot(self, audio: Audio, sample_rate: int | None = None, *, channel: int | None = None) -> list[Detection]:
        """In one recording, as `Recognizer.transcribe` takes it.

        Args:
            audio: A recording, in any form that `Recognizer.transcribe` takes.
            sample_rate: That of arrays and of headerless PCM. By default the model's.
            channel: The one to use, from 1. By default their mean.
        """
        return self._detections(given_utterance(audio, sample_rate, channel))

    def spot_all(
        self,
        inputs: Inputs,
        *,
        jobs: int | None = None,
        sample_rate: int | None = None,
        channel: int | None = None,
        allow_commands: bool = False,
    ) -> Iterator[Spotted | Failure]:
        """In files, folders and corpora, in order.

        Args:
            inputs: A file, a folder or a corpus, or a list of them; or recordings in memory.
            jobs: How many cores to use. By default all.
            sample_rate: That of arrays and of headerless PCM. By default the model's.
            channel: The one to use, from 1. By default their mean.
            allow_commands: Run the `command |` entries of a `wav.scp`, which are otherwise refused.
        """
        return map_in_threads(self._attempt, find_utterances(inputs, allow_commands, sample_rate, channel), jobs)

    def stream(self, sample_rate: int | None = None, *, channel: int | None = None) -> SpotStream:
        """Open a stream of live audio.

        Args:
            sample_rate: That of arrays and of headerless PCM. By default the model's.
            channel: The one to use, from 1. By default their mean.
        """
        rate = self._scorer.sample_rate if sample_rate is None else sample_rate
        return SpotStream(self._watch(Clock()), self._scorer, rate, channel)

    def listen(
        self, pipe: Any = None, sample_rate: int | None = None, *, channel: int | None = None
    ) -> Iterator[Detection]:
        """From the microphone, or from a binary `pipe` of audio.

        Args:
            pipe: A binary file object with WAV or PCM audio. By default the microphone.
            sample_rate: That of arrays and of headerless PCM. By default the model's.
            channel: The one to use, from 1. By default their mean.
        """
        require(not takes_scores(self._scorer), "Tokens alone cannot score audio. Give a model.")
        source = live_source(pipe, self._scorer.sample_rate, sample_rate, channel, self._warm_up)
        return results_of(self.stream(source.sample_rate, channel=source.channel), source.chunks)

    def _warm_up(self) -> None:
        self.stream().feed(np.random.default_rng(0).normal(0, 0.01, self._scorer.sample_rate))

    def _watch(self, clock: Clock) -> Watch:
        step = self._scorer.frame_seconds
        searches = {
            phrase: PhraseSearch(graph, self._scale, step, self._thresholds[phrase])
            for phrase, graph in self._graphs.items()
        }
        return Watch(searches, self._pronouncer, self._scale, step, clock)

    def _attempt(self, item: Item) -> Spotted | Failure:
        if isinstance(item, Failure):
            return item
        try:
            return Spotted(id=item.id, detections=tuple(self._detections(item)))
        except VinsaError as error:
            return Failure(id=item.id, error=error)

    def _detections(self, utterance: Utterance) -> list[Detection]:
        found = []
        with one_blas_thread():
            for clock, scores, _ in scored_segments(utterance, self._scorer):
                watch = self._watch(clock)
                found += watch.feed(scores()) + watch.finish()
        return found
