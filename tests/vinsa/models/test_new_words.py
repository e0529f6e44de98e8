import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

import lm
from decoder.dictionary import read_dictionary
from lm.boosting import RARE_PROBABILITY, boosted
from tests.support import DATA, log_probability, random_sentences
from vinsa import Recognizer, VinsaError, VinsaWarning, pronounce

CLIP, TEXT = DATA / "speech" / "slt-2.wav", "what time does it land in denver"


@pytest.fixture
def without_denver(write):
    lines = (DATA / "train.txt").read_text().splitlines()
    return write("train.txt", "\n".join(line for line in lines if "denver" not in line))


@pytest.mark.parametrize("words", [["denver"], {"denver": 100}, ["in denver, 50"], ["DENVER"]])
def test_an_added_word_or_phrase_is_recognised(without_denver, english_model, words):
    model = lm.train(without_denver)
    assert "denver" not in model.vocabulary
    assert Recognizer(model, model=english_model, words=words).transcribe(CLIP).text.lower() == TEXT


@pytest.mark.parametrize("method", ["vnsa", "kneser-ney"])
def test_a_word_can_join_a_class(without_denver, english_model, write, method):
    classes = write("classes.txt", (DATA / "classes.txt").read_text().replace("denver", "boise"))
    model = lm.train(without_denver, method=method, classes=classes)
    assert Recognizer(model, model=english_model, words=["[city]", "denver"]).transcribe(CLIP).text == TEXT


def test_guesses_are_listed_and_can_be_corrected(vinsa, write, without_denver, tmp_path):
    lm.save(lm.train(without_denver), tmp_path / "lm.arpa")
    arguments = "decode", CLIP, "--lm", tmp_path / "lm.arpa", "--words"
    _, output, messages = vinsa(*arguments, write("words", "denvurr, 5000  # no such word\n"))
    assert output.split()[-1] == "denvurr"
    assert "denvurr = D EH N V " in messages
    _, output, messages = vinsa(*arguments, write("words", "xq, 5000\nxq = D EH1 N V ER0\n"))
    assert output.split()[-1] == "xq"
    assert messages == ""


@pytest.mark.parametrize(
    ("content", "message"),
    [("a\nb 0\n", r"line 2.*boost"), ("two words = T UW\n", "line 1.*one word"), ("[city]\na\n", "no classes")],
)
def test_bad_word_files(travel_lm, english_model, write, content, message):
    with pytest.raises(VinsaError, match=message):
        Recognizer(travel_lm, model=english_model, words=write("words", content))


def test_every_word_of_a_model_can_be_guessed(write, english_model):
    model = lm.train(write("text", "what time does it land in denvurr\n"))
    with pytest.warns(VinsaWarning, match="guessed"):
        recognizer = Recognizer(model, model=english_model, guess_pronunciations=True)
    assert recognizer.transcribe(CLIP).words[-1].word == "denvurr"


@given(st.integers(0, 99), st.integers(1, 3), st.lists(st.sampled_from("abcxy"), min_size=2, max_size=3))
def test_a_boost_makes_its_phrase_likelier_and_leaves_the_rest(seed, order, phrase):
    plain = lm.train(random_sentences(seed), order=order).automaton()
    model, state, total = boosted(plain, {tuple(phrase): 1000}), 0, 0.0
    for word in phrase:
        score, state = model.step(state, word)
        total += score
    assert total >= math.log(1000 * RARE_PROBABILITY) - 1e-4
    assert log_probability(model, "d e d") == pytest.approx(log_probability(plain, "d e d"))


def test_spelling_rules_are_learnt_from_any_dictionary(write):
    sounds = {"sh": "SH", "t": "T", "m": "M", "x": "K S"}
    pairs = [(a + v + b, f"{sounds[a]} {p} {sounds[b]}") for a in sounds for b in sounds for v, p in ("aA", "oO", "iI")]
    dictionary = read_dictionary(
        write("dict", "\n".join(f"{word} {phones}" for word, phones in pairs if word != "shox"))
    )
    assert pronounce(["shox", "tam", "42"], dictionary=dictionary) == {
        "shox": [("SH", "O", "K", "S")],
        "tam": [("T", "A", "M")],
        "42": [],
    }


def test_the_pronounce_command(vinsa):
    status, output, messages = vinsa("pronounce", "cat", "blick", "%%")
    assert status == 1
    assert output == "cat = K AE T\nblick = B L IH K\n"
    assert "%%" in messages
