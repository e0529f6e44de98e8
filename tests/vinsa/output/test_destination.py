"""Nothing of the user's is lost, and nothing stale is passed off as done."""

import gzip
import json
import os
import shutil
import subprocess
import sys

import pytest
import soundfile

from acoustic import load_model, save_model
from tests.support import CLIP, CLIP_TEXT, DATA, FORMATS
from vinsa import FileError, Transcript, Word, adapt_model, format_transcript
from vinsa_support.files.result_folder import ResultFolder

OTHER_CLIP = DATA / "speech" / "slt-2.wav"


@pytest.fixture
def decode(vinsa, travel_arpa, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *arguments: vinsa("decode", "--lm", travel_arpa, *arguments)


@pytest.mark.parametrize("link", [None, os.link, os.symlink])
@pytest.mark.parametrize(
    "command",
    [
        "lm train {}",
        "lm normalize {}",
        "lm vocab {}",
        f"lm train {DATA / 'train.txt'} --vocabulary {{}}",
        f"decode {CLIP} --words {{}}",
        f"align {DATA / 'speech'} --text {{}}",
    ],
)
def test_an_input_is_never_the_output(vinsa, write, tmp_path, command, link):
    output = text = write("t.txt", "fly to boston\n")
    if link:
        link(text, output := tmp_path / "other.txt")
    status, _, messages = vinsa(*command.format(text).split(), "-o", output)
    assert status == 2
    assert "this is an input" in messages
    assert text.read_text() == "fly to boston\n"


def test_nor_is_a_file_that_an_input_leads_to(vinsa, decode, write, tmp_path):
    write("main.gram", "import <more.a>; public <s> = <a>;")
    imported, audio = write("more.gram", "public <a> = yes;"), write("set/a.wav", CLIP.read_bytes())
    assert vinsa("grammar", "cnf", "main.gram", "-o", imported)[0] == 2
    assert decode("set", "-o", audio)[0] == 2
    assert imported.read_text() == "public <a> = yes;"
    assert audio.read_bytes() == CLIP.read_bytes()
    decode("set", "--lattices", "lattices")
    lattice = (tmp_path / "lattices/a.slf").read_text()
    assert vinsa("lattice", "prune", "lattices", "--beam", 0, "-o", "lattices", "--overwrite")[0] == 2
    assert (tmp_path / "lattices/a.slf").read_text() == lattice


def test_a_model_and_its_edited_dictionary_are_kept(tmp_path):
    shutil.copytree(FORMATS / "acoustic-v1", folder := tmp_path / "am")
    with pytest.raises(FileError, match="this is an input"):
        adapt_model(DATA / "speech", folder, model=folder)
    model = load_model(folder)
    for text in "a P\n", "b P\n":
        (tmp_path / "dict").write_text(text)
        save_model(type(model)(**vars(model) | {"dictionary": tmp_path / "dict"}), tmp_path / "new")
    (edited := tmp_path / "new/dictionary.txt").write_text("b P\nmine P\n")
    with pytest.raises(FileError, match="overwrite"):
        save_model(type(model)(**vars(model) | {"dictionary": tmp_path / "dict"}), tmp_path / "new")
    assert "mine" in edited.read_text()


def test_a_file_that_we_did_not_write_is_kept(decode, write, tmp_path):
    for name in "a1", "a2":
        write(f"corpus/{name}.wav", CLIP.read_bytes())
    mine = write("corpus/a1.txt", "my notes")
    write("corpus/.done", "0" * 64)  # as release 0.1.0 left its folders
    status, _, messages = decode("corpus", "-o", "corpus")
    assert status == 1
    assert "a1.txt: kept" in messages
    assert "--overwrite" in messages
    assert mine.read_text() == "my notes"
    assert (tmp_path / "corpus/a2.txt").read_text() == f"a2 {CLIP_TEXT}\n"
    assert decode("corpus", "-o", "corpus", "--overwrite")[0] == 0
    assert mine.read_text() == f"a1 {CLIP_TEXT}\n"


def test_corrections_outlive_any_rerun(decode, tmp_path):
    arguments, subtitles = (CLIP, "-o", "out", "--format", "srt"), tmp_path / "out/rms-2.srt"
    decode(*arguments)
    subtitles.write_text(corrected := subtitles.read_text().replace("saturday", "Saturday"))
    status, _, messages = decode(*arguments)
    assert status == 0
    assert "rms-2.srt" in messages
    assert "kept" in decode(*arguments, "--beam", 70)[2]
    assert subtitles.read_text() == corrected


def test_the_ending_chooses_the_format(decode, tmp_path):
    for name in "x.json", "x.srt", "x.ctm.gz", "x.json":
        assert decode(CLIP, "-o", name)[0] == 0
    assert json.loads((tmp_path / "x.json").read_text())["text"] == CLIP_TEXT
    assert (tmp_path / "x.srt").read_text().startswith("1\n00:00:00,")
    assert gzip.decompress((tmp_path / "x.ctm.gz").read_bytes()).startswith(b"rms-2 1 0.")
    assert [decode(CLIP, "-o", name)[1] for name in ("-", "/dev/stdout")] == [f"rms-2 {CLIP_TEXT}\n"] * 2
    assert decode(CLIP, "-o", "x.csv")[0] == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["x.ctm.gz", "x.json", "x.srt"]


def test_standard_output_is_appended_to_and_takes_a_model(write):
    log = write("log", "earlier\n")
    with log.open("a") as file:
        command = [sys.executable, "-m", "vinsa", "lm", "train", DATA / "train.txt", "-o", "/dev/stdout"]
        subprocess.run(command, stdout=file, check=True)
    assert log.read_text().startswith("earlier\n\\data\\")


def test_a_rerun_follows_imports_commands_lattices_and_code(vinsa, write, tmp_path, monkeypatch):
    write("main.gram", "import <more.a>; public <s> = <a>;")
    write("more.gram", f"public <a> = {CLIP_TEXT};")
    write("set/wav.scp", f"u cat {write('behind.wav', CLIP.read_bytes())} |")
    options = "--grammar", tmp_path / "main.gram", "--allow-commands", "--lattices", tmp_path / "lattices"

    def redone():
        return "already done" not in vinsa("decode", tmp_path / "set", *options, "-o", tmp_path / "out")[2]

    assert [redone(), redone()] == [True, False]
    write("more.gram", "public <a> = what time does it land in denver;")
    assert redone()
    write("behind.wav", OTHER_CLIP.read_bytes())
    assert redone()
    assert (tmp_path / "out/u.txt").read_text() == "u what time does it land in denver\n"
    (tmp_path / "lattices/u.slf").unlink()
    assert [redone(), redone()] == [True, False]
    monkeypatch.setattr("vinsa.batch.resuming.code_digest", lambda: "newer")
    assert redone()


def test_an_ablation_follows_its_files_and_code_and_keeps_edits(vinsa, write, tmp_path, monkeypatch):
    write("rules.gram", "import <more.a>; public <city> = <a>;")
    write("more.gram", "public <a> = boston | denver;")
    lines = f"train = '{DATA / 'train.txt'}'", f"test = '{DATA / 'test.txt'}'", "[[system]]", "rules = 'rules.gram'"
    recipe, out = write("recipe.toml", "\n".join(lines)), tmp_path / "out"

    def steps_run():
        return int(vinsa("ablate", recipe, "-o", out, "--jobs", 1)[2].split("Ran ")[1].split()[0])

    assert [steps_run(), steps_run()] == [2, 0]
    write("more.gram", "public <a> = boston;")
    assert steps_run() == 2
    next(path for path in out.glob("cache/measure_text-*") if not path.suffix).write_text('{"perplexity": 1}')
    assert steps_run() == 1
    monkeypatch.setattr("vinsa.ablation.steps.code_digest", lambda: "newer")
    assert steps_run() == 2
    write("out/results.csv", "my notes")
    assert "results.csv: kept" in vinsa("ablate", recipe, "-o", out)[2]


def test_an_id_too_long_for_a_file_name(decode, write, tmp_path):
    keys = ["é" * 300 + end for end in "ab"]
    write("set/wav.scp", "".join(f"{key} {CLIP}\n" for key in keys))
    assert decode("set", "-o", "out", "--lattices", "out")[0] == decode("set", "-o", "all.txt")[0] == 0
    expected = [f"{key} {CLIP_TEXT}\n" for key in keys]
    assert sorted(path.read_text() for path in tmp_path.glob("out/*.txt")) == expected
    assert (tmp_path / "all.txt").read_text() == "".join(expected)


def test_a_ctm_of_segments_is_by_recording_and_in_time_order(decode, write, tmp_path):
    first, second = (soundfile.read(path, dtype="int16")[0].tolist() for path in (CLIP, OTHER_CLIP))
    soundfile.write(write("set/call.wav", ""), [sample / 32768 for sample in first + second], 16000)
    write("set/wav.scp", "side call.wav")
    write("set/segments", f"ann side {len(first) / 16000} -1\nbob side 0 {len(first) / 16000}")
    assert decode("set", "--format", "ctm", "--channel", 1)[1].startswith("side 1 0.")
    write("set/reco2file_and_channel", "side call B")
    rows = [line.split() for line in decode("set", "--format", "ctm")[1].splitlines()]
    assert {tuple(row[:2]) for row in rows} == {("call", "B")}
    assert " ".join(row[4] for row in rows) == f"{CLIP_TEXT} what time does it land in denver"
    assert float(rows[6][2]) > len(first) / 16000


def test_subtitles_stay_text():
    words = Word(word="at&t", start=0, end=1), Word(word="<i>x", start=1, end=2)
    transcript = Transcript(id="x", words=words, duration=2)
    assert format_transcript(transcript, "srt").splitlines()[2] == "at&t <\u2060i>x"
    assert format_transcript(transcript, "vtt").splitlines()[3] == "at&amp;t &lt;i&gt;x"


def test_stored_receipts_are_read(tmp_path):
    shutil.copytree(FORMATS / "results-v1", tmp_path / "out")
    assert ResultFolder(tmp_path / "out").is_done("a.txt", "origin")
