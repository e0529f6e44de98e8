import struct

import numpy as np
import pytest
import soundfile
import soxr

from acoustic.audio.reading import array_audio, read_audio
from acoustic.audio.segments import split_at_pauses
from tests.support import CLIP, CLIP_TEXT, mutations
from vinsa import FileError, VinsaError, VinsaWarning

SAMPLES, _ = soundfile.read(CLIP)


def read(path, **options):
    return np.concatenate([np.zeros(0), *read_audio(path, 16000, **options)])


@pytest.mark.parametrize(
    ("rate", "channels", "container", "coding"),
    [
        (22050, 1, "WAV", "PCM_U8"),
        (44100, 2, "WAV", "PCM_24"),
        (48000, 2, "WAVEX", "PCM_32"),
        (16000, 1, "WAV", "FLOAT"),
        (44100, 2, "FLAC", "PCM_16"),
        (48000, 1, "OGG", "VORBIS"),
        (44100, 2, "MP3", "MPEG_LAYER_III"),
        (16000, 1, "NIST", "PCM_16"),
    ],
)
def test_any_format_gives_the_same_words(recognizer, tmp_path, rate, channels, container, coding):
    samples = np.tile(soxr.resample(SAMPLES, 16000, rate)[:, None], channels)
    soundfile.write(tmp_path / "clip", samples, rate, coding, format=container)
    assert recognizer.transcribe(tmp_path / "clip").text == CLIP_TEXT


def test_a_channel_can_be_chosen(tmp_path):
    soundfile.write(tmp_path / "a.wav", np.column_stack([0 * SAMPLES, SAMPLES]), 16000)
    assert not read(tmp_path / "a.wav", channel=1).any()
    assert np.allclose(read(tmp_path / "a.wav", channel=2), SAMPLES * 32768, atol=1)
    with pytest.raises(FileError, match="no channel 3"):
        read(tmp_path / "a.wav", channel=3)


def test_telephone_band_audio_at_a_higher_rate_is_noticed(recognizer):
    narrow = soxr.resample(soxr.resample(soundfile.read(CLIP)[0], 16000, 8000), 8000, 16000)
    with pytest.warns(VinsaWarning, match="lacks the band above 4000 Hz"):
        recognizer.transcribe(narrow, sample_rate=16000)


def test_telephone_audio_is_decoded_with_a_warning(recognizer):
    with pytest.warns(VinsaWarning, match="above 4000 Hz"):
        assert "saturday" in recognizer.transcribe(soxr.resample(SAMPLES, 16000, 8000), 8000).text


@pytest.mark.parametrize("size", [0, 0x7FFFF000, 0xFFFFFFFF])
def test_piped_wav_is_read_to_its_end(write, size):
    data = bytearray(CLIP.read_bytes())
    data[4:8] = data[40:44] = struct.pack("<I", size)
    assert np.array_equal(read(write("piped.wav", bytes(data))), read(CLIP))


@pytest.mark.parametrize("name", ["clip.raw", "clip.bin"])
def test_headerless_pcm_needs_a_rate(write, name):
    path = write(name, CLIP.read_bytes()[44:])
    assert np.array_equal(read(path, raw_rate=16000), read(CLIP))
    with pytest.raises(FileError, match="--rate"):
        read(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\0\0\0\x20ftypM4A " + bytes(100), "damaged or cut short"),
        (
            b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\nend_head\n".ljust(2000),
            "no sound track|`media` extra",
        ),
        (b"just some text", "not audio"),
        (b"RIFF\0\0\0\0WAVEfmt ", "header is damaged"),
        (b"", "empty"),
    ],
)
def test_unreadable_files_are_named(write, content, message):
    with pytest.raises(FileError, match=message):
        read(write("a.wav", content))


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
def test_altered_headers_are_read_or_refused(write):
    outcomes = set()
    for data in mutations(CLIP.read_bytes()[:80], 200):
        try:
            outcomes.add(np.isfinite(read(write("a.wav", data))).all())
        except VinsaError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


@pytest.mark.parametrize(
    "convert",
    [
        np.float32,
        lambda x: x * 32768,
        lambda x: np.int16(x * 32768),
        lambda x: np.int64(x * 32768),
        lambda x: np.int32(x * 2**31),
    ],
)
def test_arrays_of_any_type_have_the_same_level(convert):
    assert np.allclose(np.concatenate(list(array_audio(convert(SAMPLES), 16000, 16000))), read(CLIP))


@pytest.mark.parametrize(
    ("samples", "rate", "message"),
    [
        ([np.nan], 16000, "NaN"),
        (np.zeros((2, 999)), 16000, "transpose"),
        ([0.0], 16, "rate"),
        (["a"], 16000, "numbers"),
    ],
)
def test_bad_arrays_are_refused(samples, rate, message):
    with pytest.raises(VinsaError, match=message):
        list(array_audio(samples, rate, 16000))


@pytest.mark.parametrize("block", [5000, 10**7])
def test_long_audio_is_cut_in_its_pauses(block):
    samples = np.random.default_rng(0).normal(0, 1000, 70 * 16000).astype(np.float32)
    for pause in 15, 33, 50:
        samples[int((pause - 0.15) * 16000) : int((pause + 0.15) * 16000)] /= 100
    segments = list(split_at_pauses(np.split(samples, range(block, len(samples), block)), 16000))
    assert [start for start, _ in segments] == pytest.approx([0, 15, 33, 50], abs=0.05)
    assert np.array_equal(np.concatenate([part for _, part in segments]), samples)
