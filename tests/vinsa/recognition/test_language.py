"""Languages that change at run time, for files and for streams."""

import io
import json
import pickle

import numpy as np
import pytest
import soundfile
import soxr

import lm
from tests.support import CLIP, CLIP_TEXT, DATA
from tests.vinsa.ctc_support import LETTERS, scores_of
from vinsa import Recognizer, VinsaError

ASKING = "#JSGF V1.0; grammar g; public <g> = is there anything cheaper on <day> {when};"
PHRASES = ["Office 2", "Is there anything cheaper on Saturday?", "Call Dr. O'Neil"]
RENTING = DATA / "speech" / "kal16-2.wav"
RENTING_TEXT = "can i rent a car in chicago"


@pytest.fixture(scope="module")
def with_classes(recognizer):
    return recognizer.with_language(lm.train(DATA / "train.txt", classes=DATA / "classes.txt"))


def samples_of(path):
    return soundfile.read(path, dtype="int16")[0]


def hiss(seconds, level=8):
    return np.random.default_rng(0).normal(0, level, round(16000 * seconds)).astype(np.int16)


def finals(results):
    return [result for result in results if result.final]


def test_another_language_shares_the_acoustic_model_and_leaves_the_first_alone(recognizer):
    other = recognizer.with_language(grammar=["yes", "no"])
    assert other.pipeline.family.model is recognizer.pipeline.family.model
    assert other.transcribe(CLIP).matched is False
    assert recognizer.transcribe(CLIP).text == CLIP_TEXT


def test_an_lm_replaces_a_grammar(recognizer, travel_lm):
    result = recognizer.with_language(grammar=["yes"]).with_language(travel_lm).transcribe(CLIP)
    assert result.text == CLIP_TEXT
    assert result.matched is None


@pytest.mark.parametrize("name", ["phrases.txt", "phrases.json"])
def test_a_phrase_comes_back_as_it_was_written(name, write, vinsa):
    path = write(name, json.dumps(PHRASES) if name.endswith("json") else "\r\n".join(PHRASES))
    _, output, _ = vinsa("decode", CLIP, "--grammar", path, "--format", "json")
    assert json.loads(output)["phrase"] == PHRASES[1]


@pytest.mark.parametrize(("said", "phrase"), [("office two", "Office 2"), ("call doctor o'neil", "Call Dr. O'Neil")])
def test_phrases_are_read_as_people_write_them(said, phrase):
    recognizer = Recognizer(tokens=LETTERS, grammar=PHRASES)
    assert recognizer.transcribe(scores_of(said)).phrase == phrase


def test_a_list_fills_a_rule_and_a_later_list_replaces_it(recognizer):
    first = recognizer.with_language(grammar=ASKING, lists={"day": ["SATURDAY!", "Zorblax Day"]})
    second = first.with_language(lists={"day": ["Saturday"]})
    assert [(tag.tag, tag.text) for tag in first.transcribe(CLIP).tags] == [("when", "SATURDAY!")]
    assert [tag.text for tag in second.transcribe(CLIP).tags] == ["Saturday"]
    assert pickle.loads(pickle.dumps(second)).transcribe(CLIP).tags == second.transcribe(CLIP).tags


def test_a_list_replaces_the_members_of_a_class(with_classes):
    mine = with_classes.with_language(lists={"city": ["Tucumcari", "Chicagoe"]})
    assert [tag.text for tag in mine.transcribe(RENTING, 16000).classes] == ["Chicagoe"]
    assert [tag.text for tag in with_classes.transcribe(RENTING, 16000).classes] == ["chicago"]


def test_each_nbest_entry_has_its_own_slots(with_classes):
    mine = with_classes.with_language(lists={"city": ["Chicago", "Chicagoe"]})
    entries = mine.transcribe(RENTING, 16000, nbest=2).nbest
    assert {entry.classes[0].text for entry in entries} == {"Chicago", "Chicagoe"}


def test_a_list_comes_from_a_file_on_the_command_line(write, vinsa):
    days = write("days.txt", "Friday\nSaturday\n")
    arguments = "--grammar", write("asking.gram", ASKING), "--list", f"day={days}"
    _, output, _ = vinsa("decode", CLIP, *arguments, "--format", "json")
    assert json.loads(output)["tags"][0]["text"] == "Saturday"


def test_a_vocabulary_limits_the_words(recognizer):
    allowed = ["is", "there", "anything", "cheaper", "on", "sunday", "zebra"]
    words = recognizer.with_language(vocabulary=allowed).transcribe(CLIP).text.split()
    assert words[:5] == allowed[:5]
    assert set(words) <= set(allowed)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"lists": {"town": ["x"]}}, "named town"),
        ({"grammar": []}, "no phrases"),
        ({"grammar": ["yes", 3]}, "must hold texts"),
        ({"grammar": ["yes", "?!"]}, "no word to say"),
        ({"grammar": ["yes"], "vocabulary": ["yes"]}, "its own words"),
        ({"model": "other"}, "model"),
    ],
)
def test_a_language_that_cannot_be_made_is_refused(recognizer, options, message):
    with pytest.raises(VinsaError, match=message):
        recognizer.with_language(**options)


def test_a_stream_changes_language_and_keeps_its_clock(recognizer):
    first = samples_of(CLIP)
    with recognizer.with_language(grammar=PHRASES).stream(16000) as stream:
        (asked,) = finals(stream.feed(first) + stream.end_utterance())
        stream.use(recognizer)
        (rented,) = finals(stream.feed(samples_of(RENTING)) + stream.end_utterance())
    assert asked.phrase == PHRASES[1]
    assert rented.text == RENTING_TEXT
    assert rented.words[0].start == pytest.approx(len(first) / 16000 + 0.2, abs=0.2)


def test_a_change_in_mid_utterance_waits_for_the_next(recognizer):
    samples = samples_of(CLIP)
    stream = recognizer.stream(16000)
    results = stream.feed(samples[:20000])
    stream.use(recognizer.with_language(grammar=["yes"]))
    results += stream.feed(samples[20000:]) + stream.end_utterance() + stream.feed(samples) + stream.finish()
    assert [(result.text, result.matched) for result in finals(results)] == [(CLIP_TEXT, None), ("", False)]


def test_a_stream_refuses_another_acoustic_model(recognizer):
    with pytest.raises(VinsaError, match="with_language"):
        recognizer.stream(16000).use(Recognizer(tokens=LETTERS))


def test_a_stream_takes_telephone_bytes(recognizer):
    file = io.BytesIO()
    soundfile.write(file, soxr.resample(samples_of(CLIP), 16000, 8000), 8000, "ULAW", format="RAW")
    with recognizer.stream(8000, encoding="mu-law") as stream:
        results = stream.feed(file.getvalue()) + stream.end_utterance()
    assert [result.text for result in finals(results)] == [CLIP_TEXT]
    with pytest.raises(VinsaError, match="finished"):
        stream.feed(b"")


@pytest.mark.parametrize("seconds", [0.3, 0.5, 0.9, 3])
@pytest.mark.parametrize("level", [8, 300])
def test_mere_hiss_matches_no_phrase(recognizer, seconds, level):
    digits = recognizer.with_language(grammar=["two", "five", "six", "eight"])
    stream = digits.stream(16000)
    assert digits.transcribe(hiss(seconds, level), 16000).text == ""
    assert stream.feed(hiss(seconds, level)) + stream.end_utterance() == []


@pytest.mark.parametrize("seconds", [0.3, 0.9, 1.1, 1.4])
def test_the_hiss_after_an_utterance_is_no_second_one(recognizer, seconds):
    stream = recognizer.with_language(grammar=[*PHRASES, "two", "eight"]).stream(16000)
    results = stream.feed(samples_of(CLIP)) + stream.feed(hiss(seconds)) + stream.finish()
    assert [result.text for result in finals(results)] == [CLIP_TEXT]
