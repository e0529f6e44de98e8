import json
import random

import pytest

import lm
from decoder.lattice.confidence import TimedWord
from tests.support import corpus
from vinsa import compare_errors, oracle_wer, read_transcripts, score_transcripts, slot_errors, word_errors

PIECES = (
    "Dr. Smith", "at 7:30 PM.", "call (412) 555-0199", "PA 15213", "1 1/2 cups", "pages 10-12", "5 kg", "Oak Rd.",
    "$4.50", "-5", "in 1999,", "the 3rd", "e-mail", "U.S.", "50%", "St. Louis", "3/11/1995", "Mr. O'Neil", "café",
    "1,200", "0.5", "the 1990s", "and", "Yes!", "No. 7", "etc.", "6 a.m.", "101", '"Go," he said.', "24/7", "OK?",
)  # fmt: skip


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("Call 412-555-0199.", "call four one two five five five zero one nine nine"),
        ("Pittsburgh, PA 15213.", "pittsburgh pa one five two one three"),
        ("Add 1 1/2 cups.", "add one and a half cups"),
        ("See pages 10-12.", "see pages ten to twelve"),
        ("It weighs 5 kg.", "it weighs five kilograms"),
        ("Turn at Oak Rd. now.", "turn at oak road now"),
        ("Ask Dr. Smith at 7:30 PM.", "ask doctor smith at seven thirty p m"),
        ("It is -5 outside.", "it is minus five outside"),
        ("Ça coûte 25 euros, déjà payé.", "ça coûte 25 euros déjà payé"),
    ],
)
def test_text_is_read_as_people_say_it(written, spoken):
    assert " ".join(lm.normalize([written])).strip() == spoken


def test_what_normalize_writes_has_no_errors_against_its_input(recognizer):
    draw = random.Random(0)
    for _ in range(300):
        written = f"It is {' '.join(draw.choices(PIECES, k=draw.randrange(1, 6)))}."
        spoken = " ".join(lm.normalize([written])).split()
        assert word_errors(written, " ".join(spoken)).errors == 0, written
        timed = [TimedWord(word, place, place + 1, None) for place, word in enumerate(spoken)]
        lattice = recognizer.pipeline.first_pass.sole_path(timed, 0, len(spoken))
        assert oracle_wer({"a": lattice}, {"a": written}) == 0, written


@pytest.mark.parametrize(
    ("reference", "hypothesis", "errors"),
    [
        ("Hello, Dr. Smith!", "hello doctor smith", 0),
        ("Send an e-mail.", "send an email", 0),
        ("Agent: Hello. Caller: Hi there.", "hello hi there", 0),
        ("it is -5 degrees", "it is five degrees", 1),
        ("İstanbul ılık", "istanbul ılık", 0),  # noqa: RUF001
        ("今天天气很好", "今天天汽很好", 1),
    ],
)
def test_written_references_need_no_flag(reference, hypothesis, errors):
    assert word_errors(reference, hypothesis).errors == errors


def test_no_normalize_takes_the_text_literally(vinsa, write):
    paths = write("r.txt", "Hello, Dr. Smith!\n"), write("h.txt", "hello doctor smith\n")
    assert "scored as spoken words" in vinsa("wer", *paths)[1]
    assert json.loads(vinsa("wer", *paths, "--no-normalize", "--json")[1])["errors"] == 3


@pytest.mark.parametrize("name", ["ptb/test.txt.gz", "wikitext-2/test.txt.gz", "atis/train.txt", "brown/test.txt.gz"])
def test_tokenised_text_stays_as_it_is(name):
    path = corpus(name.split("/")[0]) / name.split("/")[1]
    assert lm.select_vocabulary(path) == lm.select_vocabulary(path, normalize=False)


def test_a_model_of_prose_is_one_of_spoken_words():
    prose = lm.train(["Hello, Dr. Smith!", "I have 2 cats."], order=1)
    assert {"doctor", "two", "smith"} <= set(prose.vocabulary)
    assert lm.perplexity(prose, ["Hello, 2 cats."]).oovs == 0


def test_written_members_are_found_as_slots(write):
    errors = word_errors(["To St. Louis.", "To Boston."], ["to saint paul", "to boston"])
    assert slot_errors(errors, write("c.txt", "[city]\nSt. Louis\nSt. Paul\nBoston\n")).wer == 50


def test_python_gives_the_commands_comparison(vinsa, write):
    draw = random.Random(0)
    ids = [f"u{number}" for number in range(120)]
    write("utt2spk", "".join(f"{key} s{number // 15}\n" for number, key in enumerate(ids)))
    reference = write("text", "".join(f"{key} a b c d\n" for key in ids))
    first = write("one.txt", "".join(f"{key} a b c {draw.choice('dddx')}\n" for key in ids))
    second = write(
        "two.txt", "".join(f"{key} {'x x' if number < 15 else 'a b'} c d\n" for number, key in enumerate(ids))
    )
    printed = json.loads(vinsa("wer", reference, first, "--compare", second, "--json")[1])["comparison"]
    by_files = compare_errors(score_transcripts(reference, first), score_transcripts(reference, second))
    said = read_transcripts(reference)
    by_texts = compare_errors(*(word_errors(said, read_transcripts(path)) for path in (first, second)))
    assert printed["interval"] == list(by_files.interval) == list(by_texts.interval)
    twice = json.loads(vinsa("wer", reference, first, "--compare", second, "--compare", reference, "--json")[1])
    assert twice["comparisons"][0]["interval"][1] > printed["interval"][1]


def test_errors_print_briefly_and_give_tables():
    errors = word_errors({"a-1": "go <b> home"}, {"a-1": "go home now"})
    assert repr(errors).startswith("<WordErrors: 66.67%")
    assert "<del>&lt;b&gt;</del>" in errors._repr_html_()
    assert errors.table("speaker")[0]["speaker"] == "a"
