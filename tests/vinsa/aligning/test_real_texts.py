"""Subtitles, TextGrids and transcripts as people have them; and the times of CTC words."""

import json

import numpy as np
import pytest
import soundfile

from lm.text.labels import spoken_lines
from tests.support import DATA
from tests.vinsa.ctc_support import LETTERS, scores_of
from vinsa import Aligner, CtcModel, Recognizer, VinsaWarning

CLIP = DATA / "speech" / "rms-2.wav"  # is there anything cheaper on saturday
SRT = "7\n00:00:09,000 --> 00:00:10,000\nIs there\n<i>anything</i>\n\n8\n00:00:10,000 --> 00:00:11,000\n♪\n\n9\n"
SRT += "00:00:12,000 --> 00:00:13,000 X1:5\ncheaper on Saturday?\n\n"
VTT = "WEBVTT\n\nNOTE kept\n\nfirst\n00:09.000 --> 00:10.000 align:start\n"
VTT += "<v Ann>Is there anything cheaper on Saturday?\n\n"


def without_times(text):
    return [line.split()[3:] if "-->" in line else line for line in text.splitlines()]


@pytest.mark.parametrize(("name", "content"), [("a.srt", SRT), ("a.vtt", VTT)])
def test_subtitles_keep_all_but_their_times(vinsa, write, tmp_path, name, content):
    assert vinsa("align", CLIP, write(name, content), "-o", tmp_path / f"new-{name}")[0] == 0
    assert without_times((tmp_path / f"new-{name}").read_text()) == without_times(content)
    (result,) = Aligner().align_all(CLIP, text=tmp_path / name)
    times = [time for cue in result.cues for time in (cue.start, cue.end)]
    assert times == sorted(times)
    assert times[0] == result.words[0].start
    assert times[-1] == result.words[-1].end


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("[00:01] Ann Lee: go home 🙂", "go home"),
        ("ANN: go\nSpeaker 2: home (0:04)", "go home"),
        ("Ann: go\nAnn: home", "go home"),
        ("00:00:01 - >> go home", "go home"),
        ("Remember: leave at 9:30", "Remember: leave at 9:30"),
    ],
)
def test_labels_are_not_speech(written, spoken):
    assert " ".join(spoken_lines(written)).split() == spoken.split()


def test_each_tier_of_a_textgrid_is_a_speaker(vinsa, write, tmp_path):
    samples, rate = soundfile.read(CLIP)
    soundfile.write(tmp_path / "two.wav", np.tile(samples, 2), rate)
    half = len(samples) / rate
    said = '"is there anything cheaper on saturday"'
    tiers = (
        f'"IntervalTier" "bo" 0 9 1 {half} {2 * half} {said}\n"IntervalTier" "ann" 0 9 2 0 {half} {said} {half} 9 ""'
    )
    grid = write("two.TextGrid", f'File type = "ooTextFile"\nObject class = "TextGrid"\n\n0 9 <exists> 2\n{tiers}\n')
    words = json.loads(vinsa("align", tmp_path / "two.wav", grid, "--format", "json")[1])["words"]
    assert [word["speaker"] for word in words] == ["ann"] * 6 + ["bo"] * 6
    assert words[6]["start"] - words[0]["start"] == pytest.approx(half, abs=0.02)
    assert 'name = "bo - phones"' in vinsa("align", tmp_path / "two.wav", "--format", "textgrid")[1]
    status, _, messages = vinsa("align", tmp_path / "two.wav", write("cut.TextGrid", grid.read_text()[:90]))
    assert status == 2
    assert "cut short" in messages


def test_the_wrong_text_for_a_short_recording():
    with pytest.warns(VinsaWarning, match="is not spoken"):
        result = Aligner().align(CLIP, "my brown fox jumped high")
    assert [mismatch.text for mismatch in result.mismatches] == ["my brown fox jumped high"]


def test_letters_that_the_model_lacks():
    result = Aligner(model=CtcModel(LETTERS)).align(scores_of("zoe in tromso"), "Zoë in Tromsø.")
    assert result.text == "Zoë in Tromsø."
    assert min(word.confidence for word in result.words) > 0.9


def test_each_character_of_an_unspaced_script_has_a_time():
    tokens = ["<pad>", *"今天很好"]
    words = Aligner(model=CtcModel(tokens)).align(scores_of("今天很好", tokens), "今天、很好。").words
    assert [word.word for word in words] == ["今", "天、", "很", "好。"]


def test_short_runs_of_blanks_are_shared_out_and_pauses_are_not():
    blank = scores_of("")[:1]
    scores = np.concatenate(
        [scores_of("go "), blank.repeat(3, 0), scores_of("on "), blank.repeat(40, 0), scores_of("in")]
    )
    model = CtcModel(LETTERS)
    for result in Aligner(model=model).align(scores, "go on in"), Recognizer(model=model).transcribe(scores):
        go, on, last = result.words
        assert go.end == pytest.approx(on.start, abs=0.002)
        assert last.start - on.end > 0.7
