import json

import numpy as np
import pytest
import soundfile

from lm.text.script import read_script
from tests.support import CLIP, DATA
from vinsa import Aligner, VinsaWarning


@pytest.fixture(scope="module")
def aligner(english_model):
    return Aligner(model=english_model)


def readings(text, english=True):
    script = read_script(text, lambda word: word.replace("'", "").isalpha(), english)
    return [{" ".join(reading).lower() for reading in piece.readings} for piece in script]


@pytest.mark.parametrize(
    ("text", "spoken"),
    [
        ("1984", "nineteen eighty four"),
        ("1984", "one thousand nine hundred eighty four"),
        ("29th,", "twenty ninth"),
        ("$5", "five dollars"),
        ("Mr.", "mister"),
        ("\u201cIt\u2019s!\u201d", "it's"),
    ],
)
def test_written_forms_are_read_out(text, spoken):
    assert spoken in readings(text)[0]


def test_the_english_rules_can_be_turned_off():
    assert readings("Mr. 12", english=False) == [{"mr"}, {"12"}]


def test_words_keep_their_spelling_and_hold_their_phones(aligner):
    words = aligner.align(CLIP, "\u201cIs there anything [cough] cheaper, on Saturday?\u201d").words
    assert " ".join(word.word for word in words if "[" not in word.word) == (
        "\u201cIs there anything cheaper, on Saturday?\u201d"
    )
    cheaper = next(word for word in words if word.word == "cheaper,")
    assert [phone.phone for phone in cheaper.phones] == ["CH", "IY", "P", "ER"]
    assert cheaper.phones[0].start == cheaper.start
    assert cheaper.phones[-1].end == cheaper.end


def test_a_wrong_word_has_the_lowest_confidence(aligner):
    words = aligner.align(CLIP, "is there anything lovely on saturday").words
    assert [word.word for word in words if word.confidence < 0.5] == ["lovely"]


def test_unknown_words_are_guessed_or_given(aligner, vinsa, write):
    with pytest.warns(VinsaWarning, match="(?i)cheeper"):
        assert aligner.align(CLIP, "is there anything cheeper on saturday").words[3].confidence > 0.5
    text, words = write("said.txt", "Is there anything xx\non Saturday?\n"), write("words", "xx = CH IY P ER\n")
    status, output, _ = vinsa("align", CLIP, text, "--words", words, "--format", "json")
    assert status == 0
    assert json.loads(output)["words"][3]["confidence"] > 0.5


def test_a_long_recording_stays_aligned_around_what_its_text_gets_wrong(aligner):
    said = dict(line.split(maxsplit=1) for line in (DATA / "speech" / "text").read_text().splitlines())
    texts = [*said.values()] * 4
    clips = [soundfile.read(DATA / "speech" / f"{key}.wav")[0] for key in said] * 4
    starts = np.cumsum([0, *map(len, clips)]) / 16000
    unspoken = "purple monkeys juggle bright orange umbrellas"
    script = [*texts[:5], *texts[6:14], unspoken, *texts[14:]]
    with pytest.warns(VinsaWarning, match="not spoken|the text lacks"):
        result = aligner.align(np.concatenate(clips), " ".join(script), 16000)
    lacking, extra = result.mismatches
    assert lacking.text == ""
    assert extra.text == unspoken
    assert (lacking.start, lacking.end, extra.start) == pytest.approx(starts[[5, 6, 14]], abs=0.7)
    sentences = [number for number, text in enumerate(texts) for _ in text.split() if number != 5]
    assert [np.searchsorted(starts, (word.start + word.end) / 2) - 1 for word in result.words] == sentences


def test_a_text_with_no_words_is_reported(english_model):
    with pytest.warns(VinsaWarning, match="no words to align"):
        assert Aligner(model=english_model).align(CLIP, " ... ").words == ()
