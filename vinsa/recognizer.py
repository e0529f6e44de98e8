"""The recogniser: audio in, timed words out."""

from collections.abc import Iterable, Iterator
from copy import copy
from functools import cache, partial
from typing import Any, Unpack

from acoustic.adaptation.profile import SpeakerProfile
from acoustic.audio.live import Blocks, live_source
from decoder.search.options import SearchOptions as SearchOptions
from decoder.search.options import SearchSettings
from lm.model import LanguageModel
from vinsa.arguments import EndpointArguments, InputArguments, LanguageArguments, RecognizerArguments
from vinsa.batch.cluster import decode_on_cluster
from vinsa.batch.groups import SessionPlan, check_plan, dependent_groups, planned
from vinsa.batch.resuming import Origins, fingerprint
from vinsa.corpora.finding import Inputs, audio_files, find_utterances
from vinsa.corpora.utterance import Audio, Item, given_utterance
from vinsa.models.reloading import rereadable
from vinsa.options import EndpointOptions, InputOptions, LanguageOptions, RecognizerOptions
from vinsa.output.destination import Destination, Report, Summary
from vinsa.recognition.adaptation import required_profile
from vinsa.recognition.assembly import assemble
from vinsa.recognition.live_inputs import LiveAudioInput, LiveScoreInput
from vinsa.recognition.pipeline import Pipeline, Request, StreamTurns
from vinsa.recognition.sessions import Session
from vinsa.recognition.settings import resolve_settings
from vinsa.recognition.streaming import Stream, results_of
from vinsa.recognition.suitability import noting_low_confidence
from vinsa.results import Failure, Result, Results, Transcript
from vinsa_support.errors import StrPath, VinsaError, require, warn
from vinsa_support.files.outputs import InputFiles, Output
from vinsa_support.files.reads import file_digests
from vinsa_support.settings import given_only, refuse_unknown, settings_of, takes_options
from vinsa_support.type_checks import checks_types


@takes_options(RecognizerOptions, SearchSettings)
class Recognizer:
    """Loads its models once and decodes any number of recordings, from any number of threads.

    It takes every option of `vinsa decode` that describes the models or the search. Each model is a path or a loaded
    object, and what is left out comes from the default US English models.

    Raises:
        VinsaError: If a model cannot be read, or the options do not go together.

    Example:
        >>> Recognizer().transcribe("data/speech/rms-2.wav").text
        'is there anything cheaper on saturday'
    """

    def __init__(self, lm: StrPath | LanguageModel | None = None, **options: Unpack[RecognizerArguments]) -> None:
        self._assembly = assemble(resolve_settings(rereadable({"lm": lm, **options})))

    @property
    def pipeline(self) -> Pipeline:
        """Internal: the stages that audio goes through."""
        return self._assembly.pipeline

    @takes_options(LanguageOptions)
    def with_language(
        self, lm: StrPath | LanguageModel | None = None, **options: Unpack[LanguageArguments]
    ) -> "Recognizer":
        """Return a recogniser for another language. It shares the acoustic model and all else that is unchanged.

        What is not given stays as it was, except that a new `lm` or `grammar` replaces the old one of either kind.

        Example:
            >>> menu = Recognizer().with_language(grammar=["Is there anything cheaper on Saturday?", "Office 2"])
            >>> menu.transcribe("data/speech/rms-2.wav").phrase
            'Is there anything cheaper on Saturday?'
        """
        refuse_unknown(options, settings_of(LanguageOptions))
        other = copy(self)
        other._assembly = self._assembly.with_language(rereadable(given_only({"lm": lm, **options})))
        return other

    def detached(self) -> "Recognizer":
        """Internal: return a recogniser whose pickle holds its models, and not the paths that they were read from."""
        other = copy(self)
        other._assembly = self._assembly.detached()
        return other

    def new_session(self) -> Session:
        """Return a session, to pass to `transcribe` for each utterance of one speaker or dialogue, in order."""
        return Session(self.pipeline.finisher.rescoring.model)

    @checks_types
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
        """Return the transcript of one recording.

        Args:
            audio: A path; a file's bytes, or a file object; bytes of 16-bit mono PCM; an array of `[samples]` or
                `[samples, channels]`; or the pair that `soundfile.read` returns. For a `CtcModel` that is only
                its tokens: the scores, or a `.npy` file of them.
            sample_rate: The rate of an array or of PCM, which need it.
            channel: The channel to use, from 1. By default their mean is, or each if they hold different speakers.
            nbest: How many distinct word sequences to give.
            keep_lattice: Whether the result carries its lattice.
            session: What adaptive models remember of earlier utterances, from `new_session`.
            dialogue_state: The name of a state that a dialogue model was trained with.

        Raises:
            VinsaError: If the audio cannot be read.
        """
        request = Request(nbest, keep_lattice)
        utterance = given_utterance(audio, sample_rate, channel)
        (decoded,) = self.pipeline.decode_all([utterance], request, 1, session)
        if isinstance(decoded, Failure):
            raise decoded.error
        return self.pipeline.finisher.finish(decoded, request, session, dialogue_state)

    @takes_options(InputOptions)
    @checks_types
    def transcribe_all(
        self,
        inputs: Inputs,
        *,
        nbest: int = 0,
        keep_lattice: bool = False,
        plan: SessionPlan | None = None,
        scheduler: str | None = None,
        **options: Unpack[InputArguments],
    ) -> Results:
        """Decode files, folders and corpora, yielding a `Transcript` or a `Failure` for each utterance, in order.

        Recordings or scores in memory may be given too: as a list, a batch, or a mapping from their ids.

        Args:
            inputs: A file, a folder or a corpus, or a list of them; or recordings in memory.
            nbest: How many distinct word sequences to give.
            keep_lattice: Whether each result carries its lattice.
            plan: The utterances' sessions, references and dialogue states.
            scheduler: The address of a Dask scheduler, whose workers then do the work.
        """
        reading = InputOptions.from_arguments(options)
        items, plan = planned(find_utterances(inputs, reading), plan, self.pipeline.has_sessions)
        request = Request(nbest, keep_lattice, plan)
        return Results(self._run(items, request, reading.jobs, scheduler), len(items), [inputs, audio_files(items)])

    @takes_options(InputOptions)
    @checks_types
    def transcribe_to(
        self,
        inputs: Inputs,
        output: StrPath,
        *,
        output_format: str | None = None,
        lattices: StrPath | None = None,
        overwrite: bool = False,
        report: Report | None = None,
        nbest: int = 0,
        plan: SessionPlan | None = None,
        scheduler: str | None = None,
        **options: Unpack[InputArguments],
    ) -> Summary:
        """Decode a batch, write the results and return a summary. Called again, it does only what is missing or stale.

        Args:
            inputs: A file, a folder or a corpus, or a list of them; or recordings in memory.
            output: `-` for standard output, a file with an ending such as `.ctm`, or a folder.
            output_format: One of text, trn, json, ctm, phone-ctm, srt, vtt and textgrid.
            lattices: A folder for the lattices.
            overwrite: Replace files that were edited, or that Vinsa did not write.
            report: A function that is told of each result, how many are done, and how many there are.
            nbest: How many distinct word sequences to give.
            plan: The utterances' sessions, references and dialogue states.
            scheduler: The address of a Dask scheduler, whose workers then do the work.
        """
        reading = InputOptions.from_arguments(options)
        items, plan = planned(find_utterances(inputs, reading), plan, self.pipeline.has_sessions)
        request = Request(nbest, bool(lattices), plan)
        sources = InputFiles(inputs, audio_files(items), list(self._assembly.files))
        with Destination(output, output_format, len(items), lattices, overwrite, sources) as destination:
            groups = self._groups(items, request)
            run_fingerprint = cache(partial(self._fingerprint, destination.format_name, nbest))
            ids_by_group = ([item.id for item in group] for group in groups)
            origins = Origins(run_fingerprint, groups, request.plan)
            done = destination.resume([item.id for item in items], ids_by_group, origins)
            missing = [item for item in items if item.id not in done]
            return destination.write_all(self._run(missing, request, reading.jobs, scheduler), report)

    @takes_options(InputOptions)
    @checks_types
    def fit_profile(
        self,
        inputs: Inputs,
        **options: Unpack[InputArguments],
    ) -> SpeakerProfile:
        """Return a speaker's profile, learnt from up to four minutes of their speech alone. This needs `adapt`.

        Args:
            inputs: A file, a folder or a corpus, or a list of them; or recordings in memory.

        Raises:
            VinsaError: If no audio can be read, or under a second of words is recognised.
        """
        adaptation = self.pipeline.adaptation
        if not adaptation:
            raise VinsaError("A profile is made by adapting. Make the Recognizer with adapt=True.")
        reading = InputOptions.from_arguments(options)
        items = find_utterances(inputs, reading)
        for item in items:
            if isinstance(item, Failure):
                warn(str(item.error))
        utterances = adaptation.rereadable(items)
        profile = adaptation.fit(utterances, reading.jobs)
        if profile is None:
            for utterance in utterances:  # an unreadable file is the likelier cause, and says so
                next(utterance.audio(adaptation.first_pass.scorer.sample_rate), None)
        return required_profile(profile)

    @takes_options(EndpointOptions)
    @checks_types
    def stream(
        self,
        sample_rate: int | None = None,
        *,
        channel: int | None = None,
        nbest: int = 0,
        name: str = "stream",
        plan: SessionPlan | None = None,
        encoding: str | None = None,
        **timers: Unpack[EndpointArguments],
    ) -> Stream:
        """Return a stream that takes live audio. Its utterances are one session, unless `plan` lists others.

        Args:
            sample_rate: The rate of the audio. Only a stream of scores needs none.
            channel: The channel to use, from 1. The default is their mean.
            nbest: How many distinct word sequences to give.
            name: What the ids of its utterances start with.
            plan: The utterances' sessions, references and dialogue states.
            encoding: The encoding of the bytes that it is fed, such as mu-law. The default is pcm16.
        """
        InputOptions(encoding=encoding)
        pipeline = self.pipeline
        source = pipeline.family.source
        check_plan(plan or SessionPlan(), [], pipeline.has_sessions)
        given = LiveScoreInput(source)
        if source.takes_audio:
            given = LiveAudioInput(source, Blocks(sample_rate, source.scorer.sample_rate, channel, name, encoding))
        turns = StreamTurns(pipeline, name, Request(nbest, plan=plan or SessionPlan()))
        return Stream(turns, name, given, EndpointOptions.from_arguments(timers))

    @takes_options(EndpointOptions)
    @checks_types
    def listen(
        self,
        pipe: Any = None,
        sample_rate: int | None = None,
        *,
        channel: int | None = None,
        nbest: int = 0,
        plan: SessionPlan | None = None,
        save_profile: StrPath | None = None,
        encoding: str | None = None,
        **timers: Unpack[EndpointArguments],
    ) -> Iterator[Transcript]:
        """Yield a stream's results, partial and final, from the microphone or from a binary `pipe` of audio.

        The microphone is read until Ctrl-C, or until the caller stops asking. Ids start with `mic` or `stdin`.
        With `adapt`, the speaker's profile is written to the file `save_profile` at the end.

        Args:
            pipe: A binary file object with WAV or PCM audio. By default the microphone.
            sample_rate: The rate of headerless PCM, or that at which the microphone is opened.
            channel: The channel to use, from 1. The default is their mean.
            encoding: The encoding of headerless samples, such as mu-law. The default is pcm16.
            nbest: How many distinct word sequences to give.
            plan: The utterances' sessions, references and dialogue states.
            save_profile: A file for what is learnt of the speaker.
        """
        rate = self.pipeline.first_pass.scorer.sample_rate
        require(self.pipeline.family.source.takes_audio, "Tokens alone cannot score audio. Give a model.")
        if save_profile is not None:
            require(self.pipeline.adaptation, "A profile is made by adapting. Make the Recognizer with adapt=True.")
            save_profile = save_profile if isinstance(save_profile, Output) else Output(save_profile)
        InputOptions(encoding=encoding)
        name, rate, channel, chunks = live_source(pipe, rate, sample_rate, channel, self.pipeline.warm_up, encoding)
        stream = self.stream(rate, channel=channel, nbest=nbest, name=name, plan=plan, **timers)
        return results_of(stream, chunks) if save_profile is None else _then_saving(stream, chunks, save_profile)

    def _fingerprint(self, *more: object) -> str:
        return fingerprint(self._assembly.portable, file_digests(self._assembly.files), *more)

    def _run(self, items: list[Item], request: Request, jobs: int | None, scheduler: str | None) -> Iterator[Result]:
        if scheduler:
            groups = self._groups(items, request)
            results = decode_on_cluster(partial(self._run_group, request), items, groups, scheduler)
        else:
            results = self.pipeline.run(items, request, jobs)
        return noting_low_confidence(results, self.pipeline)

    def _run_group(self, request: Request, group: list[Item]) -> list[Result]:
        return list(self.pipeline.run(group, request, jobs=1))

    def _groups(self, items: list[Item], request: Request) -> list[list[Item]]:
        pipeline = self.pipeline
        plan = request.plan if pipeline.has_sessions else None
        return dependent_groups(items, plan, by_speaker=pipeline.adaptation is not None)


def _then_saving(stream: Stream, chunks: Iterable[Any], path: StrPath) -> Iterator[Transcript]:
    try:
        yield from results_of(stream, chunks)
    except (KeyboardInterrupt, GeneratorExit):  # the usual ways to stop listening
        stream.profile().save(path)
        raise
    stream.profile().save(path)
