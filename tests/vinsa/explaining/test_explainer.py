"""Planted faults must each raise their own cause. The speech is synthetic."""

import json
import logging

import numpy as np
import pytest
import soundfile

import lm
from tests.support import CLIP, CLIP_TEXT, DATA
from tests.vinsa.ctc_support import LETTERS, scores_of
from vinsa import Recognizer, explain, read_transcripts, word_errors

SAID = read_transcripts(DATA / "speech")
AUDIO = {key: soundfile.read(DATA / "speech" / f"{key}.wav")[0] for key in SAID}


def in_noise(decibels):
    random = np.random.default_rng(0)
    return {key: each + random.normal(0, each.std() / 10 ** (decibels / 20), len(each)) for key, each in AUDIO.items()}


@pytest.mark.parametrize(
    ("cause", "options"),
    [
        ("vocabulary", {"vocabulary": sorted(set(" ".join(SAID.values()).split()) - {"denver", "chicago", "seattle"})}),
        ("search", {"beam": 25.0, "max_active": 10}),
        ("language", {"lm_weight": 90.0, "beam": 2000.0, "lattice_beam": 100.0}),
        ("acoustic", {}),
    ],
)
def test_a_planted_fault_is_the_main_cause(cause, options, travel_lm, english_model):
    audio = in_noise(-3) if cause == "acoustic" else AUDIO
    options = {"lm": travel_lm, "model": english_model, **options}
    found = explain(audio, sample_rate=16000, references=SAID, quick=True, **options)
    heard = {result.id: result.text for result in Recognizer(**options).transcribe_all(audio, sample_rate=16000)}
    assert next(iter(found.advice)) == cause
    assert sum(found.causes.values()) == word_errors(SAID, heard).errors


@pytest.mark.parametrize(
    ("said", "scores", "options", "cause"),
    [
        ("the cow sat", scores_of("the cat sat"), {}, "vocabulary"),
        ("the cap sat", scores_of("the cat sat"), {}, "acoustic"),
        ("the cap sat", scores_of([*"the ca", ["p", "t"], *" sat"]), {}, "language"),
        ("the cat sat", scores_of([*"the ", ["m", "c"], *"at sat"]), {"max_active": 1, "beam": 0.1}, "search"),
    ],
)
def test_each_cause_with_a_ctc_model(said, scores, options, cause):
    model = lm.train(["the cat sat"] * 20 + ["cap", "the mat"] + ["mat"] * 80, order=2)
    found = explain({"u": scores}, references={"u": said}, lm=model, tokens=LETTERS, **options)
    assert [stretch.cause for stretch in found.stretches] == [cause]


def test_a_sentence_outside_a_grammar_and_a_refused_one(english_model):
    def cause(phrases, **options):
        found = explain({"u": CLIP}, references={"u": CLIP_TEXT}, grammar=phrases, model=english_model, **options)
        return [stretch.cause for stretch in found.stretches]

    assert cause(["saturday on cheaper anything there is"]) == ["language"]
    assert cause([CLIP_TEXT], reject_below=1.0) == ["acoustic"]


def test_a_long_recording_with_a_second_pass_and_errors_at_both_ends(travel_lm, english_model):
    audio = np.concatenate([*AUDIO.values()] * 2)
    said = ["boston", *" ".join([*SAID.values()] * 2).split(), "zorblax"]
    found = explain(
        {"u": audio}, sample_rate=16000, references={"u": " ".join(said)}, lm=travel_lm, model=english_model, cache=True
    )
    first, *_, last = found.stretches
    assert first.reference_scores.acoustic < first.hypothesis_scores.acoustic
    assert last.missing == ("zorblax",)
    assert last.start == pytest.approx(len(audio) / 16000, abs=1)


def test_the_command_writes_json_and_a_page_and_goes_on_past_a_bad_file(vinsa, write, travel_arpa, tmp_path):
    said = write("text", "rms-2 is there <script> cheaper on sunday\nbad nothing\n")
    page = tmp_path / "errors.html"
    inputs = CLIP, write("bad.wav", "no audio")
    code, output, _ = vinsa("explain", *inputs, "--ref", said, "--lm", travel_arpa, "--json", "-o", page)
    record = json.loads(output)
    assert code == 1
    assert record["causes"] == {"vocabulary": 1, "search": 0, "language": 0, "acoustic": 1}
    assert record["failed"] == ["bad"]
    assert "<script>" not in page.read_text()
    assert f"{record['stretches'][1]['reference_scores']['acoustic']:.1f}"[:-2] in page.read_text()


def test_a_batch_of_low_confidence_gets_one_notice(english_model, caplog):
    recognizer = Recognizer(model=english_model)
    noisy = [*in_noise(4).values()] * 2
    with caplog.at_level(logging.WARNING, "vinsa"):
        list(recognizer.transcribe_all(AUDIO, sample_rate=16000))
        assert "confidence" not in caplog.text
        list(recognizer.transcribe_all(noisy, sample_rate=16000))
    assert caplog.text.count("do not suit this audio") == 1


def test_advice_is_ranked_by_the_errors_that_it_really_saves(travel_lm, english_model):
    known = sorted(set(" ".join(SAID.values()).split()) - {"denver", "chicago"})
    options = {"lm": travel_lm, "model": english_model, "beam": 25.0, "max_active": 10}
    found = explain(DATA / "speech", **options)
    assert next(iter(found.advice)) == "search"
    wider = Recognizer(travel_lm, model=english_model).transcribe_all(DATA / "speech")
    assert found.savings["search"] == found.errors - word_errors(SAID, {each.id: each.text for each in wider}).errors
    assert f"saved {found.savings['search']} of" in found.advice["search"]
    lacking = lm.train([text for text in SAID.values() if set(text.split()) <= set(known)])
    assert explain(DATA / "speech", lm=lacking, model=english_model).savings["vocabulary"] > 0
