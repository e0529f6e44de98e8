"""Phrases that differ in a word, and keyword lists as spreadsheets save them."""

import numpy as np
import pytest
import soundfile

from tests.support import DATA
from vinsa import FileError, Spotter
from vinsa.spotting.keywords import read_keyword_file

CLIP = DATA / "speech" / "rms-2.wav"  # is there anything cheaper on saturday


def spotted(*phrases):
    return {found.keyword for found in Spotter(phrases).spot(CLIP)}


def test_only_the_phrase_that_was_said_is_found():
    assert spotted("anything cheaper on saturday", "anything deeper on saturday") == {"anything cheaper on saturday"}


def test_a_stream_agrees():
    stream = Spotter(["anything deeper on saturday", "anything cheaper on saturday"]).stream(16000)
    chunks = np.array_split(soundfile.read(CLIP, dtype="float32")[0], 30)
    found = [each for chunk in chunks for each in stream.feed(chunk)] + stream.finish()
    assert [each.keyword for each in found] == ["anything cheaper on saturday"]


def test_a_wrong_word_spoils_a_phrase_that_has_no_rival():
    assert spotted("is there anything cheaper each saturday") == set()


def test_a_phrase_within_another_is_no_rival():
    assert spotted("anything cheaper", "anything cheaper on saturday") == {
        "anything cheaper",
        "anything cheaper on saturday",
    }


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("the light,0.3", {"the light": 0.3}),
        ("the light 0,3", {"the light": 0.3}),
        ("Keyword;Threshold\nthe light;0,3\nchannel 5;", {"the light": 0.3, "channel 5": None}),
        ('phrase,confidence\n"hello, there","0,3"\nchannel 5,0.4', {"hello, there": 0.3, "channel 5": 0.4}),
        ("Wake words\nthreshold,keyword,note\n0.3,the light,new", {"the light": 0.3}),
        ("the light\t1\ntop 1,000", {"the light": 1, "top 1,000": None}),
    ],
)
def test_thresholds(write, content, expected):
    assert read_keyword_file(write("k.csv", content)) == expected


@pytest.mark.parametrize("line", ["the light;30", "the light,0.3,kitchen", "the light\thigh", "0.3,the light"])
def test_what_is_no_threshold_is_refused(write, line):
    with pytest.raises(FileError, match="line 1"):
        read_keyword_file(write("k.csv", line))
