"""Cut, joined and corrupted audio gives all of its sound, a warning, or a refusal. It never gives part in silence."""

import io
import warnings

import numpy as np
import pytest
import soundfile

from acoustic.audio.pipes import pipe_audio
from acoustic.audio.reading import read_audio
from tests.support import CLIP, peer_module
from vinsa import VinsaError

RATE = 16000
SECONDS = 3
FORMATS = ["WAV", "FLAC", "OGG", "MP3", "AIFF", "NIST"]
MEDIA = {"mp4": "aac", "webm": "libopus", "mpegts": "mp2", "ac3": "ac3"}


def sound(seed):
    loudness = np.repeat(np.random.default_rng(seed).uniform(0.01, 0.3, 10 * SECONDS), RATE // 10)
    return (loudness * np.random.default_rng(seed).uniform(-1, 1, RATE * SECONDS)).astype(np.float32)


def encoded(kind, seed=0):
    file = io.BytesIO()
    if kind in FORMATS:
        soundfile.write(file, sound(seed), RATE, format=kind)
        return file.getvalue()
    av = peer_module("av")
    with av.open(file, "w", format=kind) as container:
        stream = container.add_stream(MEDIA[kind], rate=48000, layout="mono")
        frame = av.AudioFrame.from_ndarray(sound(seed)[None], format="flt", layout="mono")
        frame.sample_rate = RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()


def outcome(write, content):
    """Return the seconds that are read, or None if the user is told of a fault."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            seconds = sum(map(len, read_audio(write("audio", content), RATE))) / RATE
        except VinsaError:
            return None
    return None if caught else seconds


@pytest.mark.parametrize("kind", [*FORMATS, *MEDIA])
def test_a_whole_file_is_read_without_a_word(write, kind):
    assert outcome(write, encoded(kind)) == pytest.approx(SECONDS, abs=0.2)


@pytest.mark.parametrize("kind", [*FORMATS, *MEDIA])
def test_joined_files_are_read_whole_or_reported(write, kind):
    seconds = outcome(write, encoded(kind) + encoded(kind, 1))
    assert seconds == pytest.approx(2 * SECONDS, abs=0.3) or (seconds is None and kind not in ("MP3", "OGG"))


@pytest.mark.parametrize("kind", [*FORMATS, "mp4", "webm"])  # the other two are streams, which may end anywhere
def test_a_cut_is_reported(write, kind):
    whole = encoded(kind)
    for share in np.random.default_rng(0).uniform(0.05, 0.9, 6):
        assert outcome(write, whole[: int(share * len(whole))]) is None


@pytest.mark.parametrize("kind", [*FORMATS, *MEDIA])
def test_damage_loses_no_sound_in_silence(write, kind):
    whole = encoded(kind)
    random = np.random.default_rng(0)
    for place in random.integers(len(whole) // 5, len(whole) - 600, 8):
        seconds = outcome(write, whole[:place] + random.bytes(500) + whole[place + 500 :])
        assert seconds is None or seconds > SECONDS - 0.2


def test_an_mp3_with_no_index_is_read_to_its_end(write):
    loud_then_quiet = np.concatenate([sound(0), np.zeros(5 * RATE, np.float32)])
    file = io.BytesIO()
    soundfile.write(file, loud_then_quiet, RATE, format="MP3", bitrate_mode="VARIABLE", compression_level=0.2)
    assert outcome(write, file.getvalue().replace(b"Xing", bytes(4), 1)) == pytest.approx(SECONDS + 5, abs=0.3)


def seconds_of(write, content):
    with warnings.catch_warnings(action="ignore"):
        return sum(map(len, read_audio(write("audio", content), RATE))) / RATE


def in_container(kind, codec, rate, layout="mono"):
    av = peer_module("av")
    file = io.BytesIO()
    with av.open(file, "w", format=kind) as container:
        stream = container.add_stream(codec, rate=rate, layout=layout)
        frame = av.AudioFrame.from_ndarray(sound(0)[None], format="flt", layout="mono")
        frame.sample_rate = RATE
        container.mux([*stream.encode(frame), *stream.encode(None)])
    return file.getvalue()


@pytest.mark.parametrize(("kind", "codec"), [("mp4", "aac"), ("mpegts", "aac")])
def test_the_sound_after_a_damaged_packet_is_read(write, kind, codec):
    content = bytearray(in_container(kind, codec, 48000))
    middle = len(content) // 188 // 3 * 188 + 20
    content[middle : middle + 150] = b"\xaa" * 150
    assert seconds_of(write, bytes(content)) == pytest.approx(SECONDS, abs=0.3)


@pytest.mark.parametrize(("kind", "codec"), [("adts", "aac"), ("mpegts", "mp2")])
def test_the_rate_and_the_channels_may_change(write, kind, codec):
    content = in_container(kind, codec, 16000) + in_container(kind, codec, 44100, "stereo")
    assert seconds_of(write, content) == pytest.approx(2 * SECONDS, abs=0.3)


def flac_of_no_length():
    content = bytearray(encoded("FLAC"))
    content[22:26] = bytes(4)
    return bytes(content)


def bw64():
    file = io.BytesIO()
    soundfile.write(file, sound(0), RATE, format="RF64")
    return b"BW64" + file.getvalue()[4:]


@pytest.mark.parametrize(
    "content",
    [
        flac_of_no_length,
        bw64,
        lambda: in_container("caf", "alac", RATE),
        lambda: in_container("adts", "aac", RATE)[101:],
    ],
    ids=["flac", "bw64", "caf", "adts"],
)
def test_rarer_forms_are_read(write, content):
    assert seconds_of(write, content()) == pytest.approx(SECONDS, abs=0.3)


def test_a_wav_beyond_what_a_header_can_state_is_read_to_its_end(write, monkeypatch):
    monkeypatch.setattr("acoustic.audio.parts._MOST_WAV_BYTES", 30_001)
    content = bytearray(encoded("WAV"))
    content[40:44] = b"\xff" * 4
    read = np.concatenate(list(read_audio(write("long.wav", bytes(content)), RATE)))
    assert np.array_equal(read, soundfile.read(io.BytesIO(encoded("WAV")), dtype="int16")[0])


def test_an_mp3_that_starts_within_a_frame_is_not_taken_for_pcm():
    _, _, chunks = pipe_audio(io.BytesIO(encoded("MP3")[777:]), RATE, RATE, None)
    assert sum(map(len, chunks)) / RATE == pytest.approx(SECONDS, abs=0.4)


def test_a_healthy_mp3_prints_nothing(write, capfd):
    file = io.BytesIO()
    soundfile.write(file, np.tile(soundfile.read(CLIP)[0], 12), RATE, format="MP3")
    assert seconds_of(write, file.getvalue()) > 25
    assert capfd.readouterr().err == ""
