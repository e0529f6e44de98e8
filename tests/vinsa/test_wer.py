import json

import pytest

from tests.support import DATA
from vinsa import VinsaError, VinsaWarning, score_transcripts, word_errors


def test_whisper_cpps_results_are_matched_to_their_recordings(write, tmp_path):
    write("results/first.wav.txt", " the train leaves\n at nine\n")
    write("results/second.mp3.txt", " find the doors\n")
    errors = score_transcripts(
        write("ref.txt", "first the train leaves at nine\nsecond mind the doors"), tmp_path / "results"
    )
    assert errors.words == 8
    assert errors.errors == 1


def test_ids_that_are_paths_are_matched_by_their_names(write):
    heard = write("hyp.txt", "audio/u1.wav go home\naudio/u2.wav stay there")
    assert score_transcripts(write("ref.txt", "u1 go home\nu2 stay here"), heard).errors == 1


def test_braces_that_hold_no_choice_are_letters():
    said = ["s}l Alwld En Al$ms", "{bn h*A/ AlqA}d", "{ laughs } yes"]
    assert word_errors(said, said).errors == 0
    assert word_errors(said, said).words == 11


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "id,text\nu1,go home\nu2,stay"),
        ("a.txt", "".join(f"{name} go home\n" for name in ["ann", "bob", "cy", "di", "ed", "flo", "gus", "hal"])),
        ("a.trn", "go { home / on } (u1)\n"),
    ],
)
def test_a_file_against_itself_has_no_errors(write, name, content):
    path = write(name, content)
    assert score_transcripts(path, path).errors == 0


def test_one_of_two_predictions_is_chosen_by_a_flag(vinsa, write):
    table = write("a.csv", "id,text,prediction,hyp\nu1,go home,go home,go on")
    with pytest.raises(VinsaError, match=r"prediction, hyp.*--column"):
        score_transcripts(table, table)
    assert json.loads(vinsa("wer", table, table, "--column", "hyp", "--json")[1])["wer"] == 50


def test_whispers_normaliser_has_only_whispers_rules():
    assert word_errors("the cause", "the because", normalizer="whisper").errors == 1
    with pytest.warns(VinsaWarning, match="vowel signs"):
        word_errors("किताब", "किताब", normalizer="whisper-basic")


def test_errors_by_word(vinsa, write):
    said, heard = write("ref", "u1 to boston\nu2 to denver\n"), write("hyp", "u1 to to\nu2 denver\n")
    rows = json.loads(vinsa("wer", said, heard, "--by-word", "--json")[1])["by_word"]
    assert rows == [
        {"word": "to", "said": 2, "substituted": 0, "deleted": 1, "wrongly_heard": 1},
        {"word": "boston", "said": 1, "substituted": 1, "deleted": 0, "wrongly_heard": 0},
    ]


@pytest.mark.parametrize("name", ["nbest.txt", "nbest.json", "nbest.trn"])
def test_the_oracle_of_the_lists_that_decode_writes(name, vinsa, write, travel_arpa, tmp_path):
    _, output, _ = vinsa(
        "decode", DATA / "speech" / "slt-1.wav", "--lm", travel_arpa, "--nbest", 2, "--lattice-beam", 99
    )
    _, second = output.splitlines()[1].split(maxsplit=1)
    vinsa(
        "decode",
        DATA / "speech" / "slt-1.wav",
        "--lm",
        travel_arpa,
        "--nbest",
        2,
        "--lattice-beam",
        99,
        "-o",
        tmp_path / name,
    )
    record = json.loads(vinsa("wer", write("ref", f"slt-1 {second}\n"), tmp_path / name, "--oracle", "--json")[1])
    assert record["wer"] > 0
    assert record["oracle_wer"] == 0


def test_an_oracle_needs_lists(vinsa, write):
    text = write("ref", "u1 a b\n")
    assert "--nbest" in vinsa("wer", text, text, "--oracle")[2]


@pytest.mark.parametrize("slots", ["classes.txt", "travel.gram"])
def test_slot_errors(slots, vinsa, write):
    said = write("ref", "u1 show me monday flights leaving boston for denver\nu2 can i rent a car in salt lake city\n")
    heard = write("hyp", "u1 show me flights leaving boston for dallas\nu2 can i rent a car in salt lake city\n")
    assert json.loads(vinsa("wer", said, heard, "--slots", DATA / slots, "--json")[1])["slot_error_rate"] == 50


def test_a_unit_that_follows_the_script(vinsa, write):
    said, heard = write("ref", "u1 请把 reports 发给我\n"), write("hyp", "u1 请把report发给你\n")
    assert "2 errors in 6 characters and words" in vinsa("wer", said, heard)[1]
