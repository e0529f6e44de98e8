import math

import numpy as np
import pytest

import lm
from decoder.lattice.gaps import GapLengths
from decoder.lattice.graph import SENTENCE_END, Lattice, make_edges
from tests.support import CLIP, CLIP_TEXT, DATA
from vinsa import Recognizer, Rescorer, SessionPlan, tune_rescoring, write_lattice

pytestmark = pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")


def chain(text, seconds=0.3):
    """A lattice of one path."""
    words, nodes = text.split(), np.arange(len(text.split()) + 2)
    scores = np.full(len(words) + 1, -9.0)
    edges = make_edges(nodes[:-1], nodes[1:], np.array([*range(len(words)), SENTENCE_END]), scores, scores)
    return Lattice(words, seconds * nodes, edges, 7.5, 0)


def second_time(rescorer, text, corrected=False):
    session = rescorer.new_session()
    rescorer.rescore(chain(text), session=session)
    if corrected:
        session.correct(text)
    return rescorer.rescore(chain(text), session=session, nbest=1).nbest[0].lm


def test_the_cache_scale_applies_until_there_is_a_correction(travel_lm):
    text = "denver cheaper boston"
    none, usual, full = (second_time(Rescorer(travel_lm, cache=True, cache_scale=scale), text) for scale in (0, 0.3, 1))
    assert travel_lm.log_probability(text) < none < usual < full
    assert none < second_time(Rescorer(travel_lm, cache=True), text, corrected=True)


def test_caches_learn_a_word_that_the_model_lacks(travel_lm):
    model = lm.mix([lm.with_cache(travel_lm), travel_lm])
    state = model.in_session(model.start(), 0.3)
    first, state = model.step(state, "zyxel")
    assert first == -math.inf < model.step(state, "zyxel")[0]
    assert sum(
        math.exp(model.step(state, word)[0]) for word in [*model.vocabulary.words[1:], "zyxel"]
    ) == pytest.approx(1)
    assert second_time(Rescorer(travel_lm, cache=True), "zyxel") > second_time(Rescorer(travel_lm), "zyxel") + 1


def test_a_corrected_word_is_heard_from_then_on(english_model):
    without = lm.train([line for line in (DATA / "train.txt").read_text().splitlines() if "cheaper" not in line])
    recognizer = Recognizer(without, model=english_model, learn_words=True, cache=True)
    session = recognizer.new_session()
    assert recognizer.transcribe(CLIP, session=session).text != CLIP_TEXT
    session.correct(CLIP_TEXT)
    assert recognizer.transcribe(CLIP, session=session).text == CLIP_TEXT
    plan = SessionPlan(sessions={"a": "one", "b": "one", "c": "two"}, references=dict.fromkeys("abc", CLIP_TEXT))
    results = recognizer.transcribe_all(dict.fromkeys("abc", CLIP.read_bytes()), plan=plan, jobs=2)
    assert [result.text == CLIP_TEXT for result in results] == [False, True, False]


def test_rescoring_can_sum_a_vnsas_paths():
    model, text = lm.train(DATA / "train.txt", method="vnsa", beta=0.7), "show me flights to boston"
    best, summed = (
        Rescorer(model, sum_paths=learns).rescore(chain(text), nbest=1).nbest[0].lm for learns in (False, True)
    )
    assert summed == pytest.approx(model.log_probability(text))
    assert summed > best + 0.5


def test_tuning_gives_a_scale_only_for_caches_of_recognised_words(travel_lm, tmp_path):
    write_lattice(chain("to boston"), tmp_path / "a.slf")
    said, cached = {"a": "to boston"}, Rescorer(travel_lm, cache=True)
    assert tune_rescoring(tmp_path, said, cached).cache_scale == 0
    assert tune_rescoring(tmp_path, said, cached, plan=SessionPlan(references=said)).cache_scale is None


def test_the_length_of_speech_bounds_the_words_of_a_gap():
    gaps = GapLengths(chain("go to the big red barn by the old mill now"), 40)
    assert gaps.before(0) == range(1)
    assert all(words in gaps.before(words) for words in range(1, 12))
    assert gaps.before(10).start > 3
    assert gaps.before(2).stop < 7
