"""Manifests and bare files give the audio that their own tools would, or are refused by name."""

import json

import numpy as np
import pytest
import soundfile
import soxr

from tests.support import CLIP, CLIP_TEXT
from vinsa import Failure, Recognizer, VinsaError, read_transcripts
from vinsa.corpora.finding import find_utterances
from vinsa.options import InputOptions

SAMPLES = soundfile.read(CLIP, dtype="int16")[0]


def cut(**changes):
    recording = {"sources": [{"type": "file", "channels": [0], "source": str(CLIP)}]} | changes
    return json.dumps({"id": "a", "start": 0, "duration": 1, "channel": 0, "supervisions": [], "recording": recording})


@pytest.mark.parametrize(
    "table",
    [
        "ID,duration,wav,start,stop,wrd\na,1.0,{},8000,24000,go",
        "path,tbeg,tend,text\n{},0.5,1.5,go",
        "path,onset,offset,text\n{},0.5,1.5,go",
    ],
)
def test_times_give_the_right_stretch(write, table):
    (utterance,) = find_utterances(write("a.csv", table.format(CLIP)))
    assert utterance.span == (0.5, 1.5)


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.csv", f"path,start_sample,text\n{CLIP},16000,go", "startsample"),
        ("a.csv", f"path,start,stop,text\n{CLIP},0,16000,go", "ends at 16000"),
        ("a.csv", f"path,text\n{CLIP},go\n{CLIP},stay", "same audio"),
        ("a.jsonl", cut(transforms=[{"name": "Speed"}]), "Speed"),
        ("a.jsonl", cut(sources=[{"type": "command", "channels": [0], "source": "cat a"}]), "command"),
        ("wav.scp", "a wav.ark:3", "archive"),
    ],
)
def test_audio_that_cannot_be_told_is_refused(write, name, content, cause):
    (failure,) = find_utterances(write(name, content))
    assert isinstance(failure, Failure)
    assert cause in str(failure.error)


def test_nemos_other_fields(write):
    write("said.txt", "go home")
    path = write(
        "a.json", json.dumps({"audio_filename": str(CLIP), "text_filepath": "said.txt", "channel_selector": 1})
    )
    assert find_utterances(path)[0].channel == 2
    assert read_transcripts(path) == {"rms-2": "go home"}


def test_a_command_runs_once_for_all_its_segments(write, tmp_path):
    write("set/segments", "a rec 0 1\nb rec 1 2")
    listed = write("set/wav.scp", f"rec echo run >> {tmp_path}/log; cat {CLIP} |")
    segments = find_utterances(listed, InputOptions(allow_commands=True))
    assert [sum(map(len, segment.audio(16000))) for segment in segments] == [16000, 16000]
    assert (tmp_path / "log").read_text() == "run\n"


def test_the_endings_of_asterisk_give_encoding_and_rate(vinsa, travel_arpa, write, tmp_path):
    narrow = soxr.resample(SAMPLES, 16000, 8000)
    narrow[0] = -1  # which looks like the start of an MP3 frame
    write("calls/a.sln16", SAMPLES.tobytes())
    write("calls/f.g729", "")
    for name, subtype in ("b.sln", "PCM_16"), ("c.ulaw", "ULAW"), ("d.alaw", "ALAW"), ("e.gsm", "GSM610"):
        soundfile.write(tmp_path / "calls" / name, narrow, 8000, subtype, format="RAW")
    status, output, messages = vinsa("decode", tmp_path / "calls", "--lm", travel_arpa)
    assert status == 0
    assert output.splitlines() == [f"{key} {CLIP_TEXT}" for key in "abcde"]
    assert "1 file(s) are not audio" in messages


def test_g722(recognizer, tmp_path):
    av = pytest.importorskip("av")
    with av.open(tmp_path / "a.g722", "w", "g722") as file:
        track = file.add_stream("g722", 16000, layout="mono")
        frame = av.AudioFrame.from_ndarray(SAMPLES[None], "s16", "mono")
        frame.sample_rate = 16000
        file.mux([*track.encode(frame), *track.encode(None)])
    assert recognizer.transcribe(tmp_path / "a.g722").text == CLIP_TEXT


def test_a_long_sphere_header(recognizer, write):
    notes = "".join(f"note_{number} -s5 hello\n" for number in range(70))
    fields = f"sample_rate -i 16000\nchannel_count -i 1\nsample_n_bytes -i 2\nsample_count -i {len(SAMPLES)}\n"
    header = f"NIST_1A\n   2048\n{notes}{fields}sample_byte_format -s2 01\nend_head\n".ljust(2048)
    (utterance,) = find_utterances(write("a.sph", header.encode() + SAMPLES.tobytes()))
    assert np.array_equal(np.concatenate(list(utterance.audio(16000))), SAMPLES)


@pytest.mark.parametrize(
    "samples", [SAMPLES.astype(np.float32), SAMPLES.astype(np.int32) << 8, SAMPLES.astype(np.int32)]
)
def test_a_stream_has_one_scale_whatever_its_chunks(recognizer, samples):
    def words(size):
        with recognizer.stream(16000) as stream:
            results = [result for at in range(0, len(samples), size) for result in stream.feed(samples[at : at + size])]
            return [result.words for result in results + stream.finish() if result.final]

    assert words(160) == words(len(samples))
    assert " ".join(word.word for word in words(160)[0]) == CLIP_TEXT


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ('<?xml version="1.0"?>\n<grammar root="a">', "SRGS"),
        ("FSG_BEGIN a\nNUM_STATES 2", "finite-state"),
        ("go home /1e-20/", "spot"),
    ],
)
def test_another_syntax_of_grammar_is_refused_by_name(write, content, cause):
    with pytest.raises(VinsaError, match=cause):
        Recognizer(grammar=write("a.txt", content))
