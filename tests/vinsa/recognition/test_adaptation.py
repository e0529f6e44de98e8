import io
import sys
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from acoustic import load_model
from acoustic.adaptation.profile import Adapter
from acoustic.audio.noises import through_telephone
from acoustic.gmm.model import GaussianScorer
from tests.support import CLIP, CLIP_TEXT, DATA, FORMATS
from vinsa import FileError, Recognizer, SearchOptions, VinsaError
from vinsa_support.errors import VinsaWarning

OTHER_CLIP = DATA / "speech/rms-1.wav"
REPEATED = np.tile(np.pad(soundfile.read(CLIP, dtype="int16")[0], (0, 16000)), 6)


@pytest.fixture(scope="module")
def adapting(travel_lm, english_model):
    return Recognizer(travel_lm, model=english_model, adapt=True)


def fit(recognizer):
    return recognizer.transcribe(CLIP, nbest=1).nbest[0].acoustic


def finals(stream, size):
    results = [
        result for start in range(0, len(REPEATED), size) for result in stream.feed(REPEATED[start : start + size])
    ]
    return [result for result in results + stream.finish() if result.final]


def test_a_stream_adapts_as_it_goes_however_it_is_cut(adapting, recognizer, travel_lm, english_model):
    adapted, plain = (
        finals(stream := adapting.stream(16000, nbest=1), 3000),
        finals(recognizer.stream(16000, nbest=1), 3000),
    )
    assert [result.text for result in adapted] == [CLIP_TEXT] * 6
    assert adapted[0] == plain[0]
    assert adapted[-1].nbest[0].acoustic > plain[-1].nbest[0].acoustic + 100
    assert adapted == finals(adapting.stream(16000, nbest=1), 50_000)
    assert fit(Recognizer(travel_lm, model=english_model, profile=stream.profile())) > fit(recognizer) + 100


def test_a_profile_gives_the_gain_of_adapting_in_one_pass(adapting, travel_lm, english_model, tmp_path):
    adapting.fit_profile([CLIP]).save(tmp_path / "me.vsp")
    assert fit(Recognizer(travel_lm, model=english_model, profile=tmp_path / "me.vsp")) == fit(adapting)


def test_a_profile_of_more_speech_is_kept(adapting, travel_lm, english_model):
    profile = adapting.fit_profile([CLIP, OTHER_CLIP])
    assert Recognizer(travel_lm, model=english_model, adapt=True, profile=profile).fit_profile([CLIP]) is profile


def test_profiles_from_the_command_line(vinsa, travel_arpa, tmp_path, monkeypatch):
    decode, saved = ("decode", "--lm", travel_arpa), tmp_path / "me.vsp"
    assert vinsa(*decode, CLIP, "--save-profile", saved)[:2] == (0, f"rms-2 {CLIP_TEXT}\n")
    assert "this is an input" in vinsa(*decode, CLIP, "--profile", saved, "--save-profile", saved)[2]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(CLIP.read_bytes()))))
    assert vinsa(*decode, "-", "--profile", saved, "--save-profile", tmp_path / "new")[1] == f"stdin-1 {CLIP_TEXT}\n"
    assert vinsa(*decode, CLIP, "--profile", tmp_path / "new")[:2] == (0, f"rms-2 {CLIP_TEXT}\n")


def test_what_cannot_make_or_use_a_profile_is_refused(adapting, recognizer, travel_lm, english_model):
    for attempt in recognizer.stream(16000).profile, lambda: recognizer.fit_profile([CLIP]):
        with pytest.raises(VinsaError, match="adapt=True"):
            attempt()
    with pytest.raises(VinsaError, match="too little"):
        adapting.fit_profile([(np.zeros(16000, np.int16), 16000)])
    with pytest.raises(FileError, match="no such file"):
        adapting.fit_profile(["absent.wav"])
    with pytest.raises(FileError, match="another acoustic model"):
        Recognizer(travel_lm, model=english_model, profile=FORMATS / "profile-v1.vsp")


def test_a_stored_profile_opens_and_is_checked():
    model = load_model(FORMATS / "acoustic-v3")
    adapter = Adapter(model, GaussianScorer(model))
    profile = adapter.load_profile(FORMATS / "profile-v1.vsp")
    assert profile.frames == 1234
    assert profile.transform[3, 3] == 2
    assert profile.means[0][5, 0, 1] == 198
    for change in {"transform": np.eye(3, 4)}, {"means": (profile.means[0][:2],)}, {"passband": (0, 999)}:
        with pytest.raises(FileError, match="do not fit"):
            adapter.load_profile(replace(profile, **change))


def test_the_accurate_preset_adapts_where_it_can(travel_lm, english_model, recognizer, monkeypatch):
    accurate = Recognizer(travel_lm, model=english_model, options=SearchOptions.preset("accurate"))
    assert fit(accurate) > fit(recognizer)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(CLIP.read_bytes()))))
    assert [result.text for result in accurate.transcribe_all(["-"], sample_rate=16000)] == [CLIP_TEXT]


def test_adapting_to_a_telephone_keeps_the_words(travel_lm):
    samples, rate = soundfile.read(DATA / "speech" / "rms-1.wav", dtype="float32")
    call = through_telephone(samples, rate), 8000
    with pytest.warns(VinsaWarning, match="lacks the band"):
        plain = Recognizer(travel_lm).transcribe(call).text
        adapting = Recognizer(travel_lm, adapt=True)
        assert adapting.transcribe(call).text == plain
        assert np.abs(adapting.fit_profile([call]).transform[:, :-1]).max() < 3


def test_an_unsound_profile_is_neither_saved_nor_used(travel_lm, tmp_path):
    sound = Recognizer(travel_lm, adapt=True).fit_profile(DATA / "speech" / "rms-1.wav")
    unsound = replace(sound, transform=15_000 * sound.transform)
    with pytest.raises(VinsaError, match="unsound"):
        unsound.save(tmp_path / "a.vsp")
    with pytest.warns(VinsaWarning, match="not used"):
        assert Recognizer(travel_lm, profile=unsound).transcribe(CLIP).text == CLIP_TEXT
