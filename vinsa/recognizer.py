"""The recogniser: audio in, timed words out."""

import os
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, partial
from pathlib import Path
from typing import Any

from acoustic.adaptation.profile import SpeakerProfile
from acoustic.audio.live import live_source
from acoustic.model import ScoreModel
from decoder.dictionary import Dictionary
from decoder.search.options import SearchOptions
from lm.grammar.model import Grammar
from lm.model import LanguageModel
from vinsa.batch.cluster import decode_on_cluster
from vinsa.batch.groups import dependent_groups, with_listed_sessions
from vinsa.batch.resuming import Origins, fingerprint
from vinsa.corpora.finding import Inputs, find_utterances
from vinsa.corpora.utterance import Audio, Item, given_utterance
from vinsa.models.new_words import WordSource
from vinsa.output.destination import Destination, Report, Summary
from vinsa.recognition.adaptation import required_profile
from vinsa.recognition.assembly import Setup, assemble
from vinsa.recognition.pipeline import Request
from vinsa.recognition.sessions import Session, SessionPlan, is_adaptive
from vinsa.recognition.sources import takes_scores
from vinsa.recognition.streaming import DEFAULT_PAUSE, ScoreStream, Stream, results_of
from vinsa.rescorer import Rescorer
from vinsa.results import Failure, Result, Results, Transcript
from vinsa_support.errors import StrPath, VinsaError, collecting_warnings, require, warn
from vinsa_support.reads import note_read, recording_reads
from vinsa_support.writing import check_writable

__all__ = ["Recognizer", "SearchOptions", "SpeakerProfile"]


class Recognizer:
    """Loads its models once and decodes any number of recordings, from any number of threads.

    Each model is a path or a loaded object. What is left out comes from the default US English models.

    Args:
        lm: The language model of the first pass.
        model: The acoustic model: a folder, an ONNX file, "neural", or any `ScoreModel`.
        dictionary: Pronunciations. By default the acoustic model's own, or CMUdict.
        options: The search's weights and beams.
        rescore: The model of a second pass, or a `Rescorer`.
        cache: Add caches of the session's recent words to that model, or else to `lm`.
        adapt: Fit a model of Gaussians to each speaker, from what is first heard of them.
        grammar: In place of `lm`: all that may be said.
        reject_below: Speech whose chance of fitting is below this gets no words. By default 0.5 for a grammar, else 0.
        words: Words and phrases to add to `lm`: a file, its lines, or a mapping to their boosts.
        guess_pronunciations: For every word of `lm` that the dictionary lacks, and not only for `words`.
        profile: A speaker's saved adaptation, to use or with `adapt` to start from.
        learn_words: Add the new words of a session's corrections to `lm`, for its later utterances. Not in streams.

    Raises:
        VinsaError: If a model cannot be read, or the settings do not go together.
    """

    def __init__(
        self,
        lm: StrPath | LanguageModel | None = None,
        *,
        model: StrPath | ScoreModel | None = None,
        dictionary: StrPath | Dictionary | None = None,
        options: SearchOptions | None = None,
        rescore: StrPath | LanguageModel | Rescorer | None = None,
        cache: bool = False,
        adapt: bool = False,
        grammar: StrPath | Grammar | None = None,
        reject_below: float | None = None,
        words: WordSource | None = None,
        guess_pronunciations: bool = False,
        profile: StrPath | SpeakerProfile | None = None,
        learn_words: bool = False,
    ) -> None:
        words = words if words is None or isinstance(words, str | os.PathLike | Mapping) else list(words)
        given: dict[str, Any] = {name: value for name, value in locals().items() if name != "self"}
        self._arguments = {name: _absolute(value) for name, value in given.items()}
        given["rescore"] = rescore.second_pass if isinstance(rescore, Rescorer) else rescore
        with recording_reads() as self._model_files:
            self._pipeline = assemble(Setup(**given))

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's worker loads the same models for itself."""
        return _load_again, (self._arguments,)

    def new_session(self) -> Session:
        """Pass this to `transcribe` for each utterance of one speaker or dialogue, in order."""
        return Session(self._pipeline.finisher.second_pass.model)

    def transcribe(
        self,
        audio: Audio,
        sample_rate: int | None = None,
        *,
        channel: int | None = None,
        nbest: int = 0,
        keep_lattice: bool = False,
        session: Session | None = None,
        dialogue_state: str | None = None,
    ) -> Transcript:
        """Decode one recording.

        Args:
            audio: A path; a file's bytes, or a file object; bytes of 16-bit mono PCM; an array of `[samples]` or
                `[samples, channels]`; or the pair that `soundfile.read` returns. For a `CtcModel` that is only
                its tokens: the scores, or a `.npy` file of them.
            sample_rate: That of an array or of PCM. By default the model's.
            channel: The one to use, from 1. By default their mean.
            nbest: How many distinct word sequences to give.
            keep_lattice: Whether the result carries its lattice.
            session: What adaptive models remember of earlier utterances, from `new_session`.
            dialogue_state: For a dialogue model.

        Raises:
            VinsaError: If the audio cannot be read.
        """
        request, utterance = Request(nbest, keep_lattice), given_utterance(audio, sample_rate, channel)
        (decoded,) = self._pipeline.decode_all([utterance], request, 1, session)
        if isinstance(decoded, Failure):
            raise decoded.error
        return self._pipeline.finisher.finish(decoded, request, session, dialogue_state)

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
    ) -> Results:
        """Decode files, folders and corpora, yielding a `Transcript` or a `Failure` for each utterance, in order.

        Recordings or scores in memory may be given too: as a list, a batch, or a mapping from their ids.

        Args:
            inputs: A file, a folder or a corpus, or a list of them; or recordings in memory.
            jobs: How many cores to use. By default all.
            sample_rate: That of arrays and of headerless PCM. By default the model's.
            channel: The one to use, from 1. By default their mean.
            allow_commands: Run the `command |` entries of a `wav.scp`, which are otherwise refused.
            nbest: How many distinct word sequences to give.
            keep_lattice: Whether each result carries its lattice.
            plan: The utterances' sessions, references and dialogue states.
            scheduler: The address of a Dask scheduler, whose workers then do the work.
        """
        items = find_utterances(inputs, allow_commands, sample_rate, channel)
        request = Request(nbest, keep_lattice, with_listed_sessions(items, plan or SessionPlan()))
        return Results(self._run(items, request, jobs, scheduler), len(items))

    def transcribe_to(
        self,
        inputs: Inputs,
        output: StrPath,
        *,
        output_format: str | None = None,
        lattices: StrPath | None = None,
        overwrite: bool = False,
        report: Report | None = None,
        jobs: int | None = None,
        sample_rate: int | None = None,
        channel: int | None = None,
        allow_commands: bool = False,
        nbest: int = 0,
        plan: SessionPlan | None = None,
        scheduler: str | None = None,
    ) -> Summary:
        """`transcribe_all` and `write_transcripts` in one. Called again, it does only what is missing or stale.

        Args:
            inputs: A file, a folder or a corpus, or a list of them; or recordings in memory.
            output: `-` for standard output, a file with an ending such as `.ctm`, or a folder.
            output_format: One of text, trn, json, ctm, phone-ctm, srt, vtt and textgrid.
            lattices: A folder for the lattices.
            overwrite: Replace files in the output folder that were edited, or are not Vinsa's.
            report: Told of each result, how many are done, and how many there are.
            jobs: How many cores to use. By default all.
            sample_rate: That of arrays and of headerless PCM. By default the model's.
            channel: The one to use, from 1. By default their mean.
            allow_commands: Run the `command |` entries of a `wav.scp`, which are otherwise refused.
            nbest: How many distinct word sequences to give.
            plan: The utterances' sessions, references and dialogue states.
            scheduler: The address of a Dask scheduler, whose workers then do the work.
        """
        with recording_reads():
            for path in self._model_files.files.values():
                note_read(path)
            items = find_utterances(inputs, allow_commands, sample_rate, channel)
            request = Request(nbest, bool(lattices), with_listed_sessions(items, plan or SessionPlan()))
            destination = Destination(output, output_format, len(items), lattices, overwrite)
            groups = self._groups(items, request)
            run = cache(
                lambda: fingerprint(self._arguments, self._model_files.digests(), destination.format_name, nbest)
            )
            done = destination.resume(
                [item.id for item in items],
                ([item.id for item in group] for group in groups),
                Origins(run, groups, request.plan),
            )
            missing = [item for item in items if item.id not in done]
            return destination.write_all(self._run(missing, request, jobs, scheduler), report)

    def fit_profile(
        self,
        inputs: Inputs,
        *,
        jobs: int | None = None,
        sample_rate: int | None = None,
        channel: int | None = None,
        allow_commands: bool = False,
    ) -> SpeakerProfile:
        """Learn a speaker from up to four minutes of their speech, with no transcripts. It needs `adapt`.

        Args:
            inputs: A file, a folder or a corpus, or a list of them; or recordings in memory.
            jobs: How many cores to use. By default all.
            sample_rate: That of arrays and of headerless PCM. By default the model's.
            channel: The one to use, from 1. By default their mean.
            allow_commands: Run the `command |` entries of a `wav.scp`, which are otherwise refused.

        Raises:
            VinsaError: If no audio can be read, or under a second of words is recognised.
        """
        if not (adaptation := self._pipeline.adaptation):
            raise VinsaError("A profile is made by adapting. Make the Recognizer with adapt=True.")
        items = find_utterances(inputs, allow_commands, sample_rate, channel)
        for item in items:
            if isinstance(item, Failure):
                warn(str(item.error))
        profile = adaptation.fit(utterances := adaptation.rereadable(items), jobs)
        for utterance in () if profile else utterances:  # an unreadable file is the likelier cause, and says so
            next(utterance.audio(adaptation.first_pass.scorer.sample_rate), None)
        return required_profile(profile)

    def stream(
        self,
        sample_rate: int | None = None,
        *,
        pause: float = DEFAULT_PAUSE,
        channel: int | None = None,
        nbest: int = 0,
        name: str = "stream",
        plan: SessionPlan | None = None,
    ) -> Stream:
        """Open a stream of live audio. Its utterances are one session, unless `plan` lists others.

        Args:
            sample_rate: That of arrays and of headerless PCM. By default the model's.
            pause: The seconds of silence that end an utterance.
            channel: The one to use, from 1. By default their mean.
            nbest: How many distinct word sequences to give.
            name: What the ids of its utterances start with.
            plan: The utterances' sessions, references and dialogue states.
        """
        rate = self._pipeline.first_pass.scorer.sample_rate if sample_rate is None else sample_rate
        finish = self._pipeline.finisher.for_stream(name, Request(nbest, plan=plan or SessionPlan()))
        kind = ScoreStream if takes_scores(self._pipeline.first_pass.scorer) else Stream
        return kind(self._pipeline.first_pass, finish, name, rate, channel, pause, self._pipeline.adaptation)

    def listen(
        self,
        pipe: Any = None,
        sample_rate: int | None = None,
        *,
        pause: float = DEFAULT_PAUSE,
        channel: int | None = None,
        nbest: int = 0,
        plan: SessionPlan | None = None,
        save_profile: StrPath | None = None,
    ) -> Iterator[Transcript]:
        """Yield a stream's results, partial and final, from the microphone or from a binary `pipe` of audio.

        The microphone is read until Ctrl-C, or until the caller stops asking. Ids start with `mic` or `stdin`.
        With `adapt`, the speaker's profile is written to the file `save_profile` at the end.

        Args:
            pipe: A binary file object with WAV or PCM audio. By default the microphone.
            sample_rate: That of arrays and of headerless PCM. By default the model's.
            pause: The seconds of silence that end an utterance.
            channel: The one to use, from 1. By default their mean.
            nbest: How many distinct word sequences to give.
            plan: The utterances' sessions, references and dialogue states.
            save_profile: A file for what is learnt of the speaker.
        """
        rate = self._pipeline.first_pass.scorer.sample_rate
        require(not takes_scores(self._pipeline.first_pass.scorer), "Tokens alone cannot score audio. Give a model.")
        if save_profile is not None:
            require(self._pipeline.adaptation, "A profile is made by adapting. Make the Recognizer with adapt=True.")
            check_writable(save_profile)
        name, rate, channel, chunks = live_source(pipe, rate, sample_rate, channel, self._pipeline.warm_up)
        stream = self.stream(rate, pause=pause, channel=channel, nbest=nbest, name=name, plan=plan)
        return results_of(stream, chunks) if save_profile is None else _then_saving(stream, chunks, save_profile)

    def _run(self, items: list[Item], request: Request, jobs: int | None, scheduler: str | None) -> Iterator[Result]:
        if scheduler:
            return decode_on_cluster(partial(self._run_group, request), items, self._groups(items, request), scheduler)
        return self._pipeline.run(items, request, jobs)

    def _run_group(self, request: Request, group: list[Item]) -> list[Result]:
        return list(self._pipeline.run(group, request, jobs=1))

    def _groups(self, items: list[Item], request: Request) -> list[list[Item]]:
        remembers = is_adaptive(self._pipeline.finisher.second_pass.model) or self._pipeline.learner
        return dependent_groups(items, request.plan if remembers else None, bool(self._pipeline.adaptation))


def _then_saving(stream: Stream, chunks: Iterable[Any], path: StrPath) -> Iterator[Transcript]:
    try:
        yield from results_of(stream, chunks)
    except (KeyboardInterrupt, GeneratorExit):  # the usual ways to stop listening
        stream.profile().save(path)
        raise
    stream.profile().save(path)


def _absolute(argument: Any) -> Any:
    """For a process with another working folder."""
    is_path = isinstance(argument, str | os.PathLike) and os.path.exists(argument)  # noqa: PTH110
    return Path(argument).absolute() if is_path else argument


def _load_again(arguments: dict[str, Any]) -> Recognizer:
    with collecting_warnings():  # the user has seen them
        return Recognizer(**arguments)
