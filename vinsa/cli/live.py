"""Printing the results of live audio: a pipe, or a microphone."""

import sys
from collections.abc import Iterable, Iterator
from typing import TYPE_CHECKING, Any

from vinsa.cli.console import say
from vinsa.output import FORMATS
from vinsa.results import Transcript
from vinsa_support.errors import VinsaError

if TYPE_CHECKING:
    from vinsa.streaming import Stream

_MICROPHONE_SECONDS = 0.1


def print_live(stream: "Stream", chunks: Iterable[Any], output_format: str, partial: bool) -> None:
    def show(results: list[Transcript]) -> None:
        for result in results:
            if result.final or (partial and output_format == "json"):
                print(FORMATS[output_format].write(result), end="", flush=True)
            elif partial:
                say(f"... {result.text}")

    try:
        for chunk in chunks:
            show(stream.feed(chunk))
    except KeyboardInterrupt:  # the usual way to stop a microphone; what was said so far is not lost
        show(stream.finish())
        raise
    show(stream.finish())


def live_source(
    mic: bool, model_rate: int, rate: int | None, channel: int | None
) -> tuple[str, int, int | None, Iterable[Any]]:
    """The source's name, its rate, the channel to choose, and its chunks."""
    if mic:
        return "mic", rate or model_rate, None, _microphone(rate or model_rate)
    from acoustic.pipes import pipe_audio

    return "stdin", *pipe_audio(sys.stdin.buffer, model_rate, rate, channel)


def _microphone(rate: int) -> Iterator[bytes]:
    try:
        import sounddevice
    except (ImportError, OSError):
        raise VinsaError("A microphone needs Vinsa's `mic` extra, and PortAudio (Debian: libportaudio2).") from None
    try:
        with sounddevice.RawInputStream(samplerate=rate, channels=1, dtype="int16", latency="high") as device:
            say("Listening. Stop with Ctrl-C.")
            while True:
                yield bytes(device.read(round(rate * _MICROPHONE_SECONDS))[0])
    except sounddevice.PortAudioError as error:
        raise VinsaError(
            f"The microphone cannot be read ({error}). Check the input device, or try --rate 48000."
        ) from None
