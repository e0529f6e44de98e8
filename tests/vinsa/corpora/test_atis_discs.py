"""A made-up tree in the layout of the LDC's discs."""

import pytest
import soundfile

from tests.support import CLIP, CLIP_TEXT
from vinsa import FileError, read_transcripts
from vinsa.corpora.finding import find_utterances


@pytest.fixture
def record(write):
    return lambda name: soundfile.write(write(name, b""), *soundfile.read(CLIP), format="NIST")


def test_a_set_is_decoded_and_scored_with_transcripts_from_another_tree(record, write, vinsa, travel_arpa, tmp_path):
    record("audio/x10/2/X10012SS.WAV")
    record("audio/x10/2/x10012sc.wav")
    write("text/final/x10012sx.sro", "[uh] is there: . any- anything <cheaper> on *saturday* [door_slam]\n")
    write("text/prelim/x10012sx.lsn", "NOT THIS ONE (x10012sx)")
    heard = vinsa("decode", tmp_path / "audio", "--lm", travel_arpa)[1]
    assert heard == f"x10-2s-01 {CLIP_TEXT}\n"
    assert "WER 0.00%" in vinsa("wer", tmp_path / "text", write("heard.txt", heard))[1]
    assert vinsa("align", tmp_path / "audio", "--text", tmp_path / "text")[0] == 0


def test_names_give_speakers_and_sessions_and_corpora_keep_apart(record, write, tmp_path):
    for name in "atis2/x10012ss", "atis3/x10012ss", "atis3/x10013ss":
        record(f"{name}.wav")
        write(f"{name[:-1]}x.lsn", f"ONE-WAY AT SIX P. M. ({name[-8:]})")
    found = find_utterances(tmp_path)
    assert [each.session for each in found] == ["atis2_x10-2s", "atis3_x10-2s", "atis3_x10-3s"]
    said = read_transcripts(tmp_path)
    assert said == dict.fromkeys([each.id for each in found], "one way at six p m")
    assert said.speakers == {each.id: each.speaker for each in found}


def test_training_and_test_speech_are_never_mixed(record, tmp_path):
    record("sp_trn/x10012ss.wav")
    record("sp_tst/y10012ss.wav")
    (refusal,) = find_utterances(tmp_path)
    assert isinstance(refusal.error, FileError)
    assert "Name the folder of one set" in str(refusal.error)
    assert [each.id for each in find_utterances(tmp_path / "sp_tst")] == ["y10-2s-01"]
