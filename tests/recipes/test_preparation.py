import pytest
import soundfile

from recipes.atis_classes import slot_classes
from recipes.prepare_ldc_atis import prepare
from tests.support import CLIP, CLIP_TEXT, ROOT
from vinsa import read_transcripts
from vinsa.ablation.recipe import read_recipe


def test_the_discs_are_written_as_a_kaldi_folder(write, tmp_path, recognizer):
    soundfile.write(write("discs/1/X10012SS.WAV", b""), *soundfile.read(CLIP), format="NIST")
    write("text/x10012sx.sro", "[uh] is there: . any- anything <cheaper> on *saturday* [door_slam]\n")
    prepare(tmp_path / "discs", tmp_path / "out", tmp_path / "text")
    assert read_transcripts(tmp_path / "out") == {"x10-2s-01": CLIP_TEXT}
    (result,) = recognizer.transcribe_all(tmp_path / "out")
    assert (result.text, result.speaker) == (CLIP_TEXT, "x10")
    assert (tmp_path / "out/sessions").read_text() == "x10-2s-01 x10-2s\n"


def test_classes_from_slot_labels(write):
    lines = [
        "a\tto new york\tO B-toloc.city_name I-toloc.city_name",
        "b\tone one one boston\tO O B-day_number B-city_name",
    ]
    assert slot_classes(write("iob", "\n".join(lines))) == {"city_name": ["boston", "new york"]}


@pytest.mark.parametrize("path", sorted((ROOT / "recipes").glob("*.toml")), ids=lambda path: path.name)
def test_shipped_recipes_are_well_formed(path, monkeypatch):
    monkeypatch.setattr("vinsa.ablation.recipe._resolve_paths", lambda *arguments: [])
    assert len(read_recipe(path).systems) >= 3
