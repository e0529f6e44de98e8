"""Steady noise, a user's own noise, and keypad tones."""

import numpy as np
import pytest
import soundfile

from acoustic.audio.noises import Noises
from acoustic.audio.tones import tone_samples
from acoustic.gmm.compensation import Compensator
from tests.support import DATA
from vinsa import Recognizer, VinsaError, adapt_model, read_transcripts, word_errors

RATE = 16000
SAID = read_transcripts(DATA / "speech")


def recordings(noise=None, decibels=0):
    clips = {
        key: np.pad(soundfile.read(next((DATA / "speech").glob(f"{key}.*")), dtype="float32")[0], 8000) for key in SAID
    }
    if noise is None:
        return clips
    noises = Noises([noise], RATE)
    return {key: noises.mixed_into(clip, decibels, np.random.default_rng(1)) for key, clip in clips.items()}


def errors(recognizer, clips):
    return word_errors(
        SAID, {result.id: result.text for result in recognizer.transcribe_all(clips, sample_rate=16000)}
    ).errors


@pytest.mark.parametrize("noise", ["white", "pink"])
def test_steady_noise_is_compensated(recognizer, monkeypatch, noise):
    compensated = errors(recognizer, recordings(noise, 4))
    monkeypatch.setattr(Compensator, "compensated", lambda *_: None)
    assert compensated < 0.8 * errors(recognizer, recordings(noise, 4))


def test_clean_speech_is_left_alone(english_model):
    compensator = Compensator(english_model.normalizer, english_model.mixtures)
    for clip in recordings().values():
        samples = 32768 * clip[8000:-8000]
        assert compensator.compensated(samples, english_model.normalizer.features([samples])) is None


def test_a_model_learns_a_noise_and_not_the_speakers(english_model, travel_lm, recognizer, tmp_path, monkeypatch):
    monkeypatch.setattr(Compensator, "compensated", lambda *_: None)
    adapted = Recognizer(travel_lm, model=adapt_model(DATA / "speech", tmp_path / "a", noise="white", snr=(0, 10)))
    assert errors(adapted, recordings("white", 4)) < errors(recognizer, recordings("white", 4))
    assert errors(adapted, recordings()) <= errors(recognizer, recordings()) + 1
    faint = adapt_model(DATA / "speech", tmp_path / "b", noise="white", snr=(100, 100))
    assert np.abs(faint.mixtures.means[0] - english_model.mixtures.means[0]).mean() < 0.05


def test_silence_is_no_noise(tmp_path):
    soundfile.write(tmp_path / "nothing.wav", np.zeros(RATE), RATE)
    with pytest.raises(VinsaError, match=r"nothing\.wav.*too little sound"):
        adapt_model(DATA / "speech", tmp_path / "model", noise=tmp_path / "nothing.wav")


@pytest.mark.parametrize(
    ("chords", "seconds"),
    [([(697, 1209), (852, 1477), (941, 1336)] * 3, 0.08), ([(440, 480)] * 2, 0.6), ([(523, 659, 784)] * 3, 0.3)],
)
def test_two_or_three_tones_are_no_words(recognizer, chords, seconds):
    times = np.arange(int(seconds * RATE)) / RATE
    bursts = [np.pad(sum(0.2 * np.sin(2 * np.pi * hz * times) for hz in chord), 700) for chord in chords]
    samples = np.pad(np.concatenate(bursts), 4000)
    samples += np.random.default_rng(0).normal(0, 0.001, len(samples))
    assert recognizer.transcribe(samples.astype(np.float32), RATE).text == ""


def test_speech_has_no_tones():
    assert all(tone_samples(32768 * clip, RATE) is None for clip in recordings().values())
