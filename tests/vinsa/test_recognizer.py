from itertools import pairwise

import numpy as np
import pytest
import soundfile

import lm
from tests.support import CLIP, CLIP_TEXT, DATA, sphinx_test_data
from vinsa import Failure, Recognizer, SearchOptions, read_transcripts, word_errors

SAMPLES, _ = soundfile.read(CLIP)
CLIPS = sorted((DATA / "speech").glob("*.wav"))


def test_the_samples_are_recognised(recognizer):
    heard = {result.id: result.text for result in recognizer.transcribe_all(DATA / "speech")}
    assert heard == read_transcripts(DATA / "speech")


def test_words_have_times_and_confidences(recognizer):
    result = recognizer.transcribe(CLIP)
    assert result.words == recognizer.transcribe(SAMPLES, 16000).words
    assert result.duration == pytest.approx(len(SAMPLES) / 16000, abs=1e-3)
    assert all(0 < word.start < word.end <= result.duration and 0.5 < word.confidence <= 1 for word in result.words)
    assert all(first.end <= second.start for first, second in pairwise(result.words))
    loud = np.flatnonzero(np.abs(SAMPLES) > 0.02) / 16000
    assert (result.words[0].start, result.words[-1].end) == pytest.approx((loud[0], loud[-1]), abs=0.1)


def test_without_a_lattice_there_are_no_confidences(travel_lm, english_model):
    result = Recognizer(travel_lm, model=english_model, options=SearchOptions(lattice_beam=0)).transcribe(CLIP)
    assert result.text == CLIP_TEXT
    assert {word.confidence for word in result.words} == {None}


def test_file_order_and_job_count_change_nothing(recognizer):
    expected = list(recognizer.transcribe_all(CLIPS, sample_rate=16000, jobs=1))
    assert list(recognizer.transcribe_all(CLIPS[::-1], sample_rate=16000, jobs=3)) == expected[::-1]


@pytest.mark.parametrize(
    "samples",
    [
        np.zeros(0),
        np.ones(1) / 2,
        np.zeros(32000),
        np.full(32000, 0.1),
        np.random.default_rng(0).normal(0, 1e-3, 32000),
    ],
    ids=["none", "one", "zeros", "offset", "hiss"],
)
def test_silence_gives_no_words(recognizer, samples):
    assert recognizer.transcribe(samples, 16000).words == ()


def test_long_recordings_keep_their_words_and_times(recognizer):
    alone = recognizer.transcribe(SAMPLES, 16000).words
    offsets = [5, 12, 61, 100]
    recording = np.zeros(110 * 16000)
    for offset in offsets:
        recording[offset * 16000 :][: len(SAMPLES)] = SAMPLES
    result = recognizer.transcribe(recording, 16000)
    assert result.text == " ".join([CLIP_TEXT] * 4)
    expected = [offset + word.start for offset in offsets for word in alone]
    assert [word.start for word in result.words] == pytest.approx(expected, abs=0.04)


def test_an_upper_case_model_works_with_the_lower_case_dictionary(english_model):
    model = lm.train((DATA / "train.txt").read_text().upper().splitlines())
    assert Recognizer(model, model=english_model).transcribe(CLIP).text == CLIP_TEXT.upper()


def test_one_bad_file_does_not_stop_a_batch(recognizer, write):
    bad, good = recognizer.transcribe_all([write("bad.wav", "not audio"), CLIP])
    assert isinstance(bad, Failure)
    assert "bad.wav" in str(bad.error)
    assert good.text == CLIP_TEXT


def test_real_speech_with_the_general_model():
    folder = sphinx_test_data() / "librivox"
    heard = {result.id: result.text for result in Recognizer().transcribe_all(folder, sample_rate=16000)}
    assert word_errors(read_transcripts(folder / "transcription"), heard).wer < 30
