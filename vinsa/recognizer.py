"""The recogniser: audio in, timed words out."""

import os
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from acoustic.audio import array_audio
from acoustic.model import AcousticModel
from decoder.alignment import Pronouncer
from decoder.dictionary import Dictionary
from decoder.lexicon import build_lexicon
from decoder.search.options import SearchOptions
from lm.grammar.files import read_grammar
from lm.grammar.model import Grammar
from lm.model import LanguageModel
from vinsa.batches import BatchSettings, decode_in_threads, decode_on_cluster
from vinsa.defaults import UNPRONOUNCED_WORDS, load_lm
from vinsa.first_pass import FirstPass, Heard
from vinsa.grammar_pass import REJECT_BELOW, GrammarPass
from vinsa.groups import Item, dependent_groups, with_listed_sessions
from vinsa.inputs import Inputs, file_utterance, find_utterances
from vinsa.models import load_acoustic, load_dictionary, load_guesser
from vinsa.new_words import WordSource, read_new_words, with_guesses, with_new_words
from vinsa.passes import Adapter, Passes
from vinsa.rescoring import Decoded, Rescorer
from vinsa.results import Failure, Transcript
from vinsa.sessions import Session, SessionPlan
from vinsa.streaming import DEFAULT_PAUSE, Stream
from vinsa_support.errors import StrPath, collecting_warnings, require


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
        grammar = grammar if grammar is None or isinstance(grammar, Grammar) else read_grammar(grammar)
        language, added = with_new_words(grammar or load_lm(lm), new_words)
        automaton, listed = language.automaton(), load_dictionary(dictionary, acoustic)
        entries = with_guesses(
            listed.with_entries(new_words.pronunciations),
            automaton.vocabulary if guess_pronunciations else added,
            lambda: load_guesser(listed if dictionary or acoustic.dictionary else None),
        )
        lexicon = build_lexicon(automaton.vocabulary, entries, acoustic.hmms, acoustic.noises, UNPRONOUNCED_WORDS)
        parts = acoustic, lexicon, automaton, options
        rescorer = rescore if isinstance(rescore, Rescorer) else Rescorer(rescore)
        self._passes = Passes(
            GrammarPass(*parts, reject_below) if grammar else FirstPass(*parts),
            rescorer._with_cache(language) if cache else rescorer,
            grammar,
            Adapter(acoustic, Pronouncer(entries, acoustic.hmms.phones)) if adapt else None,
        )

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's worker loads the same models for itself."""
        return _load_again, (self._arguments,)

    def new_session(self) -> Session:
        """Pass this to `transcribe` for each utterance of one speaker or dialogue, in order."""
        return self._passes.rescorer.new_session()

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
        passes, is_file = self._passes, isinstance(audio, str | os.PathLike)
        utterance = file_utterance(audio if isinstance(audio, str | os.PathLike) else "audio")

        def read() -> Iterator[np.ndarray]:
            if is_file:
                return passes.audio(utterance, sample_rate, channel)
            return array_audio(audio, self._given_rate(sample_rate), passes.sample_rate, channel=channel)

        transform = passes.transform(passes.evidence(read())) if passes.adapts else None
        decoded = passes.decode(utterance, read(), transform, bool(nbest or keep_lattice))
        return passes.rescorer._finish(decoded, session, dialogue_state, nbest, keep_lattice)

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
        require(not self._passes.adapts, "Adaptation needs whole recordings, so a stream cannot use it.")
        session = self.new_session()

        def conclude(key: str, heard: Heard, duration: float) -> Transcript:
            decoded = Decoded(key, None, [heard], duration, self._passes.grammar)
            return self._passes.rescorer._finish(decoded, session, None, nbest, keep_lattice=False)

        return Stream(self._passes.first, conclude, name, self._given_rate(sample_rate), channel, pause)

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
        settings = BatchSettings(sample_rate, channel, nbest, keep_lattice, plan)
        if scheduler:
            return decode_on_cluster(partial(self._decode_group, settings), found, self._groups(found, plan), scheduler)
        return decode_in_threads(self._passes, found, settings, jobs)

    def _given_rate(self, sample_rate: int | None) -> int:
        return self._passes.sample_rate if sample_rate is None else sample_rate

    def _groups(self, found: list[Item], plan: SessionPlan) -> list[list[Item]]:
        return dependent_groups(found, plan if self._passes.rescorer._remembers else None, self._passes.adapts)

    def _decode_group(self, settings: BatchSettings, group: list[Item]) -> list[Transcript | Failure]:
        return list(decode_in_threads(self._passes, group, settings, jobs=1))


def _absolute(argument: Any) -> Any:
    is_path = isinstance(argument, str | os.PathLike) and Path(argument).exists()
    return Path(argument).absolute() if is_path else argument


def _load_again(arguments: dict[str, Any]) -> Recognizer:
    with collecting_warnings():  # the user has seen them
        return Recognizer(**arguments)
