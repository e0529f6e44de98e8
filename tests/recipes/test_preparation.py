import pytest
import soundfile

from recipes.atis_classes import slot_classes
from recipes.prepare_ldc_atis import prepare
from tests.support import CLIP, CLIP_TEXT, ROOT
from vinsa import read_transcripts
from vinsa.ablation.recipe import read_recipe


def test_a_made_up_ldc_tree(write, tmp_path, recognizer):
    soundfile.write(write("discs/1/X10012SS.WAV", b""), *soundfile.read(CLIP), format="NIST")
    write("discs/2/x10012sx.sro", "[uh] is there: . any- anything <cheaper> on *saturday* [door_slam]\n")
    write("discs/1/x10022ss.wav", b"NIST_1A\n   1024\nsample_coding -s26 pcm,embedded-shorten-v2.00\n")
    write("discs/1/x10022sx.sro", "not this one")
    write("discs/1/x10022sx.lsn", "ONE-WAY AT SIX P. M. (x10022sx)")
    write("discs/1/x10032ss.wav", b"")
    assert prepare(tmp_path / "discs", tmp_path / "out") == ["x10032ss.wav"]
    assert read_transcripts(tmp_path / "out") == {"x10-2s-01": CLIP_TEXT, "x10-2s-02": "one way at six p m"}
    plain, shortened = recognizer.transcribe_all(tmp_path / "out")
    assert plain.text == CLIP_TEXT
    assert plain.speaker == "x10"
    assert "sph2pipe" in str(shortened.error)


def test_final_transcripts_win_and_corpora_keep_apart(write, tmp_path):
    for corpus in "atis2", "atis3":
        write(f"discs/{corpus}/x10012ss.wav", corpus)
        write(f"discs/{corpus}/final/x10012sx.sro", f"final {corpus}")
        write(f"discs/{corpus}/prelim/x10012sx.lsn", "preliminary")
    prepare(tmp_path / "discs", tmp_path / "out")
    assert read_transcripts(tmp_path / "out") == {"atis2_x10-2s-01": "final atis2", "atis3_x10-2s-01": "final atis3"}


def test_classes_from_slot_labels(write):
    lines = [
        "a\tto new york\tO B-toloc.city_name I-toloc.city_name",
        "b\tone one one boston\tO O B-day_number B-city_name",
    ]
    assert slot_classes(write("iob", "\n".join(lines))) == {"city_name": ["boston", "new york"]}


@pytest.mark.parametrize("path", sorted((ROOT / "recipes").glob("*.toml")), ids=lambda path: path.name)
def test_shipped_recipes_are_well_formed(path, monkeypatch):
    monkeypatch.setattr("vinsa.ablation.recipe._resolve_paths", lambda system, folders: [])
    assert len(read_recipe(path).systems) >= 3
