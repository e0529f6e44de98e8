import json
import warnings

import pytest

import lm
from lm.transcripts.files import sentence_lines
from tests.support import CLIP
from vinsa import FileError, VinsaWarning, read_sentences

SAID = {"ann-01": "book a seat", "ann-02": "show me the fare", "bob-01": "book the fare", "bob-02": "is it cheap"}
SENTENCES = list(SAID.values())
LAYOUTS = {
    "text": "".join(f"{key} {text}\n" for key, text in SAID.items()) + "bob-03\n",
    "ids.txt": "".join(f"{key}\t{text}\n" for key, text in SAID.items()),
    "said.trn": "".join(f"{text} ({key})\n" for key, text in SAID.items()).replace("the", "{ the / a }"),
    "said.csv": "id,text\n" + "".join(f"{key},{text}\n" for key, text in SAID.items()),
    "said.jsonl": "".join(json.dumps({"id": key, "text": text}) + "\n" for key, text in SAID.items()),
    "said.stm": "".join(f"talk 1 ann {n}.0 {n}.9 {text}\n" for n, text in enumerate(SENTENCES)),
    "said.srt": "".join(f"{n}\n00:00:0{n},000 --> 00:00:0{n},900\n{text}\n\n" for n, text in enumerate(SENTENCES, 1)),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_ids_are_no_words(write, name):
    path = write(name, LAYOUTS[name])
    assert list(sentence_lines(path)) == SENTENCES
    assert lm.train(path).vocabulary.words == lm.train(SENTENCES).vocabulary.words


def test_the_commands_take_a_corpus_folder(vinsa, write, tmp_path):
    for key, text in SAID.items():
        write(f"corpus/{key}.wav", CLIP.read_bytes())
        write(f"corpus/{key}.txt", text)
    plain = write("plain.txt", "\n".join(SENTENCES))
    assert read_sentences(tmp_path / "corpus") == SENTENCES
    vinsa("lm", "train", tmp_path / "corpus", "-o", tmp_path / "a.arpa")
    vinsa("lm", "train", plain, "-o", tmp_path / "b.arpa")
    assert (tmp_path / "a.arpa").read_text() == (tmp_path / "b.arpa").read_text()
    assert vinsa("lm", "ppl", tmp_path / "a.arpa", tmp_path / "corpus") == vinsa(
        "lm", "ppl", tmp_path / "a.arpa", plain
    )


@pytest.mark.parametrize("starts", [["1.", "2.", "3.", "4."], ["1", "2", "3", "4"], ["spk_1"] * 4])
def test_a_first_word_that_counts_or_repeats_stays_with_a_warning(write, starts):
    lines = [f"{start} {text}" for start, text in zip(starts, SENTENCES, strict=True)]
    with pytest.warns(VinsaWarning, match="is read as a word"):
        assert list(sentence_lines(write("a.txt", "\n".join(lines)))) == lines


@pytest.mark.parametrize(
    "lines", [["the/at cat/nn", "a/at dog/nn"], ["go on (laughs)", "no (laughs)"], ["a b", "", "a c"]]
)
def test_plain_text_is_left_alone(write, lines):
    with warnings.catch_warnings(action="error"):
        assert list(sentence_lines(write("a.txt", "\n".join(lines)))) == lines


@pytest.mark.parametrize("gap", ["\t", " "])
def test_counts_are_refused(write, gap):
    with pytest.raises(FileError, match="counts of n-grams"):
        lm.train(write("a.count", f"<s>{gap}6\n<s> book{gap}2\nbook{gap}2\n"))
