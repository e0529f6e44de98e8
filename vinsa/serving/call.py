"""One client's call: its configuration and its `Stream`. Nothing here knows of sockets."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from acoustic.audio.noises import made_up_audio, within_full_scale
from acoustic.audio.raw import ENCODINGS, decoded_samples
from decoder.passes.grammar_pass import REJECT_BELOW
from vinsa.models.lists import MAX_CHARACTERS, OTHER_SPEECH
from vinsa.options import EndpointOptions, ServeOptions
from vinsa.recognition.streaming import Stream
from vinsa.recognizer import Recognizer
from vinsa.results import Transcript
from vinsa.serving.config import AUDIO_KEYS, LANGUAGE_KEYS
from vinsa.serving.containers import wav_header
from vinsa.serving.replies import Reply, ReplyStyle, final_reply, joined_reply, word_records
from vinsa_support.errors import VinsaError, collecting_warnings, require
from vinsa_support.settings import only_of

_ANY_ORDER = "#JSGF V1.0; grammar phrase_list; public <speech> = (<phrase> | <word>)+;"
_SLICE_SECONDS = 0.5


class Call:
    """Use it from one thread at a time."""

    def __init__(self, recognizer: Recognizer, options: ServeOptions, is_asterisk: bool = False) -> None:
        self._default = recognizer
        self._options = options
        self._language = recognizer  # with the client's grammar and lists
        self._listening = recognizer  # that, or the one for a phrase_list
        self._config: dict[str, Any] = {"sample_rate": options.sample_rate, "encoding": options.encoding}
        self._timers = EndpointOptions(**only_of(EndpointOptions, vars(options)))
        self._phrases: list[str] | None = None
        self._channels = 1
        self._odd_bytes = b""  # that make no whole frame of all the channels yet
        self._is_asterisk = is_asterisk  # which ignores a final result that has no text
        self._style = ReplyStyle(names_other_speech=is_asterisk)
        self.seconds = 0.0
        self.results: list[Transcript] = []  # final ones, until the caller takes them
        self._partial: Transcript | None = None
        self._finals: list[Reply] = []  # that wait for the next reply
        self._stream: Stream | None = None

    @property
    def slice_bytes(self) -> int:
        """How much audio to feed at a time, so that a long message keeps no other call waiting."""
        return max(round(_SLICE_SECONDS * self._bytes_per_second), 1)

    @property
    def _bytes_per_second(self) -> int:
        _, sample_bytes = ENCODINGS[self._config["encoding"]]
        return self._channels * sample_bytes * round(self._config["sample_rate"])

    def configure(self, config: dict[str, Any]) -> None:
        """Apply a config that has been checked. What it leaves out stays as it was."""
        changes_audio = any(config.get(key, self._config[key]) != self._config[key] for key in AUDIO_KEYS)
        if changes_audio and self._stream:
            self._note(self._stream.finish())
            self._stream = None
        self._timers = EndpointOptions.from_arguments(vars(self._timers) | only_of(EndpointOptions, config))
        self._config |= config
        self._style = replace(self._style, words=self._config.get("words") is None or bool(self._config["words"]))
        if config.keys() & LANGUAGE_KEYS:
            self._change_language(config)
        stream = self._open_stream()
        stream.nbest = self._config.get("max_alternatives") or 0
        stream.timers = self._timers

    def without_header(self, message: bytes) -> bytes:
        """Return a message's samples, once any WAV header before them has been obeyed."""
        header = wav_header(message, is_first=not self.seconds)
        if header is None:
            return message
        length, layout = header
        encoding = next(name for name, known in ENCODINGS.items() if known.subtype == layout.coding)
        self.configure({"sample_rate": layout.rate, "encoding": encoding})
        self._channels = layout.channels
        return message[length : length + int(min(layout.data_bytes, len(message)))]

    def feed(self, audio: bytes) -> None:
        stream = self._open_stream()
        self.seconds += len(audio) / self._bytes_per_second
        if self._channels == 1:
            self._note(stream.feed(audio))
            return
        data = self._odd_bytes + audio
        encoding = self._config["encoding"]
        whole = len(data) - len(data) % (self._channels * ENCODINGS[encoding].sample_bytes)
        self._odd_bytes = data[whole:]
        self._note(stream.feed(decoded_samples(data[:whole], encoding).reshape(-1, self._channels)))

    def reply(self) -> Reply:
        """Return the utterances that have ended since the last reply, or else the guess at the one under way."""
        if self._finals:
            return self._final_reply()
        reply: Reply = {"partial": self._partial.text if self._partial else ""}
        if self._partial and self._partial.words and self._config.get("partial_words"):
            reply["partial_result"] = word_records(self._partial, self._style)
        return reply

    def end_utterance(self) -> Reply:
        """Return the final result now."""
        if self._stream:
            self._note(self._stream.end_utterance())
        return self._final_reply()

    def close(self) -> None:
        if self._stream:
            with self._stream:
                self._stream = None

    def _final_reply(self) -> Reply:
        finals = self._finals
        self._finals = []
        return joined_reply(finals, bool(self._config.get("max_alternatives")))

    def _open_stream(self) -> Stream:
        if self._stream is None:
            rate = round(self._config["sample_rate"])
            self._stream = self._listening.stream(rate, encoding=self._config["encoding"], **vars(self._timers))
            self._style = replace(self._style, start=self.seconds)
        return self._stream

    def _note(self, results: Iterable[Transcript]) -> None:
        for result in results:
            self._partial = None if result.final else result
            if result.final:
                self.results.append(result)
                style = replace(self._style, lm_weight=self._listening.pipeline.first_pass.options.lm_weight)
                self._finals.append(final_reply(result, style, bool(self._config.get("max_alternatives"))))

    def _change_language(self, config: dict[str, Any]) -> None:
        if "grammar" in config and config["grammar"] is None:
            self._language = self._default
        changes = {key: config[key] for key in ("grammar", "lists", "reject_below") if config.get(key) is not None}
        if changes:
            self._language = self._language.with_language(**changes)
        phrases = config.get("phrase_list") if config.keys() & LANGUAGE_KEYS - {"reject_below"} else self._phrases
        self._phrases = phrases
        names_other_speech = any(OTHER_SPEECH in phrase.split() for phrase in phrases or ())
        least_chance = self._config.get("reject_below") or (REJECT_BELOW if names_other_speech else 0)
        self._listening = _in_any_order(self._default, phrases, least_chance) if phrases else self._language
        self._style = replace(
            self._style, has_slots=not phrases, names_other_speech=names_other_speech or self._is_asterisk
        )
        if self._stream:
            self._stream.use(self._listening)


def _in_any_order(recognizer: Recognizer, phrases: list[str], least_chance: float) -> Recognizer:
    """Return a recogniser for any sequence of the phrases' words, which favours their listed orders."""
    split = [[word for word in phrase.split() if word != OTHER_SPEECH] for phrase in phrases]
    words = [word for phrase in split for word in phrase if any(map(str.isalnum, word))]
    require(words, "The phrase_list has no words. Give some.")
    whole = [text for text in map(" ".join, split) if len(text) <= MAX_CHARACTERS]
    lists = {"phrase": whole or words, "word": words}
    return recognizer.with_language(grammar=_ANY_ORDER, lists=lists, reject_below=least_chance)


def warm_up(recognizer: Recognizer, options: ServeOptions) -> None:
    """Make a call of each kind, so that no client waits for a kernel to compile or a model to load."""
    audio = (within_full_scale(made_up_audio(16000)) * 32767).astype("<i2").tobytes()
    configs: list[dict[str, Any]] = [
        {},
        {"grammar": ["yes", "vinsabyrne 2"]},
        {"phrase_list": ["yes no", OTHER_SPEECH]},
    ]
    for config in configs:
        call = Call(recognizer, options)
        with collecting_warnings(), suppress(VinsaError):  # a model of another language may not spell these words
            call.configure(config | {"sample_rate": 16000, "encoding": "pcm16", "max_alternatives": 2})
            call.feed(audio)
            call.configure({"sample_rate": 8000})
            call.feed(audio)
            call.end_utterance()
