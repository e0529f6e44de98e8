"""One client's call: its configuration and its `Stream`. Nothing here knows of sockets."""

import gc
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from acoustic.audio.noises import made_up_audio, within_full_scale
from acoustic.audio.raw import ENCODINGS
from decoder.passes.grammar_pass import REJECT_BELOW
from vinsa.models.lists import MAX_CHARACTERS, OTHER_SPEECH
from vinsa.options import ServeOptions
from vinsa.recognition.streaming import Stream
from vinsa.recognizer import Recognizer
from vinsa.results import Transcript
from vinsa.serving.config import check_config
from vinsa.serving.replies import Reply, ReplyStyle, final_reply, joined_reply, word_records
from vinsa_support.errors import VinsaError, collecting_warnings, require

_ANY_ORDER = "#JSGF V1.0; grammar phrase_list; public <speech> = (<phrase> | <word>)+;"
_SLICE_SECONDS = 0.5
_AUDIO_KEYS = "sample_rate", "encoding"


class Call:
    """Use it from one thread at a time."""

    def __init__(self, recognizer: Recognizer, options: ServeOptions) -> None:
        self._default = recognizer
        self._options = options
        self._language = recognizer  # with the client's grammar and lists
        self._listening = recognizer  # that, or the one for a phrase_list
        self._config: dict[str, Any] = {"sample_rate": options.sample_rate, "encoding": options.encoding}
        self._style = ReplyStyle()
        self._seconds = 0.0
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
        return sample_bytes * round(self._config["sample_rate"])

    def configure(self, config: Any) -> None:
        """Apply a config message. What it leaves out stays as it was."""
        check_config(config, self._options.max_list_size)
        changes_audio = any(config.get(key, self._config[key]) != self._config[key] for key in _AUDIO_KEYS)
        if changes_audio and self._stream:
            self._note(self._stream.finish())
            self._stream = None
        self._config |= config
        self._style = replace(self._style, words=self._config.get("words") is None or bool(self._config["words"]))
        if config.keys() & {"grammar", "lists", "phrase_list"}:
            self._change_language(config)
        self._open_stream().nbest = self._config.get("max_alternatives") or 0

    def feed(self, audio: bytes) -> None:
        self._note(self._open_stream().feed(audio))
        self._seconds += len(audio) / self._bytes_per_second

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
            self._stream = self._listening.stream(rate, pause=self._options.pause, encoding=self._config["encoding"])
            self._style = replace(self._style, start=self._seconds)
        return self._stream

    def _note(self, results: Iterable[Transcript]) -> None:
        for result in results:
            self._partial = None if result.final else result
            if result.final:
                style = replace(self._style, lm_weight=self._listening.pipeline.first_pass.options.lm_weight)
                self._finals.append(final_reply(result, style, bool(self._config.get("max_alternatives"))))

    def _change_language(self, config: dict[str, Any]) -> None:
        if "grammar" in config and config["grammar"] is None:
            self._language = self._default
        changes = {key: config[key] for key in ("grammar", "lists") if config.get(key) is not None}
        if changes:
            self._language = self._language.with_language(**changes, guess_pronunciations="grammar" in changes or None)
        phrases = config.get("phrase_list")
        names_other_speech = any(OTHER_SPEECH in phrase.split() for phrase in phrases or ())
        self._listening = _in_any_order(self._default, phrases, names_other_speech) if phrases else self._language
        self._style = replace(self._style, has_slots=not phrases, names_other_speech=names_other_speech)
        if self._stream:
            self._stream.use(self._listening)


def _in_any_order(recognizer: Recognizer, phrases: list[str], may_reject: bool) -> Recognizer:
    """Return a recogniser for any sequence of the phrases' words, which favours their listed orders."""
    split = [[word for word in phrase.split() if word != OTHER_SPEECH] for phrase in phrases]
    words = [word for phrase in split for word in phrase if any(map(str.isalnum, word))]
    require(words, "The phrase_list has no words. Give some.")
    whole = [text for text in map(" ".join, split) if len(text) <= MAX_CHARACTERS]
    lists = {"phrase": whole or words, "word": words}
    return recognizer.with_language(grammar=_ANY_ORDER, lists=lists, reject_below=REJECT_BELOW if may_reject else 0)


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
    gc.freeze()  # the collector's rounds over the models would hold up calls
