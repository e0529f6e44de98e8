"""Tuning by real searches, and the settings file that it writes."""

import json

import numpy as np
import pytest

import lm
from tests.support import DATA, FORMATS
from tests.vinsa.ctc_support import LETTERS, scores_of
from vinsa import CtcModel, Recognizer, VinsaError, VinsaWarning, tune


@pytest.fixture
def misheard():
    """Return scores in which a wrong letter leads by more than the default weights make up for."""
    scores = scores_of([*"show me ", ["c", "f"], *"ares"], lead=14)
    scores[17, LETTERS.index("f")] -= 4
    return scores


def test_tuning_mends_what_the_defaults_get_wrong(misheard, tmp_path):
    field = lm.train(["show me fares"] * 30 + ["who cares"] * 3 + ["show me cares"], order=2)
    options = {"model": CtcModel(LETTERS), "lm": field}
    said = {f"u{number}": "show me fares" for number in range(4)}
    with pytest.warns(VinsaWarning, match="too small to trust"):
        tuned = tune(dict.fromkeys(said, misheard), tmp_path / "tuned.toml", references=said, **options)
    assert tuned.untuned_wer == pytest.approx(100 / 3)
    assert tuned.wer == 0
    assert Recognizer(settings=tmp_path / "tuned.toml", **options).transcribe(misheard).text == "show me fares"
    overridden = Recognizer(settings=tmp_path / "tuned.toml", lm_weight=0.1, **options)
    assert overridden.transcribe(misheard).text == "show me cares"


def test_the_command_tunes_gaussians_and_stored_scores(vinsa, travel_arpa, misheard, write, tmp_path):
    status, _, messages = vinsa("tune", DATA / "speech", "--lm", travel_arpa, "-o", tmp_path / "a.toml")
    assert status == 0, messages
    assert vinsa("decode", DATA / "speech/rms-2.wav", "--lm", travel_arpa, "--settings", tmp_path / "a.toml")[0] == 0
    np.save(tmp_path / "u.npy", misheard)
    inputs = tmp_path / "u.npy", "--tokens", write("tokens", "\n".join(LETTERS)), "--ref", write("r", "u show me fares")
    assert vinsa("tune", *inputs, "--lm", travel_arpa, "-o", tmp_path / "b.toml")[0] == 0
    assert "unknown_penalty" in (tmp_path / "b.toml").read_text()


def test_a_released_settings_file_is_read(travel_lm):
    recognizer = Recognizer(travel_lm, settings=FORMATS / "settings-v1.toml")
    lattice = recognizer.transcribe(DATA / "speech/rms-2.wav", keep_lattice=True).lattice
    assert lattice.lm_weight == 9.5
    assert lattice.word_penalty == -2.0


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("lm_wieght = 3", "lm_weight"),
        ('beam = "wide"', "number"),
        ("version = 99", "version"),
        ("a = " + "[" * 9999, ""),
    ],
)
def test_a_bad_settings_file_is_named(travel_lm, write, content, message):
    with pytest.raises(VinsaError, match=f"s.toml.*{message}"):
        Recognizer(travel_lm, settings=write("s.toml", content))


def test_an_edited_settings_file_is_kept_wherever_it_is(vinsa, travel_arpa, tmp_path):
    command = "tune", DATA / "speech", "--lm", travel_arpa, "-o"
    assert vinsa(*command, tmp_path / "a.toml")[0] == 0
    written = (tmp_path / "a.toml").read_text()
    (tmp_path / "copy.toml").write_text(written)
    assert vinsa(*command, tmp_path / "copy.toml")[0] == 2
    edited = written.replace("beam = ", "beam = 1")
    for name in "a.toml", "moved.toml":
        (tmp_path / name).write_text(edited)
        assert vinsa(*command, tmp_path / name)[0] == 2
        assert (tmp_path / name).read_text() == edited


def test_tuning_audio_and_lattices_count_errors_alike(vinsa, travel_arpa, write, tmp_path):
    clip = DATA / "speech/rms-2.wav"
    said = write("said.txt", "rms-2 Is there anything cheaper, on Saturday?")
    vinsa("decode", clip, "--lm", travel_arpa, "--lattices", tmp_path / "lattices")
    _, of_audio, _ = vinsa("tune", clip, "--ref", said, "--lm", travel_arpa, "-o", tmp_path / "a.toml", "--json")
    _, of_lattices, _ = vinsa("lattice", "tune", tmp_path / "lattices", "--ref", said, "--json")
    assert json.loads(of_audio)["untuned_wer"] == 0
    assert json.loads(of_lattices)["untuned_wer"] == 0
