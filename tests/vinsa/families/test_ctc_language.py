"""What language models do to CTC scores, and token lists in other tools' conventions."""

import json
import unicodedata

import numpy as np
import pytest

import lm
from tests.vinsa.ctc_support import LETTERS, scores_of
from vinsa import CtcModel, Recognizer, VinsaWarning

SENTENCE = "the train leaves at noon"


def heard(scores, tokens=LETTERS, **options):
    return Recognizer(model=CtcModel(tokens), **options).transcribe(scores)


def test_unknown_words_in_a_row_are_not_glued(travel_lm):
    sentence = "show me zorblat quixotry wombats"
    assert heard(scores_of(sentence), lm=travel_lm).text == sentence


@pytest.mark.parametrize("seed", range(3))
def test_no_lm_finds_what_greedy_decoding_does(seed):
    random = np.random.default_rng(seed)
    sentence = " ".join("".join(random.choice(LETTERS[2:-1], random.integers(1, 8))) for _ in range(8))
    result = heard(scores_of(sentence), no_lm=True)
    assert result.text == sentence
    assert [word.start for word in result.words] == sorted({word.start for word in result.words})
    assert min(word.confidence for word in result.words) > 0.5


def test_no_lm_still_has_lists_and_boosts(write):
    scores = scores_of([*"call ", ["k", "c"], *"arl"])
    recognizer = Recognizer(model=CtcModel(LETTERS), no_lm=True)
    assert [entry.text for entry in recognizer.transcribe(scores, nbest=2).nbest] == ["call karl", "call carl"]
    assert heard(scores, no_lm=True, words=write("words", "carl, 5")).text == "call carl"


def test_the_search_recovers_from_a_stretch_that_no_word_spells(travel_lm):
    result = heard(scores_of("show me qqzxqzzx flights to boston", lead=30), lm=travel_lm, unknown_penalty=-np.inf)
    assert result.text.startswith("show me")
    assert result.text.endswith("flights to boston")


def test_the_blank_is_checked_against_the_scores(vinsa, write, tmp_path):
    tokens = ["<s>", "<pad>", "</s>", "<unk>", *LETTERS[1:]]
    np.save(tmp_path / "u.npy", scores_of(SENTENCE, tokens))
    counted = write("dict.ltr.txt", "".join(f"{token} {900 - 7 * place}\n" for place, token in enumerate(tokens[4:])))
    for listed in write("tokens.txt", "\n".join(tokens)), counted:
        assert vinsa("decode", tmp_path / "u.npy", "--tokens", listed, "--no-lm")[1] == f"u {SENTENCE}\n"


def test_files_beside_the_vocabulary_name_the_blank_and_add_tokens(vinsa, write, tmp_path):
    tokens = ["[B]", "/", *LETTERS[2:]]
    np.save(tmp_path / "u.npy", scores_of(SENTENCE.replace(" ", "/"), [*tokens, "<s>", "</s>"]))
    write("tokenizer_config.json", json.dumps({"pad_token": "[B]", "word_delimiter_token": "/"}))
    write("added_tokens.json", json.dumps({"<s>": len(tokens), "</s>": len(tokens) + 1}))
    listed = write("vocab.json", json.dumps({token: column for column, token in enumerate(tokens)}))
    assert vinsa("decode", tmp_path / "u.npy", "--tokens", listed, "--no-lm")[1] == f"u {SENTENCE}\n"


@pytest.mark.parametrize(
    ("pieces", "expected"),
    [
        (["the", "tr@@", "ain", "le@@", "av@@", "es"], "the train leaves"),
        (["▁the", "▁caf", "<0xC3>", "<0xA9>", "▁open", "s"], "the café opens"),
        (["▁the", "▁cafe", "\u0301", "▁open", "s"], "the café opens"),
    ],
)
def test_pieces_become_words(pieces, expected):
    tokens = ["<blank>", *pieces]
    assert heard(scores_of(pieces, tokens), tokens, no_lm=True).text == unicodedata.normalize("NFC", expected)


def test_an_lm_over_pieces_is_used():
    tokens = ["<blank>", "▁the", "▁tr", "▁br", "ain", "▁le", "aves"]
    scores = scores_of(["▁the", ["▁br", "▁tr"], "ain", "▁le", "aves"], tokens)
    assert heard(scores, tokens, no_lm=True).text == "the brain leaves"
    assert heard(scores, tokens, lm=lm.train(["▁the ▁tr ain ▁le aves"] * 5 + ["▁br"])).text == "the train leaves"


def test_capitals_and_punctuation_are_kept_on_request():
    tokens = [*LETTERS, "H", "A", ",", "."]
    scores = scores_of("Hello, Anna.", tokens)
    assert heard(scores, tokens).text == "hello anna"
    assert heard(scores, tokens, model_spelling=True).text == "Hello, Anna."


def test_another_language_never_gets_the_english_lm_in_silence():
    tokens = ["<pad>", "|", *"абвгдеимнопрт"]
    with pytest.warns(VinsaWarning, match="no language model"):
        assert heard(scores_of("привет мир", tokens), tokens).text == "привет мир"


@pytest.mark.parametrize("method", ["kneser-ney", "vnsa"])
def test_general_english_backs_a_field(method):
    field = lm.train(["show me flights to boston", "show me fares"] * 3, method=method)
    scores = scores_of([*"the ", ["v", "w"], *"eather is fine"])
    assert heard(scores, lm=field, general_weight=0.1, unknown_penalty=-np.inf).text == "the weather is fine"
