"""The recogniser: audio in, timed words out."""

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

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
from vinsa.defaults import UNPRONOUNCED_WORDS, load_lm
from vinsa.first_pass import FirstPass, Heard
from vinsa.grammar_pass import REJECT_BELOW, GrammarPass
from vinsa.groups import Item, dependent_groups, with_listed_sessions
from vinsa.inputs import Inputs, Utterance, file_utterance, find_utterances
from vinsa.models import load_acoustic, load_dictionary, load_guesser
from vinsa.new_words import WordSource, read_new_words, with_guesses, with_new_words
from vinsa.rescoring import Decoded, Rescorer, Session, SessionPlan
from vinsa.results import Failure, Transcript
from vinsa.streaming import DEFAULT_PAUSE, Stream
from vinsa_support.errors import StrPath, VinsaError, collecting_warnings, require
from vinsa_support.executors import open_executor
from vinsa_support.threads import map_in_threads


class Recognizer:
    """Loads its models once and decodes any number of recordings, from any number of threads.

    Each model is a path or a loaded object. What is left out comes from the default US English models.
    `rescore` is the model of a second pass, and `cache` adds caches to it, or else to `lm`. With `adapt`,
    each speaker is decoded twice, the second time with features fitted to the first. A `grammar` takes
    the place of `lm`; speech whose chance of being in it is below `reject_below` gets no words.
    `words` adds words and phrases to `lm`, guessing their pronunciations if need be;
    `guess_pronunciations` does the same for all its words.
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
        words: WordSource | None = None,
        guess_pronunciations: bool = False,
    ) -> None:
        words = words if words is None or isinstance(words, str | os.PathLike | Mapping) else list(words)
        self._arguments = {name: _absolute(value) for name, value in locals().items() if name != "self"}
        options, new_words = options or SearchOptions(), read_new_words(words or ())
        needs_lattices = rescore or cache or adapt or grammar
        require(options.lattice_beam or not needs_lattices, "This needs lattices. Set a lattice beam above 0.")
        require(lm is None or grammar is None, "Give a language model or a grammar, not both.")
        acoustic = load_acoustic(model)
        self._grammar = grammar if grammar is None or isinstance(grammar, Grammar) else read_grammar(grammar)
        language, added = with_new_words(self._grammar or load_lm(lm), new_words)
        automaton, listed = language.automaton(), load_dictionary(dictionary, acoustic)
        entries = with_guesses(
            listed.with_entries(new_words.pronunciations),
            automaton.vocabulary if guess_pronunciations else added,
            lambda: load_guesser(listed if dictionary or acoustic.dictionary else None),
        )
        lexicon = build_lexicon(automaton.vocabulary, entries, acoustic.hmms, acoustic.noises, UNPRONOUNCED_WORDS)
        parts = acoustic, lexicon, automaton, options
        self._first_pass = GrammarPass(*parts, reject_below) if grammar else FirstPass(*parts)
        self._pronouncer = Pronouncer(entries, acoustic.hmms.phones) if adapt else None
        self._rescorer = rescore if isinstance(rescore, Rescorer) else Rescorer(rescore)
        self._rescorer = self._rescorer._with_cache(language) if cache else self._rescorer
        self._rate = acoustic.front_end.sample_rate

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's worker loads the same models for itself."""
        return _load_again, (self._arguments,)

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
        decoded = self._decode(utterance, read(), transform, bool(nbest or keep_lattice))
        return self._rescorer._finish(decoded, session, dialogue_state, nbest, keep_lattice)

    def stream(
        self,
        sample_rate: int | None = None,
        *,
        pause: float = DEFAULT_PAUSE,
        channel: int | None = None,
        nbest: int = 0,
        name: str = "stream",
    ) -> Stream:
        """Open a stream of live audio, which is one session. `pause` seconds of silence end an utterance."""
        require(not self._pronouncer, "Adaptation needs whole recordings, so a stream cannot use it.")
        session = self.new_session()

        def conclude(key: str, heard: Heard, duration: float) -> Transcript:
            return self._rescorer._finish(
                Decoded(key, None, [heard], duration, self._grammar), session, None, nbest, False
            )

        return Stream(
            self._first_pass, conclude, name, self._rate if sample_rate is None else sample_rate, channel, pause
        )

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
        scheduler: str | None = None,
    ) -> Iterator[Transcript | Failure]:
        """Decode files, folders and Kaldi data folders, yielding results in order.

        It uses every core, or the workers of the Dask scheduler at the address `scheduler`.
        """
        found = find_utterances(inputs, allow_commands)
        plan = with_listed_sessions(found, plan or SessionPlan())
        settings = _BatchSettings(sample_rate, channel, nbest, keep_lattice, plan)
        return self._on_cluster(found, settings, scheduler) if scheduler else self._locally(found, settings, jobs)

    def _groups(self, found: list[Item], plan: SessionPlan) -> list[list[Item]]:
        return dependent_groups(found, plan if self._rescorer._remembers else None, by_speaker=bool(self._pronouncer))

    def _on_cluster(
        self, found: list[Item], settings: "_BatchSettings", scheduler: str
    ) -> Iterator[Transcript | Failure]:
        require(all(isinstance(own, Failure) or own.source != "-" for own in found), "A cluster cannot read a pipe.")
        groups = [
            [own.absolute() if isinstance(own, Utterance) else own for own in group]
            for group in self._groups(found, settings.plan)
        ]
        with open_executor(None, scheduler) as executor:
            results, ready = (
                executor.map(partial(self._decode_group, settings), groups),
                dict[str, Transcript | Failure](),
            )
            for item in found:
                while item.id not in ready:
                    ready |= {result.id: result for result in next(results)}
                yield ready.pop(item.id)

    def _decode_group(self, settings: "_BatchSettings", group: list[Item]) -> list[Transcript | Failure]:
        return list(self._locally(group, settings, jobs=1))

    def _locally(
        self, found: list[Item], settings: "_BatchSettings", jobs: int | None
    ) -> Iterator[Transcript | Failure]:
        raw_rate, channel, nbest, keep_lattice, plan = settings
        transforms = self._transforms(found, jobs, raw_rate, channel) if self._pronouncer else {}

        def attempt(item: Item) -> Decoded | Failure:
            if isinstance(item, Failure):
                return item
            try:
                audio = self._audio(item, raw_rate, channel)
                return self._decode(item, audio, transforms.get(_voice(item)), bool(nbest or keep_lattice))
            except VinsaError as error:
                return Failure(id=item.id, error=error)

        return self._rescorer._finish_all(map_in_threads(attempt, found, jobs), plan, nbest, keep_lattice)

    def _audio(self, utterance: Utterance, raw_rate: int | None, channel: int | None) -> Iterator[np.ndarray]:
        require(
            not (self._pronouncer and utterance.source == "-"),
            "Adaptation reads the audio twice. Give a file, not a pipe.",
        )
        return utterance.audio(self._rate, channel, raw_rate)

    def _decode(
        self, utterance: Utterance, audio: Iterable[np.ndarray], transform: np.ndarray | None, keep_lattices: bool
    ) -> Decoded:
        segments, duration = self._first_pass.hear(
            audio, utterance.span[0], transform, keep_lattices or self._rescorer._changes_scores
        )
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


class _BatchSettings(NamedTuple):
    raw_rate: int | None
    channel: int | None
    nbest: int
    keep_lattice: bool
    plan: SessionPlan


def _absolute(argument: Any) -> Any:
    is_path = isinstance(argument, str | os.PathLike) and Path(argument).exists()
    return Path(argument).absolute() if is_path else argument


def _load_again(arguments: dict[str, Any]) -> Recognizer:
    with collecting_warnings():  # the user has seen them
        return Recognizer(**arguments)


def _voice(utterance: Utterance) -> tuple[str, str]:
    """Utterances with no speaker are each adapted to alone."""
    return ("speaker", utterance.speaker) if utterance.speaker else ("utterance", utterance.id)
