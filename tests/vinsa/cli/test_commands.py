import json
import pickle
import subprocess
import sys

import pytest
from typer.main import get_command

from tests.support import CLIP, CLIP_TEXT, DATA, without_first_run_notices
from vinsa import SearchOptions
from vinsa.cli import app
from vinsa.cli.briefs import BRIEFS
from vinsa.cli.console import show_messages
from vinsa_support.errors import collecting_warnings, pass_on, warn

COMMAND = [sys.executable, "-m", "vinsa"]


def test_train_decode_and_score(vinsa, write, tmp_path):
    assert vinsa("lm", "train", DATA / "train.txt", "-o", tmp_path / "m.vlm")[0] == 0
    status, output, messages = vinsa("decode", DATA / "speech", "--lm", tmp_path / "m.vlm")
    assert status == 0
    assert messages == ""
    assert "WER 0.00%" in vinsa("wer", DATA / "speech/text", write("heard", output))[1]


def test_perplexity_counts_sentence_ends_but_not_oovs(vinsa, write, travel_arpa):
    result = json.loads(vinsa("lm", "ppl", travel_arpa, write("t", "fly to mars\n\nboston\n"), "--json")[1])
    assert result["tokens"] == 5
    assert result["oovs"] == 1
    assert result["sentences"] == 2


def test_output_formats(vinsa, travel_arpa):
    def decode(name):
        return vinsa("decode", CLIP, "--lm", travel_arpa, "--format", name)[1]

    assert decode("text") == f"rms-2 {CLIP_TEXT}\n"
    assert decode("trn") == f"{CLIP_TEXT} (rms-2)\n"
    record = json.loads(decode("json"))
    assert record["id"] == "rms-2"
    assert record["text"] == CLIP_TEXT
    for word, line in zip(record["words"], decode("ctm").splitlines(), strict=True):
        key, channel, start, length, spelling, confidence = line.split()
        assert key == "rms-2"
        assert channel == "1"
        assert spelling == word["word"]
        expected = word["start"], word["end"] - word["start"], word["confidence"]
        assert (float(start), float(length), float(confidence)) == pytest.approx(expected, abs=1e-3)


def test_exit_status_says_how_much_was_done(vinsa, travel_arpa, tmp_path):
    status, output, messages = vinsa("decode", tmp_path / "absent.wav", CLIP, "--lm", travel_arpa)
    assert status == 1
    assert output == f"rms-2 {CLIP_TEXT}\n"
    assert "absent.wav: no such file" in messages
    assert vinsa("decode", tmp_path / "absent.wav", "--lm", travel_arpa)[0] == 2


def test_presets_set_the_beams_unless_they_are_given(vinsa, travel_arpa):
    assert SearchOptions.preset("default") == SearchOptions()
    assert SearchOptions.preset("fast").max_active < SearchOptions.preset("accurate").max_active
    assert SearchOptions.preset("fast", beam=7).beam == 7
    assert vinsa("decode", CLIP, "--lm", travel_arpa, "--preset", "fast")[:2] == (0, f"rms-2 {CLIP_TEXT}\n")
    assert "Choose from: fast, default, accurate" in vinsa("decode", CLIP, "--preset", "quick")[2]


def test_audio_from_a_pipe(travel_arpa):
    done = subprocess.run([*COMMAND, "decode", "-", "--lm", travel_arpa], input=CLIP.read_bytes(), capture_output=True)
    assert done.stdout.decode() == f"stdin-1 {CLIP_TEXT}\n"
    assert without_first_run_notices(done.stderr.decode()) == ""


@pytest.mark.parametrize("option", ["--lm", "--model", "--dict"])
def test_errors_have_no_traceback(option):
    done = subprocess.run([*COMMAND, "decode", CLIP, option, CLIP], capture_output=True, text=True)
    assert done.returncode == 2
    assert done.stderr.startswith(f"error: {CLIP}")
    assert done.stderr.count("\n") == 1


def test_help_imports_nothing_heavy():
    done = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True)
    assert "decode" in done.stdout
    assert "numpy" not in done.stderr


def test_plain_decoding_does_without_scipys_20_megabytes(travel_arpa):
    command = [sys.executable, "-X", "importtime", "-m", "vinsa", "decode", CLIP, "--lm", travel_arpa]
    subprocess.run(command, capture_output=True, check=True)  # compiling does import it
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "decoder.search" in imports
    assert "scipy.sparse" not in imports


def test_filler_penalties_reach_the_search(vinsa, travel_arpa):
    assert "silence_penalty must be" in vinsa("decode", CLIP, "--lm", travel_arpa, "--silence-penalty", "1e9")[2]
    assert vinsa("decode", CLIP, "--lm", travel_arpa, "--noise-penalty", "500")[1].split() == ["rms-2"]


@pytest.mark.parametrize("command", [["decode"], ["lm", "train"]])
def test_every_option_is_in_a_group_of_the_help(vinsa, command):
    status, shown, _ = vinsa(*command, "--help-all")
    assert status == 0
    assert [line.split()[:2] for line in shown.partition("\nOther:\n")[2].splitlines()] == [["-h,", "--help"]]


def test_warnings_from_other_processes_keep_their_cause(capsys):
    with collecting_warnings() as collected:
        for number in range(12):
            warn(f"{number} is odd.")
    with show_messages():
        pass_on(pickle.loads(pickle.dumps(collected)))
    assert capsys.readouterr().err.splitlines()[4:] == [
        "warning: 4 is odd.",
        "warning: 7 more were like this one: 5 is odd.",
    ]


def test_many_warnings_of_one_cause_give_a_few_and_a_count(vinsa, write, travel_arpa):
    clips = [write(f"{number}.wav", CLIP.read_bytes()[:20_000]) for number in range(12)]
    _, _, messages = vinsa("decode", *clips, "--lm", travel_arpa)
    assert messages.count("cut short") == 6
    assert "7 more were like this one" in messages


def leaves(command, path=()):
    for name, each in getattr(command, "commands", {}).items():
        yield from leaves(each, (*path, name)) if hasattr(each, "commands") else [((*path, name), each)]


def test_each_help_is_short_and_starts_with_examples_whose_flags_exist(vinsa):
    for path, command in leaves(get_command(app)):
        brief = BRIEFS[" ".join(path)]
        flags = {flag for parameter in command.params for flag in [*parameter.opts, *parameter.secondary_opts]}
        used = {word for text in [*brief.examples, brief.common] for word in text.split() if word.startswith("-")}
        shown = vinsa(*path, "--help")[1]
        assert used <= flags, path
        assert f"Examples:\n  vinsa {' '.join(path)} {brief.examples[0]}\n" in shown
        assert len(shown.splitlines()) < 40, path
