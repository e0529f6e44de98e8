"""What once needed a flag, or gave a wrong answer in silence."""

import gzip

import numpy as np
import pytest
import soundfile

import lm
from tests.support import CLIP, CLIP_TEXT, DATA
from vinsa import FileError, Recognizer, SessionPlan, VinsaError, VinsaWarning, write_lattice

SAMPLES, RATE = soundfile.read(CLIP)


def test_each_speaker_of_a_call_is_heard_in_time_order(recognizer):
    other = soundfile.read(DATA / "speech/kal16-2.wav")[0]
    call = np.zeros((len(SAMPLES) + len(other), 2))
    call[: len(other), 1] = other
    call[len(other) :, 0] = SAMPLES
    result = recognizer.transcribe(call, RATE)
    assert result.text == f"can i rent a car in chicago {CLIP_TEXT}"
    assert (result.words[0].channel, result.words[-1].channel) == ("2", "1")


def test_samples_of_another_encoding_are_refused(recognizer):
    with pytest.raises(VinsaError, match="encoding"):
        recognizer.transcribe(SAMPLES.astype(np.float32).tobytes(), RATE)


def test_an_lm_s_unlisted_words_are_guessed(english_model):
    with pytest.warns(VinsaWarning, match="satterday"):
        recognizer = Recognizer(lm.train(["is there anything cheaper on satterday"]), model=english_model)
    assert recognizer.transcribe(CLIP).words[-1].word == "satterday"


def test_references_that_can_have_no_effect_are_refused(recognizer):
    with pytest.raises(VinsaError, match="cache"):
        list(recognizer.transcribe_all([CLIP], plan=SessionPlan(references={"rms-2": CLIP_TEXT})))


def test_endless_empty_lines_are_refused(write):
    with pytest.raises(FileError, match="blank"):
        lm.train(write("empty.txt.gz", gzip.compress(b"\n" * 13_000_000)))


def test_results_are_short_in_a_notebook_and_a_lattice_can_be_drawn(recognizer, travel_lm, tmp_path):
    result = recognizer.transcribe(CLIP, keep_lattice=True)
    assert CLIP_TEXT in repr(result)
    assert max(len(repr(each)) for each in (result, result.lattice, travel_lm)) < 120
    write_lattice(result, tmp_path / "a.dot")
    drawing = (tmp_path / "a.dot").read_text()
    assert drawing.startswith("digraph")
    assert drawing.count("->") == len(result.lattice.edges.source)
