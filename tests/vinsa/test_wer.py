import json

import pytest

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
