"""No command replaces a file that is not its own unedited output. Every command with an output is in the one list."""

import shutil

import pytest
from typer.main import get_command

from tests.support import DATA
from vinsa.cli import app

WAV = DATA / "speech" / "rms-2.wav"
TEXT = DATA / "train.txt"
GRAMMAR = DATA / "travel.gram"
LATTICE = DATA.parent / "tests" / "formats" / "lattice-v1.slf"
ARPA = DATA.parent / "tests" / "formats" / "small.arpa"
WRITERS = {
    "decode": [WAV, "--lm", ARPA],
    "align": [WAV, "--text", DATA / "speech" / "text"],
    "tune": [DATA / "speech", "--lm", ARPA],
    "explain": [DATA / "speech", "--lm", ARPA],
    "lm train": [TEXT],
    "lm mix": [ARPA, ARPA],
    "lm prune": [ARPA, "--threshold", "1e-5"],
    "lm convert": [ARPA],
    "lm normalize": [TEXT],
    "lm vocab": [TEXT],
    "lm cluster": [TEXT, "--count", "4"],
    "lm phrases": [TEXT],
    "lm triggers": [TEXT],
    "grammar cnf": [GRAMMAR],
    "grammar estimate": ["TREES"],
    "grammar train": [GRAMMAR, TEXT],
}
FOLDER_WRITERS = {
    "ablate": [DATA.parent / "recipes" / "quick.toml"],
    "speak": [DATA / "test.txt"],
    "am train": [DATA / "speech"],
    "am adapt": [DATA / "speech"],
    "lattice rescore": [LATTICE, "--rescore", ARPA],
    "lattice prune": [LATTICE, "--beam", "5"],
}


@pytest.fixture
def command_line(write):
    trees = write("trees.txt", "(S (NP she) (VP goes))")
    arguments = WRITERS | FOLDER_WRITERS
    return lambda command: [*command.split(), *(trees if part == "TREES" else part for part in arguments[command])]


def commands_with_outputs(group, prefix=""):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from commands_with_outputs(command, f"{name} ")
        elif any("-o" in parameter.opts for parameter in command.params):
            yield prefix + name


def test_the_list_has_every_command_that_writes():
    assert set(commands_with_outputs(get_command(app))) == WRITERS.keys() | FOLDER_WRITERS.keys()


@pytest.mark.parametrize("victim", [DATA / "speech" / "rms-1.wav", DATA / "test.txt"], ids=["audio", "text"])
@pytest.mark.parametrize("command", [*WRITERS, *FOLDER_WRITERS])
def test_a_users_file_is_kept(vinsa, tmp_path, command_line, command, victim):
    output = shutil.copy(victim, tmp_path / victim.name)
    status, _, messages = vinsa(*command_line(command), "-o", output)
    assert status == 2
    assert output.read_bytes() == victim.read_bytes()
    assert victim.name in messages


@pytest.mark.parametrize("command", [name for name in WRITERS if name != "tune"])
def test_a_flag_allows_it_and_a_rerun_needs_none(vinsa, write, command_line, command):
    output = write("out", "my own notes\n")
    arguments = *command_line(command), "-o", output
    assert vinsa(*arguments, "--overwrite")[0] == 0
    assert output.read_bytes() != b"my own notes\n"
    assert vinsa(*arguments)[0] == 0


def test_a_corpus_keeps_its_references(vinsa, tmp_path):
    corpus = shutil.copytree(DATA / "speech", tmp_path / "corpus")
    assert vinsa("decode", corpus, "--lm", ARPA, "-o", corpus / "text")[0] == 2
    assert (corpus / "text").read_bytes() == (DATA / "speech" / "text").read_bytes()


@pytest.mark.parametrize(
    ("command", "name", "content"),
    [
        ("decode", "ref.txt", "rms-2 is there anything cheaper on saturday\n"),
        ("decode", "talk.srt", "1\n00:00:00,100 --> 00:00:01,000\nhello\n"),
        ("lm train", "mine.arpa", ARPA.read_text()),
    ],
)
def test_a_users_file_of_the_same_kind_is_kept(vinsa, write, command_line, command, name, content):
    assert vinsa(*command_line(command), "-o", write(name, content))[0] == 2
    assert vinsa(*command_line(command), "-o", write(f"empty-{name}", ""))[0] == 0


@pytest.mark.parametrize("has_attributes", [True, False])
def test_a_receipt_moves_with_its_folder_and_does_not_outlast_an_edit(vinsa, tmp_path, monkeypatch, has_attributes):
    if not has_attributes:
        monkeypatch.delattr("os.setxattr", raising=False)
    assert vinsa("lm", "vocab", TEXT, "-o", tmp_path / "a" / "words.txt")[0] == 0
    output = (tmp_path / "a").rename(tmp_path / "b") / "words.txt"
    output.chmod(0o600)
    assert vinsa("lm", "vocab", TEXT, "--size", 2, "-o", output)[0] == 0
    assert output.stat().st_mode & 0o777 == 0o600
    assert vinsa("lm", "vocab", TEXT, "-o", output.rename(output.with_name("final.txt")))[0] == 2
    output.write_text("corrected\n")
    assert vinsa("lm", "vocab", TEXT, "-o", output)[0] == 2
    assert output.read_text() == "corrected\n"


def test_an_input_is_kept_even_if_it_is_our_own_output(vinsa, tmp_path):
    model = tmp_path / "a.arpa"
    vinsa("lm", "train", TEXT, "-o", model)
    assert "is an input" in vinsa("lm", "prune", model, "--size", 300, "-o", model, "--overwrite")[2]
    assert "is an input" in vinsa("decode", WAV, "--lm", model, "-o", model, "--overwrite")[2]
