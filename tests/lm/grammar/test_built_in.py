"""The built-in rules and their values."""

import pytest

import lm
from tests.support import CLIP
from vinsa import Recognizer
from vinsa.models.lists import read_list


@pytest.fixture(scope="module")
def base(english_model):
    return Recognizer(grammar=["yes"], model=english_model)


def grammar(rule):
    return f"#JSGF V1.0; grammar g; public <g> = {rule};"


def values(write, rule, sentence):
    return [tag.value for tag in lm.read_grammar(write("g.gram", grammar(f"{rule} {{v}}"))).tags(sentence)]


@pytest.mark.parametrize(
    ("rule", "sentence", "value"),
    [
        ("yesno", "that's right", True),
        ("yesno", "nope", False),
        ("digits:4", "four one double two", "4122"),
        ("digits:7-10", "two six eight one thousand", "2681000"),
        ("number:0-100", "seventy five", 75),
        ("number", "minus three point five", -3.5),
        ("date", "march eleventh nineteen ninety five", "1995-03-11"),
        ("date", "three eleven ninety five", "??95-03-11"),
        ("date", "the first of may", "????-05-01"),
        ("time", "six thirty p m", "18:30"),
        ("time", "a quarter past nine", "09:15?"),
        ("time", "noon", "12:00"),
        ("money", "twelve dollars and fifty cents", 12.5),
        ("letters", "a double n", "ANN"),
    ],
)
def test_a_rule_gives_its_value(write, rule, sentence, value):
    assert values(write, f"<vinsa.{rule}>", sentence) == [value]


@pytest.mark.parametrize(
    ("rule", "sentence"),
    [("date", "april thirty first"), ("digits:4", "four one two"), ("number:0-100", "one hundred one")],
)
def test_an_impossible_value_is_not_in_the_language(write, rule, sentence):
    assert lm.read_grammar(write("g.gram", grammar(f"<vinsa.{rule}>"))).parse(sentence).count == 0


def test_several_names_mean_one_value(base):
    asking = base.with_language(
        grammar=grammar("is there anything cheaper on <day> {day}"), lists={"day": {"Saturday": "weekend", "Monday": 1}}
    )
    (tag,) = asking.transcribe(CLIP).tags
    assert (tag.text, tag.value) == ("Saturday", "weekend")
    assert tag.confidence > 0.9


def test_garbage_covers_other_words_and_lets_no_wrong_answer_in(base):
    found = base.with_language(grammar=grammar("<GARBAGE> (saturday | monday) {day}")).transcribe(CLIP)
    assert [tag.text for tag in found.tags] == ["saturday"]
    assert not base.with_language(grammar=grammar("<GARBAGE> (chicago | boston) {city}")).transcribe(CLIP).matched


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "telly,tv\ntelevision,tv\n"),
        ("a.csv", "sep=;\nOur devices\n\nvalue;name\ntv;telly\ntv;television\n"),
        ("a.txt", "telly\ttv\ntelevision\ttv\n"),
        ("a.txt", "(telly | television):tv\n"),
        ("a.json", '{"telly": "tv", "television": "tv"}'),
    ],
)
def test_a_file_gives_names_their_values(write, name, content):
    entries = read_list(write(name, content), "device")
    assert {entry: entry.value for entry in entries} == {"telly": "tv", "television": "tv"}
