"""Recordings as people make them. The speech is synthetic, except where a test names a public set."""

import io
import json
import subprocess
import sys

import av
import numpy as np
import pytest
import soundfile
import soxr
from hypothesis import given
from hypothesis import strategies as st

import lm
from acoustic.audio.segments import Clock, speech_in
from recipes.benchmarks.conditions import has_slots, read_slots
from tests.support import CLIP, CLIP_TEXT, DATA, FORMATS, corpus
from vinsa import Aligner, Failure, Recognizer, VinsaWarning, read_transcripts, word_errors

SAMPLES, RATE = soundfile.read(CLIP)
GRAMMAR = DATA / "travel.gram"


def hiss(seconds, level=3e-4):
    return np.random.default_rng(0).normal(0, level, round(seconds * RATE))


def finals(recognizer, samples):
    stream = recognizer.stream(16000)
    return [result for result in stream.feed(samples) + stream.finish() if result.final]


@pytest.mark.parametrize("level", [2e-5, 3e-4, 3e-3])
def test_long_pauses_change_no_word_and_no_time(recognizer, english_model, level):
    audio = np.concatenate([hiss(9, level), SAMPLES, hiss(7, level), SAMPLES, hiss(33, level)])
    starts = [
        offset + word.start for offset in (9, 16 + len(SAMPLES) / RATE) for word in recognizer.transcribe(CLIP).words
    ]
    text = f"{CLIP_TEXT} {CLIP_TEXT}"
    decoded, aligned = recognizer.transcribe(audio, 16000), Aligner(model=english_model).align(audio, text, 16000)
    for words in decoded.words, aligned.words, [word for result in finals(recognizer, audio) for word in result.words]:
        assert " ".join(word.word for word in words) == text
        assert [word.start for word in words] == pytest.approx(starts, abs=0.06)
    assert decoded.duration == aligned.duration == pytest.approx(len(audio) / RATE, abs=1e-3)
    assert len(speech_in(audio[: 30 * RATE], RATE).samples) < 2 * len(SAMPLES) + RATE


@given(*[st.lists(st.tuples(st.integers(0, 30), st.integers(1, 9)), max_size=4).map(sorted)] * 2, st.integers(0, 40))
def test_clocks_compose(outer_cuts, inner_cuts, seconds):
    outer, inner = Clock(2.0, tuple(outer_cuts)), Clock(0.0, tuple(inner_cuts))
    assert outer.after(inner)(seconds + 0.5) == pytest.approx(outer(inner(seconds + 0.5)))
    assert outer.later(7.0)(seconds + 0.5) == pytest.approx(outer(7 + seconds + 0.5))


def test_an_offset_on_quiet_audio_changes_nothing(recognizer):
    quiet = np.concatenate([hiss(0.5, 1e-5), SAMPLES / 200])
    assert recognizer.transcribe(quiet + 0.3, 16000).words == recognizer.transcribe(quiet, 16000).words
    assert [result.text for result in finals(recognizer, quiet + 0.3)] == [CLIP_TEXT]


def test_beeps_and_notes_are_no_words(recognizer):
    time = np.arange(RATE // 3) / RATE
    notes = [
        sum(np.sin(2 * np.pi * hz * k * time) / k for k in (1, 2, 3)) * np.exp(-3 * time) / 4 for hz in (262, 392, 330)
    ]
    beeps = np.concatenate([np.sin(2 * np.pi * 1000 * time) / 3, hiss(0.5)] * 3)
    for sound in np.concatenate(notes * 2), beeps:
        assert recognizer.transcribe(sound, 16000).words == ()
        assert not any(result.words for result in finals(recognizer, sound))
        assert recognizer.transcribe(np.concatenate([sound, SAMPLES]), 16000).text == CLIP_TEXT


def test_channels_that_cancel(recognizer):
    with pytest.warns(VinsaWarning, match="cancel each other"):
        assert recognizer.transcribe(np.column_stack([SAMPLES, -0.9 * SAMPLES]), 16000).text == CLIP_TEXT


def test_a_wav_that_is_cut_short(recognizer):
    data = CLIP.read_bytes()[:-3000]
    with pytest.warns(VinsaWarning, match="cut short"):
        assert recognizer.transcribe(data, 16000).text == CLIP_TEXT
    with pytest.warns(VinsaWarning, match="cut short"):
        assert list(recognizer.listen(io.BytesIO(data)))[-1].text == CLIP_TEXT


def test_a_pipe_with_a_rate_tells_mp3_from_pcm(recognizer):
    soundfile.write(mp3 := io.BytesIO(), SAMPLES, RATE, format="MP3")
    pcm = b"\xff\xfb\x90\x00" + np.int16(SAMPLES * 32767).tobytes()
    assert mp3.getvalue()[0] == 0xFF
    for data in mp3.getvalue(), pcm:
        assert list(recognizer.listen(io.BytesIO(data), RATE))[-1].text == CLIP_TEXT
        assert recognizer.transcribe(data, RATE).text == CLIP_TEXT


def write_media(path, codec, with_video=False):
    with av.open(str(path), "w") as container:
        if with_video:
            video = container.add_stream("mpeg4", rate=1, width=16, height=16)
        sound = container.add_stream(codec, rate=48000, layout="mono") if codec else None
        if with_video:
            container.mux([*video.encode(av.VideoFrame(16, 16, "yuv420p")), *video.encode(None)])
        if sound:
            frame = av.AudioFrame.from_ndarray(np.float32(soxr.resample(SAMPLES, RATE, 48000))[None], "flt", "mono")
            frame.rate, frame.pts = 48000, 0
            container.mux([*sound.encode(frame), *sound.encode(None)])


def test_phone_and_video_files(recognizer, tmp_path, monkeypatch):
    for name, *settings in ("a.m4a", "aac"), ("b.webm", "libopus"), ("c.mp4", "aac", True), ("d.mp4", None, True):
        write_media(tmp_path / name, *settings)
    (tmp_path / "e.m4a").write_bytes((tmp_path / "a.m4a").read_bytes()[:999])
    *sound, silent, broken = recognizer.transcribe_all(tmp_path)
    assert [part.text for part in sound] == [CLIP_TEXT] * 3
    assert sound[0].words[3].start == pytest.approx(recognizer.transcribe(CLIP).words[3].start, abs=0.04)
    assert "no sound track" in str(silent.error)
    assert "cut short" in str(broken.error)
    assert recognizer.transcribe((tmp_path / "b.webm").read_bytes()).text == CLIP_TEXT
    monkeypatch.setattr("acoustic.audio.readers.can_read_media", lambda: False)
    results = list(recognizer.transcribe_all(tmp_path))
    assert [isinstance(result, Failure) and "`media` extra" in str(result.error) for result in results] == [True] * 5


def test_a_microphone_is_read_while_decoding_is_slow():
    """The device overflows unless it is read every 0.3 s, and once on its own account."""
    program = """
import sys, time, types, warnings
class Device:
    def __init__(self, **_): self.last, self.reads = time.monotonic(), 0
    def __enter__(self): return self
    def __exit__(self, *_): pass
    def read(self, frames):
        time.sleep(0.01)
        late, self.last, self.reads = time.monotonic() - self.last > 1, time.monotonic(), self.reads + 1
        return bytes(2 * frames), late or self.reads == 5
sys.modules["sounddevice"] = types.SimpleNamespace(RawInputStream=Device, PortAudioError=OSError)
from acoustic.audio.microphone import microphone_audio
with warnings.catch_warnings(record=True) as caught:
    warnings.simplefilter("always")
    for number, _ in zip(range(9), microphone_audio(16000)):
        time.sleep(1.2 * (number == 1))
print(len(caught))
"""
    assert subprocess.check_output([sys.executable, "-c", program]) == b"1\n"


def test_a_refused_result_has_its_guess_and_its_chance(vinsa):
    status, output, messages = vinsa("decode", CLIP, "--grammar", GRAMMAR, "--reject-below", 1, "--format", "json")
    record = json.loads(output)
    assert status == 0
    assert record["text"] == ""
    assert record["matched"] is False
    assert record["guess"]["text"] == CLIP_TEXT
    assert record["guess"]["tags"][0]["text"] == "saturday"
    assert 0.9 < record["chance"] <= 1
    assert "--reject-below" in messages


def test_a_class_model_gives_slots_and_may_refuse(english_model, tmp_path):
    model = lm.train(
        ["please " + CLIP_TEXT, CLIP_TEXT, "thanks"], rules=GRAMMAR, classes={"polite": ["please", "thanks"]}
    )
    lm.save(model, tmp_path / "m.vlm")
    result = Recognizer(tmp_path / "m.vlm", model=english_model, words=["zorblat"]).transcribe(CLIP)
    assert [(tag.tag, tag.text, tag.first) for tag in result.tags] == [("day", "saturday", 5)]
    assert result.matched is None
    assert [(tag.text, tag.stop) for tag in result.classes] == [(CLIP_TEXT, 6)]
    wary = Recognizer(model, model=english_model, reject_below=0.5)
    assert [wary.transcribe(audio, 16000).matched for audio in (CLIP, soundfile.read(CLIP)[0][::-1])] == [True, False]


def test_tags_are_stored_from_version_2():
    assert lm.load(FORMATS / "class-v2.vlm").tagged_rules["city"].tags("rome")[0].tag == "place"
    assert lm.load(FORMATS / "class-v1.vlm").tagged_rules == {}


def test_real_orders_and_telephone_digits(english_model):
    orders, digits = corpus("coffee/dev"), corpus("digits/dev")
    grammar, slots = lm.read_grammar(orders.with_name("coffee.gram")), read_slots(orders)
    results = Recognizer(grammar=grammar, model=english_model).transcribe_all(orders)
    assert np.mean([has_slots(grammar, result.text, slots[result.id]) for result in results]) > 0.95
    with pytest.warns(VinsaWarning, match="above 4000 Hz"):
        results = list(Recognizer(grammar=digits.with_name("digits.gram"), model=english_model).transcribe_all(digits))
    errors = word_errors(read_transcripts(digits), {result.id: result.text for result in results})
    assert errors.substitutions < 0.1 * errors.words
    assert errors.wer < 17
