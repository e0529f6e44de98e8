import shlex

import pytest

from tests.support import CLIP, CLIP_TEXT
from vinsa import Failure, VinsaWarning
from vinsa.corpora.finding import find_utterances


def test_folders_are_searched_for_audio(write, tmp_path):
    for name in "b.WAV", "sub/my clip.flac", "notes.txt", "._b.wav":
        write(name, "")
    assert [item.id for item in find_utterances(tmp_path)] == ["b", "my_clip"]


def test_ids_never_clash(write):
    first, second = write("x/a.wav", ""), write("y/a.wav", "")
    with pytest.warns(VinsaWarning, match="share an id"):
        assert [item.id for item in find_utterances([first, second, first])] == ["x-a", "y-a", "x-a-2"]


def test_listed_paths_are_relative_to_the_list_and_then_the_working_folder(write, tmp_path, monkeypatch):
    paths = write("set/a b.wav", ""), write("c.wav", "")
    write("set/wav.scp", "one a b.wav\ntwo c.wav\n")
    write("set/utt2spk", "one ann\n")
    monkeypatch.chdir(tmp_path)
    found = find_utterances(tmp_path / "set")
    assert [(item.id, item.source, item.speaker) for item in found] == [
        ("one", str(paths[0]), "ann"),
        ("two", str(paths[1]), None),
    ]


def test_commands_run_only_when_allowed(recognizer, write, tmp_path):
    mark = tmp_path / "ran"
    write("wav.scp", f"one touch {shlex.quote(str(mark))}; cat {shlex.quote(str(CLIP))} |\ntwo false |\n")
    assert all("--allow-commands" in str(result.error) for result in recognizer.transcribe_all(tmp_path))
    assert not mark.exists()
    good, bad = recognizer.transcribe_all(tmp_path, allow_commands=True)
    assert good.text == CLIP_TEXT
    assert "status 1" in str(bad.error)


def test_segments_choose_parts_of_a_recording(recognizer, write, tmp_path):
    cheaper = recognizer.transcribe(CLIP).words[3]
    write("wav.scp", f"whole {CLIP}\n")
    write("segments", f"part whole {cheaper.end} -1\nbad whole 2 1\n")
    part, bad = recognizer.transcribe_all(tmp_path)
    assert part.id == "part"
    assert part.words[-1].word == "saturday"
    assert part.words[0].start >= cheaper.end
    assert isinstance(bad, Failure)
