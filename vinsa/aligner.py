"""Word and phone times for known transcripts, with confidences."""

import threading
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from acoustic.alignment.aligned import align_scores
from acoustic.model import ScoreModel
from acoustic.neural.model import CtcModel
from acoustic.scorers import scorer_of
from decoder.dictionary import Dictionary
from decoder.pronouncer import Pronouncer
from decoder.search.options import SearchOptions, suited_options
from lm.text.script import Written
from vinsa.aligning.anchors import Piece, find_pieces, own_language_model
from vinsa.aligning.material import Material, open_material
from vinsa.aligning.timing import FOR_CTC, FOR_HMMS, Timed, timed
from vinsa.corpora.transcribed import Scripted, Transcribed, find_transcribed, with_scripts
from vinsa.corpora.utterance import Audio, given_utterance
from vinsa.models.lexical import Lexical
from vinsa.models.loading import load_acoustic
from vinsa.models.new_words import WordSource, read_new_words
from vinsa.recognition.first_pass import FirstPass
from vinsa.results import Failure, Result, Results, Transcript, failure
from vinsa_support.errors import StrPath, VinsaError, collecting_warnings, excerpt, require, warn
from vinsa_support.threads import map_in_threads, one_blas_thread

LONG_SECONDS = 40.0  # of speech, from which a text may lack sentences or have extra ones
# Of a stretch that has no anchors, only so much at each end is aligned.
_EDGE_SECONDS, _EDGE_WORDS = 30.0, 100


class Aligner:
    """Finds when each word of a transcript is spoken, and how well.

    Args:
        model: As for `Recognizer`.
        dictionary: Likewise. Words that it lacks are guessed, and listed in a warning.
        words: Pronunciations to add, as lines of `word = PH ON ES` or a file of them.
        english: Whether numbers, signs and abbreviations are read as English. Punctuation is dropped either way.
    """

    def __init__(
        self,
        *,
        model: StrPath | ScoreModel | None = None,
        dictionary: StrPath | Dictionary | None = None,
        words: WordSource | None = None,
        english: bool = True,
    ) -> None:
        self._model = load_acoustic(model)
        self._scorer, self._english, self._lock = scorer_of(self._model), english, threading.Lock()
        self._lexical = Lexical(self._model, dictionary, read_new_words(words or ()).pronunciations)
        self._calibration = FOR_CTC if isinstance(self._model, CtcModel) else FOR_HMMS

    def align(
        self, audio: Audio, text: str, sample_rate: int | None = None, *, channel: int | None = None
    ) -> Transcript:
        """Align one recording, as `Recognizer.transcribe` takes it, with what was said. Words keep their spelling.

        Args:
            audio: A recording, in any form that `Recognizer.transcribe` takes.
            text: What was said.
            sample_rate: That of arrays and of headerless PCM. By default the model's.
            channel: The one to use, from 1. By default their mean.
        """
        require(isinstance(text, str), "The text must be a string of words. For a file of them, use align_all.")
        (result,) = self._align([Transcribed(given_utterance(audio, sample_rate, channel), text)], jobs=1)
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
        """Align a corpus, or one recording with a plain `text`. Yields a `Transcript` or a `Failure` for each.

        Args:
            data: A corpus in any layout, or one recording.
            text: The transcripts, if the corpus does not hold them.
            jobs: How many cores to use. By default all.
            sample_rate: That of arrays and of headerless PCM. By default the model's.
            channel: The one to use, from 1. By default their mean.
            allow_commands: Run the `command |` entries of a `wav.scp`, which are otherwise refused.
        """
        items = find_transcribed(data, text, allow_commands, sample_rate, channel)
        return Results(self._align(items, jobs), len(items))

    def _align(self, items: list[Transcribed | Failure], jobs: int | None) -> Iterator[Result]:
        with self._lock:  # guesses add to the dictionary
            scripted, pronouncer = with_scripts(items, partial(self._lexical.read, english=self._english))
        return map_in_threads(partial(self._attempt, pronouncer), scripted, jobs)

    def _attempt(self, pronouncer: Pronouncer, item: Scripted | Failure) -> Result:
        if isinstance(item, Failure):
            return item
        try:
            with one_blas_thread(), open_material(item.utterance, self._scorer) as material:
                pronouncer(item.readings)  # before any long work
                parts = [
                    self._align_piece(material, item.script, own, pronouncer)
                    for own in self._pieces(material, item.script)
                ]
        except VinsaError as error:
            return failure(item.utterance.id, error)
        words, phones, mismatches = (tuple(chain(*own)) for own in zip(*parts, strict=True))
        if not any(piece.readings for piece in item.script):
            warn(f"{item.utterance.id}: its text has no words to align.")
        for own in mismatches:
            problem = f"{excerpt(own.text)} is not spoken" if own.text else "the text lacks what is spoken"
            warn(f"{item.utterance.id}, {own.start:.1f} to {own.end:.1f} s: {problem}.")
        return replace(
            item.utterance.heading(round(material.duration, 3)), words=words, phones=phones, mismatches=mismatches
        )

    def _pieces(self, material: Material, script: Sequence[Written]) -> Iterable[Piece]:
        if material.pauses[-1] < LONG_SECONDS or not any(piece.readings for piece in script):
            return [Piece(0, len(script), 0.0, material.pauses[-1], is_doubtful=material.pauses[-1] >= LONG_SECONDS)]
        options = replace(suited_options(SearchOptions(), self._model.search_settings), lattice_beam=0)
        with self._lock, collecting_warnings():
            graph = self._lexical.graph(own_language_model(script), (), spells_unknown=False)
        return find_pieces(material, script, FirstPass(self._scorer, graph, options))

    def _align_piece(
        self, material: Material, script: Sequence[Written], piece: Piece, pronouncer: Pronouncer
    ) -> Timed:
        written, step, spans = (
            list(script[piece.first : piece.stop]),
            self._scorer.frame_seconds,
            [(piece.start, piece.end)],
        )
        places = np.arange(len(written))
        if piece.is_doubtful and len(written) > 2 * _EDGE_WORDS:
            places = np.delete(places, slice(_EDGE_WORDS, -_EDGE_WORDS))
        left_out = max(piece.end - piece.start - 2 * _EDGE_SECONDS, 0) * piece.is_doubtful
        if left_out:
            spans = [(piece.start, piece.start + _EDGE_SECONDS), (piece.end - _EDGE_SECONDS, piece.end)]
        graph = pronouncer.graph(pronouncer([written[place].readings for place in places]))
        graph = graph._replace(word=np.append(places, -1)[graph.word])  # NO_WORD stays itself
        scores = pronouncer.prepared(chain.from_iterable(material.scores(*span) for span in spans))
        aligned = align_scores(
            graph, scores, pronouncer.width, self._calibration.leniency if piece.is_doubtful else None
        )

        def time_of(frames: np.ndarray) -> np.ndarray:
            return np.asarray(material.clock(piece.start + step * frames + left_out * (step * frames >= _EDGE_SECONDS)))

        return timed(written, graph, aligned, pronouncer.unit_names, self._calibration, time_of)
