"""What one command writes, the next one reads."""

import json

import pytest

from tests.support import DATA

SPEECH = DATA / "dev-speech"


@pytest.fixture
def run(vinsa):
    def checked(*arguments):
        status, output, messages = vinsa(*arguments)
        assert status == 0, messages
        return output

    return checked


@pytest.mark.parametrize("name", ["heard.txt", "heard.trn", "heard.json", "heard.ctm", "folder/"])
@pytest.mark.parametrize("nbest", [0, 3])
def test_wer_reads_whatever_decode_writes(name, nbest, run, travel_arpa, tmp_path, write):
    plain = write("plain.txt", run("decode", SPEECH, "--lm", travel_arpa))
    run(
        "decode",
        SPEECH,
        "--lm",
        travel_arpa,
        "--nbest",
        0 if name.endswith("ctm") else nbest,
        "-o",
        f"{tmp_path}/{name}",
    )
    record = json.loads(run("wer", plain, tmp_path / name, "--json"))
    assert record["words"] > 20
    assert record["errors"] == 0


@pytest.mark.parametrize("name", ["heard.txt", "heard.trn", "heard.json", "heard.ctm"])
def test_a_model_is_trained_on_whatever_decode_writes(name, run, travel_arpa, tmp_path):
    said = {word for line in run("decode", SPEECH, "--lm", travel_arpa).splitlines() for word in line.split()[1:]}
    run("decode", SPEECH, "--lm", travel_arpa, "-o", tmp_path / name)
    assert set(run("lm", "vocab", tmp_path / name).split()) == said


def test_the_lm_tools_feed_each_other_and_the_decoder(run, tmp_path):
    words, classes, model, pruned = (tmp_path / name for name in ("words.txt", "classes.txt", "a.vlm", "b.vlm"))
    run("lm", "vocab", DATA / "train.txt", "-o", words)
    run("lm", "cluster", DATA / "train.txt", "--count", 30, "-o", classes)
    run("lm", "train", DATA / "train.txt", "--vocabulary", words, "--classes", classes, "-o", model)
    run("lm", "prune", model, "--threshold", 1e-6, "-o", pruned)
    record = json.loads(run("explain", SPEECH, "--lm", pruned, "--vocabulary", words, "--json"))
    assert record["wer"] < 25
