import json
import math

import numpy as np
import pytest

import lm
from decoder.lattice.islands import search_from_island
from decoder.lattice.nbest import alternatives
from decoder.lattice.search import search_lattice
from tests.decoder.lattice.test_lattice import best_by_text, random_lattice
from tests.support import CLIP, CLIP_TEXT, DATA, sphinx_test_data
from vinsa import Recognizer, read_transcripts

GRAMMAR = DATA / "travel.gram"


def test_slots_come_back_and_other_speech_is_no_match(vinsa):
    status, output, messages = vinsa("decode", DATA / "speech", "--grammar", GRAMMAR, "--format", "json")
    records = {record["id"]: record for record in map(json.loads, output.splitlines())}
    assert status == 0
    assert {key for key, record in records.items() if record["matched"]} == {"slt-1", "rms-2", "kal16-2"}
    assert {tag["tag"]: tag["text"] for tag in records["slt-1"]["tags"]} == {
        "day": "tuesday",
        "from": "boston",
        "to": "denver",
    }
    assert records["awb-1"]["words"] == []
    assert "awb-1: no match" in messages


def test_without_rejection_other_speech_has_low_confidence(english_model):
    recognizer = Recognizer(grammar=GRAMMAR, model=english_model, reject_below=0)
    other = recognizer.transcribe(DATA / "speech/awb-2.wav")
    assert other.chance < 0.1
    assert max(word.confidence for word in other.words if word.word in ("rent", "car")) < 0.1
    assert min(word.confidence for word in recognizer.transcribe(CLIP).words) > 0.8


@pytest.mark.parametrize("length", [0, 300, 32000])
def test_silence_is_no_match(english_model, length):
    assert Recognizer(grammar=GRAMMAR, model=english_model).transcribe(np.zeros(length), 16000).matched is False


def test_real_recordings_of_cards(english_model):
    folder = sphinx_test_data() / "cards"
    heard = {
        result.id: result.text
        for result in Recognizer(grammar=folder / "cards.gram", model=english_model).transcribe_all(
            folder, sample_rate=16000
        )
    }
    assert heard == {
        key: " ".join(text.split()[1:-1]) for key, text in read_transcripts(folder / "cards.transcription").items()
    }


@pytest.mark.parametrize("islands", [[], ["--islands"]])
def test_a_grammar_that_is_not_finite_state_rescores(vinsa, write, travel_arpa, islands):
    grammar = write("g", "public <s> = is <middle> {what} saturday; <middle> = there <middle> on | anything cheaper;")
    assert "not finite-state" in vinsa("decode", CLIP, "--grammar", grammar)[2]
    record = json.loads(
        vinsa("decode", CLIP, "--lm", travel_arpa, "--rescore", grammar, "--format", "json", "--nbest", 1, *islands)[1]
    )
    assert record["text"] == CLIP_TEXT
    assert record["tags"][0]["text"] == "there anything cheaper on"
    assert record["nbest"][0]["lm"] == pytest.approx(math.log(0.25))


@pytest.mark.parametrize("seed", range(10))
def test_both_searches_find_the_best_grammatical_path(write, seed):
    grammar = lm.read_grammar(write("g", "S -> 'a' S 'b' [0.3] | S 'c' [0.2] | 'd' [0.3] | 'b' S [0.1] | 'a' [0.1]"))
    lattice = random_lattice(seed)
    expected = max(best_by_text(lattice, grammar.log_probability).values(), default=None)
    for found in search_from_island(lattice, grammar), search_lattice(lattice, grammar, (), math.inf, 1000):
        assert (found and next(alternatives(found)).score) == pytest.approx(expected)
