import itertools

import numpy as np
import pytest

import lm
from acoustic import CtcModel
from tests.support import DATA, corpus, log_probability
from tests.vinsa.ctc_support import LETTERS, scores_of
from vinsa import Aligner, Recognizer, SearchOptions, VinsaError

OPEN = {"beam": 1e4, "max_active": 100_000, "unknown_penalty": -np.inf}
SAID = "is there anything cheaper on saturday"


def exhaustive_scores(scores, tokens, text_of):
    """The best score of every text, over every path."""
    best = {}
    for path in itertools.product(range(len(tokens)), repeat=len(scores)):
        text = text_of([tokens[token] for token, _ in itertools.groupby(path) if token])
        best[text] = max(best.get(text, -np.inf), sum(row[token] for row, token in zip(scores, path, strict=True)))
    return best


def joined_letters(names):
    return " ".join("".join(names).replace("|", " ").split())


def joined_pieces(names):
    return " ".join("".join(names).replace("▁", " ").split())


@pytest.mark.parametrize("order", [1, 2])
@pytest.mark.parametrize(
    ("tokens", "text_of"),
    [(["<pad>", "|", "a", "b"], joined_letters), (["<blk>", "▁a", "▁b", "a", "ab"], joined_pieces)],
)
def test_an_open_beam_equals_exhaustive_viterbi(tokens, text_of, order, monkeypatch):
    monkeypatch.setattr("decoder.search.ctc_search._DROPPING_COST", 0.0)
    words = ["a", "b", "aa", "ab", "ba", "aab", "baa"]
    random = np.random.default_rng(order)
    model = lm.train(
        [*words, *(" ".join(random.choice(words, 3)) for _ in range(9))], order=order, method="witten-bell"
    )
    options = SearchOptions(lm_weight=0.8, word_penalty=0.5, lattice_beam=1e3, **OPEN)
    recognizer = Recognizer(model, model=CtcModel(tokens), options=options)
    for _ in range(12):
        scores = random.normal(0, 3, (11 - len(tokens), len(tokens)))
        totals = {
            text: score + 0.8 * log_probability(model, text) + 0.5 * len(text.split())
            for text, score in exhaustive_scores(scores.tolist(), tokens, text_of).items()
            if set(text.split()) <= set(words)
        }
        assert totals[recognizer.transcribe(scores).text] == pytest.approx(max(totals.values()), abs=1e-3)


def test_real_scores_give_their_sentence():
    tokens = [*" abcdefghijklmnopqrstuvwxyz'"]
    assert Recognizer(model=CtcModel(tokens)).transcribe(corpus("ctc/letters.npy")).text == (
        "i have a good deal of will you remember and what i have set my mind upon no doubt i shall some day achieve"
    )


@pytest.fixture(scope="module")
def letters(travel_lm):
    return Recognizer(travel_lm, model=CtcModel(LETTERS))


def test_the_lm_mends_a_letter_and_words_are_timed(letters):
    result = letters.transcribe(scores_of([*"is there anything ch", ["i", "e"], *"aper"]), nbest=2)
    assert result.text == result.nbest[0].text == "is there anything cheaper"
    assert (result.words[1].start, result.words[1].end) == pytest.approx((0.09, 0.33), abs=0.021)
    assert result.words[1].confidence > 0.9


def test_a_name_outside_the_lm_is_spelled_out(letters, travel_lm):
    scores = scores_of("a flight to zagreb on monday")
    assert letters.transcribe(scores).text == "a flight to zagreb on monday"
    closed = Recognizer(travel_lm, model=CtcModel(LETTERS), options=SearchOptions(unknown_penalty=-np.inf))
    assert "zagreb" not in closed.transcribe(scores).text


@pytest.mark.parametrize(
    ("tokens", "spelled", "text"),
    [
        (["<blk>", "▁the", "▁c", "at", "s", "▁"], ["▁the", "▁c", "at", "s"], "the cats"),
        (["[PAD]", "the", "c", "##at", "##s"], ["the", "c", "##at", "##s"], "the cats"),
        (["<pad>", "|", *"ДАНЕТ"], "ДА НЕТ", "да нет"),  # noqa: RUF001
    ],
)
def test_pieces_and_other_scripts_need_no_dictionary(tokens, spelled, text):
    recognizer = Recognizer(lm.train([text], order=1), model=CtcModel(tokens))
    assert recognizer.transcribe(scores_of(spelled, tokens)).text == text


def test_phones_take_a_dictionary(write):
    tokens, entries = ["<blk>", "p", "t", "a"], write("words.dict", "pa p a\ntata t a t a\n")
    recognizer = Recognizer(lm.train(["pa tata"], order=1), model=CtcModel(tokens), dictionary=entries)
    assert recognizer.transcribe(scores_of("tatapa", tokens)).text == "tata pa"


@pytest.mark.parametrize("options", [{"method": "vnsa"}, {"classes": DATA / "classes.txt"}])
def test_other_language_models_and_caches(options):
    recognizer = Recognizer(lm.train(DATA / "train.txt", **options), model=CtcModel(LETTERS), cache=True)
    assert recognizer.transcribe(scores_of(SAID)).text == SAID


def test_a_grammar_tags_and_refuses():
    recognizer = Recognizer(grammar=DATA / "travel.gram", model=CtcModel(LETTERS))
    result = recognizer.transcribe(scores_of("can i rent a car in denver"))
    assert result.matched is True
    assert [tag.text for tag in result.tags] == ["denver"]
    assert recognizer.transcribe(scores_of("the quick brown fox jumps over it")).matched is False


def test_a_boost_tips_the_balance(travel_lm):
    scores, model = scores_of([*"a flight to b", ["a", "o"], *"ston"]), CtcModel(LETTERS)
    assert Recognizer(travel_lm, model=model).transcribe(scores).text.endswith("boston")
    assert Recognizer(travel_lm, model=model, words={"baston": 1e5}).transcribe(scores).text.endswith("baston")


def test_a_stream_of_scores_ends_utterances_at_pauses(letters):
    pause = np.tile(scores_of(""), (30, 1))
    scores, stream = np.concatenate([scores_of(SAID), pause, scores_of("a flight to boston")]), letters.stream()
    results = [result for chunk in np.array_split(scores, 25) for result in stream.feed(chunk)] + stream.finish()
    assert [result.text for result in results if result.final] == [SAID, "a flight to boston"]


def test_scores_of_any_length(letters):
    assert letters.transcribe(np.tile(scores_of(SAID + " "), (60, 1))).text == " ".join([SAID] * 60)
    assert letters.transcribe(np.zeros((0, len(LETTERS)))).text == ""


def test_alignment_times_and_doubts():
    words = Aligner(model=CtcModel(LETTERS)).align(scores_of("is there a bus"), "Is there a cow?").words
    assert [word.word for word in words] == ["Is", "there", "a", "cow?"]
    assert (words[1].start, words[1].end) == pytest.approx((0.09, 0.33))
    assert [word.confidence > 0.5 for word in words] == [True, True, True, False]


def test_adaptation_is_refused(travel_lm):
    with pytest.raises(VinsaError, match="adapt"):
        Recognizer(travel_lm, model=CtcModel(LETTERS), adapt=True)


def test_a_piece_that_was_clearly_written_is_not_dropped_for_the_lm():
    tokens = ["<blk>", "▁go", "▁la", "▁guardia"]
    scores = np.full((7, 4), -20.0)
    scores[:, 0] = 0
    for frame, token in (1, 1), (3, 2), (5, 3):
        scores[frame, [0, token]] = -4, 0
    model = lm.train(["go la"] * 3000 + ["guardia"], order=2, method="witten-bell")
    assert log_probability(model, "go la") - log_probability(model, "go la guardia") > 4 / 0.6
    assert Recognizer(model, model=CtcModel(tokens)).transcribe(scores).text == "go la guardia"


def test_an_lm_s_spelled_letters_are_reached_from_one_piece():
    scores = 12 * np.eye(3)[[0, 1, 0, 2, 0, 0, 0]]
    model = lm.train(["to j f k"] * 20, order=2, method="witten-bell")
    assert Recognizer(model, model=CtcModel(["<blk>", "▁to", "▁jfk"])).transcribe(scores).text == "to j f k"
