"""Audio from the default input device, read on a thread of its own so that slow decoding loses none."""

import logging
import threading
from collections.abc import Iterator
from queue import SimpleQueue
from typing import Any

from vinsa_support.errors import VinsaError, option, warn

_CHUNK_SECONDS = 0.1


def microphone_audio(rate: int) -> Iterator[bytes]:
    """Yield chunks of 16-bit mono PCM, for as long as the caller goes on."""
    try:
        import sounddevice
    except (ImportError, OSError):
        raise VinsaError("A microphone needs Vinsa's `mic` extra, and PortAudio (Debian: libportaudio2).") from None
    try:
        with sounddevice.RawInputStream(samplerate=rate, channels=1, dtype="int16", latency="high") as device:
            logging.getLogger("vinsa").info("Listening. Stop with Ctrl-C.")
            yield from _queued_chunks(device, round(rate * _CHUNK_SECONDS))
    except sounddevice.PortAudioError as error:
        remedy = f"Check the input device, or try 48000 as {option('rate', 'sample_rate=')}"
        raise VinsaError(f"The microphone cannot be read ({error}). {remedy}.") from None


def _queued_chunks(device: Any, frames: int) -> Iterator[bytes]:
    queue = SimpleQueue[Any]()
    stopped = threading.Event()

    def read() -> None:
        try:
            while not stopped.is_set():
                data, overflowed = device.read(frames)
                queue.put((bytes(data), overflowed))
        except BaseException as error:  # for the listener's thread to raise
            queue.put(error)

    reader = threading.Thread(target=read, daemon=True)
    reader.start()
    try:
        while True:
            item = queue.get()
            if isinstance(item, BaseException):
                break
            if item[1]:
                warn("The microphone's buffer overflowed, so some audio was lost. Close other programs.")
            yield item[0]
        raise item
    finally:
        stopped.set()
        reader.join(1.0)
