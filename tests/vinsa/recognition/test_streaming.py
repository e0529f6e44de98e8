import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile
import soxr

from tests.support import CLIP, CLIP_TEXT, DATA
from vinsa import VinsaError

RATE = 16000
SECOND_TEXT = "what time does it land in denver"


@pytest.fixture(scope="module")
def speech():
    """Two sentences with 1.5 seconds of faint noise after each, and the time at which the second starts."""
    first, second = (soundfile.read(path, dtype="int16")[0] for path in (CLIP, DATA / "speech" / "slt-2.wav"))
    pause = np.random.default_rng(0).normal(0, 10, RATE * 3 // 2).astype(np.int16)
    return np.concatenate([first, pause, second, pause]), (len(first) + len(pause)) / RATE


def results_of(stream, samples, size):
    fed = [result for start in range(0, len(samples), size) for result in stream.feed(samples[start : start + size])]
    return fed + stream.finish()


def test_pauses_end_utterances_and_partial_results_come_first(recognizer, speech):
    samples, second_start = speech
    results = results_of(recognizer.stream(16000), samples, 1600)
    first, second = (result for result in results if result.final)
    assert first.id == "stream-1"
    assert first.text == CLIP_TEXT
    assert second.id == "stream-2"
    assert second.text == SECOND_TEXT
    assert second_start < second.words[0].start < second_start + 0.4
    assert any(result.text.startswith("is there anything") for result in results[: results.index(first)])


@pytest.mark.parametrize("rate", [RATE, 44100])
def test_chunk_size_changes_nothing(recognizer, speech, rate):
    samples = soxr.resample(speech[0], RATE, rate)
    whole = results_of(recognizer.stream(rate), samples, len(samples))
    assert [result.text for result in whole if result.final] == [CLIP_TEXT, SECOND_TEXT]
    assert results_of(recognizer.stream(rate), samples, 97) == whole
    assert results_of(recognizer.stream(rate), samples.tobytes(), 1001) == whole


def test_a_longer_pause_joins_utterances(recognizer, speech):
    results = results_of(recognizer.stream(16000, pause=3), speech[0], 4000)
    assert [result.text for result in results if result.final] == [f"{CLIP_TEXT} {SECOND_TEXT}"]


@pytest.mark.parametrize("length", [0, 1, 7 * RATE])
def test_silence_gives_no_results(recognizer, length):
    stream = recognizer.stream(16000)
    assert results_of(stream, np.zeros(length, np.int16), 5000) == []
    with pytest.raises(VinsaError, match="finished"):
        stream.feed(b"")


def test_a_pipe_is_decoded_while_it_is_still_open(travel_arpa, speech):
    command = [sys.executable, "-m", "vinsa", "decode", "-", "--rate", str(RATE), "--lm", travel_arpa]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(speech[0].tobytes())
        process.stdin.flush()
        assert process.stdout.readline().decode() == f"stdin-1 {CLIP_TEXT}\n"
        process.stdin.close()
        assert process.stdout.read().decode() == f"stdin-2 {SECOND_TEXT}\n"


def test_ctrl_c_at_the_microphone_keeps_what_was_said(vinsa, travel_arpa, monkeypatch):
    class Microphone:
        def __init__(self, samplerate, **_):
            self.unread = soxr.resample(soundfile.read(CLIP, dtype="int16")[0], RATE, samplerate)

        def __enter__(self):
            return self

        def __exit__(self, *_):
            pass

        def read(self, frames):
            if not len(self.unread):
                raise KeyboardInterrupt
            chunk, self.unread = self.unread[:frames], self.unread[frames:]
            return chunk.tobytes(), False

    monkeypatch.setitem(sys.modules, "sounddevice", SimpleNamespace(RawInputStream=Microphone, PortAudioError=OSError))
    status, output, messages = vinsa("decode", "--mic", "--rate", 48000, "--partial", "--lm", travel_arpa)
    assert status == 130
    assert output == f"mic-1 {CLIP_TEXT}\n"
    assert "... is there" in messages
    status, output, _ = vinsa("spot", "--mic", "--rate", 48000, "--keyword", "saturday")
    assert status == 130
    assert output.split()[::4] == ["mic", "saturday"]
