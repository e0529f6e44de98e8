"""The recogniser: audio in, timed words out."""

import os
from collections.abc import Iterable, Iterator
from itertools import groupby

import numpy as np

from acoustic.adaptation.fmllr import Evidence
from acoustic.audio import array_audio
from acoustic.model import AcousticModel
from decoder.alignment import Pronouncer
from decoder.dictionary import Dictionary
from decoder.lexicon import build_lexicon
from decoder.search.options import SearchOptions
from lm.grammar.files import read_grammar
from lm.grammar.model import Grammar
from lm.model import LanguageModel
from vinsa.adapting import first_pass_evidence, speaker_transform
from vinsa.defaults import load_lm
from vinsa.first_pass import FirstPass
from vinsa.grammar_pass import REJECT_BELOW, GrammarPass
from vinsa.inputs import Inputs, Utterance, file_utterance, find_utterances
from vinsa.models import load_acoustic, load_dictionary
from vinsa.rescoring import Decoded, Rescorer, Session, SessionPlan
from vinsa.results import Failure, Transcript
from vinsa_support.errors import StrPath, VinsaError, require
from vinsa_support.threads import map_in_threads


class Recognizer:
    """Loads its models once and decodes any number of recordings, from any number of threads.

    Each model is a path or a loaded object. What is left out comes from the default US English models.
    `rescore` is the model of a second pass, and `cache` adds caches to it, or else to `lm`. With `adapt`,
    each speaker is decoded twice, the second time with features fitted to the first. A `grammar` takes
    the place of `lm`; speech whose chance of being in it is below `reject_below` gets no words.
    """

    def __init__(
        self,
        lm: StrPath | LanguageModel | None = None,
        *,
        model: StrPath | AcousticModel | None = None,
        dictionary: StrPath | Dictionary | None = None,
        options: SearchOptions | None = None,
        rescore: StrPath | LanguageModel | Rescorer | None = None,
        cache: bool = False,
        adapt: bool = False,
        grammar: StrPath | Grammar | None = None,
        reject_below: float = REJECT_BELOW,
    ) -> None:
        all_default, options = all(own is None for own in (lm, dictionary, model, grammar)), options or SearchOptions()
        require(
            options.lattice_beam or not (rescore or cache or adapt or grammar),
            "This needs lattices. Set a lattice beam above 0.",
        )
        require(not (cache and isinstance(rescore, Rescorer)), "Give `cache` to the Rescorer instead.")
        require(lm is None or grammar is None, "Give a language model or a grammar, not both.")
        model = load_acoustic(model)
        self._grammar = grammar if grammar is None or isinstance(grammar, Grammar) else read_grammar(grammar)
        lm = self._grammar or load_lm(lm)
        automaton, dictionary = lm.automaton(), load_dictionary(dictionary, model)
        lexicon = build_lexicon(automaton.vocabulary, dictionary, model.hmms, model.noises, quiet=all_default)
        self._first_pass = (
            GrammarPass(model, lexicon, automaton, options, reject_below)
            if grammar
            else FirstPass(model, lexicon, automaton, options)
        )
        self._pronouncer = Pronouncer(dictionary, model.hmms.phones) if adapt else None
        self._rescorer = (
            rescore if isinstance(rescore, Rescorer) else Rescorer(rescore or (lm if cache else None), cache=cache)
        )
        self._rate = model.front_end.sample_rate

    def new_session(self) -> Session:
        """Pass this to `transcribe` for each utterance of one speaker or dialogue, in order."""
        return self._rescorer.new_session()

    def transcribe(
        self,
        audio: StrPath | np.ndarray,
        sample_rate: int | None = None,
        *,
        channel: int | None = None,
        nbest: int = 0,
        keep_lattice: bool = False,
        session: Session | None = None,
        dialogue_state: str | None = None,
    ) -> Transcript:
        """Decode an audio file, or an array of `[samples]` or `[samples, channels]`.

        `sample_rate` is that of an array (by default the model's) or of a headerless file. Channels are
        averaged unless one is chosen, counting from 1.
        """
        is_file = isinstance(audio, str | os.PathLike)
        utterance = file_utterance(audio if isinstance(audio, str | os.PathLike) else "audio")

        def read() -> Iterator[np.ndarray]:
            if is_file:
                return self._audio(utterance, sample_rate, channel)
            return array_audio(audio, self._rate if sample_rate is None else sample_rate, self._rate, channel=channel)

        transform = speaker_transform(self._first_pass.model, self._evidence(read())) if self._pronouncer else None
        decoded = self._decode(utterance, read(), transform)
        return self._rescorer._finish(decoded, session, dialogue_state, nbest, keep_lattice)

    def transcribe_all(
        self,
        inputs: Inputs,
        *,
        jobs: int | None = None,
        sample_rate: int | None = None,
        channel: int | None = None,
        allow_commands: bool = False,
        nbest: int = 0,
        keep_lattice: bool = False,
        plan: SessionPlan | None = None,
    ) -> Iterator[Transcript | Failure]:
        """Decode files, folders and Kaldi data folders on every core, yielding results in order."""

        found = find_utterances(inputs, allow_commands)
        transforms = self._transforms(found, jobs, sample_rate, channel) if self._pronouncer else {}

        def attempt(item: Utterance | Failure) -> Decoded | Failure:
            if isinstance(item, Failure):
                return item
            try:
                return self._decode(item, self._audio(item, sample_rate, channel), transforms.get(_voice(item)))
            except VinsaError as error:
                return Failure(id=item.id, error=error)

        return self._rescorer._finish_all(
            map_in_threads(attempt, found, jobs), plan or SessionPlan(), nbest, keep_lattice
        )

    def _audio(self, utterance: Utterance, raw_rate: int | None, channel: int | None) -> Iterator[np.ndarray]:
        require(
            not (self._pronouncer and utterance.source == "-"),
            "Adaptation reads the audio twice. Give a file, not a pipe.",
        )
        return utterance.audio(self._rate, channel, raw_rate)

    def _decode(self, utterance: Utterance, audio: Iterable[np.ndarray], transform: np.ndarray | None) -> Decoded:
        segments, duration = self._first_pass.hear(audio, utterance.span[0], transform)
        return Decoded(utterance.id, utterance.speaker, segments, duration, self._grammar)

    def _evidence(self, audio: Iterable[np.ndarray]) -> list[Evidence]:
        return first_pass_evidence(self._first_pass, self._pronouncer, audio) if self._pronouncer else []

    def _transforms(
        self, found: list[Utterance | Failure], jobs: int | None, raw_rate: int | None, channel: int | None
    ) -> dict[tuple[str, str], np.ndarray | None]:
        def gather(utterance: Utterance) -> tuple[tuple[str, str], list[Evidence]]:
            try:
                return _voice(utterance), self._evidence(self._audio(utterance, raw_rate, channel))
            except VinsaError:  # reported when it is decoded
                return _voice(utterance), []

        utterances = sorted((own for own in found if isinstance(own, Utterance)), key=lambda own: (_voice(own), own.id))
        return {
            voice: speaker_transform(self._first_pass.model, (own for _, evidence in group for own in evidence))
            for voice, group in groupby(map_in_threads(gather, utterances, jobs), lambda pair: pair[0])
        }


def _voice(utterance: Utterance) -> tuple[str, str]:
    """Utterances with no speaker are each adapted to alone."""
    return ("speaker", utterance.speaker) if utterance.speaker else ("utterance", utterance.id)
