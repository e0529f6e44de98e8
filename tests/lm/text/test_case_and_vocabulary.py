import pytest

import lm
from lm.text.selection import read_word_list

LOWER = ["book a seat", "show me the fare", "book the fare"]
UPPER = [sentence.upper() for sentence in LOWER]


@pytest.mark.parametrize(("trained", "measured"), [(LOWER, UPPER), (UPPER, LOWER), (LOWER, map(str.title, LOWER))])
def test_perplexity_folds_case(trained, measured):
    assert lm.perplexity(lm.train(trained), list(measured)) == lm.perplexity(lm.train(LOWER), LOWER)


def test_case_tells_words_apart_where_both_sides_mix_it():
    assert lm.perplexity(lm.train(["Bill paid"]), ["Bill paid bill"]).oovs == 1


def test_mixing_folds_case():
    mixed = lm.mix([lm.train(UPPER), lm.train(LOWER)], dev=UPPER)
    assert lm.perplexity(mixed, LOWER).perplexity == pytest.approx(lm.perplexity(lm.train(LOWER), LOWER).perplexity)


@pytest.mark.parametrize(
    "content",
    [
        "book a\nseat",
        "book\ta seat",
        "book 2\na 7\nseat 1",
        "  2 book\n 7 a\n 1 seat",
        "book,2\na,7\nseat,1",
        "book B UH K\na AH0\nseat S IY T",
    ],
)
def test_a_vocabulary_gives_all_its_words_and_nothing_else(write, content):
    assert read_word_list(write("words.txt", content)) == ["book", "a", "seat"]


@pytest.mark.parametrize("form", ["{0} on\n{0} off\n", '["{0} on", "{0} off"]', '"{0} on",\n"{0} off",\n'])
def test_a_vocabulary_of_short_commands_keeps_every_word(write, form):
    content = form.format("fan") if form[0] == "[" else "".join(map(form.format, ["fan", "heat", "lamp", "oven"]))
    assert {"fan", "on", "off"} <= set(read_word_list(write("words.txt", content)))
