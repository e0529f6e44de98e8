import json

import pytest

import lm
from tests.support import CLIP, CLIP_TEXT, DATA
from vinsa import (
    Recognizer,
    Rescorer,
    SessionPlan,
    VinsaWarning,
    read_transcripts,
    rescore_lattices,
    word_errors,
    write_lattice,
)

SPEECH = DATA / "speech"


class Spy(lm.LanguageModel):
    """Notes the earlier sentences that each new sentence is scored after."""

    def __init__(self, vocabulary):
        self.vocabulary, self.seen = vocabulary, []

    def start(self):
        return ""

    def condition(self, state, dialogue_state):
        self.seen.append((state.strip(), dialogue_state))
        return state

    def step(self, state, word):
        return -2.0, f"{state} {word}"


@pytest.fixture(scope="module")
def lattices(tmp_path_factory, english_model):
    folder = tmp_path_factory.mktemp("lattices")
    recognizer = Recognizer(lm.train(DATA / "train.txt", order=1), model=english_model)
    for result in recognizer.transcribe_all(SPEECH, keep_lattice=True):
        write_lattice(result, folder / f"{result.id}.slf")
    return folder


@pytest.mark.parametrize("jobs", [1, 4])
def test_a_speakers_session_remembers_its_own_hypotheses_only(travel_lm, english_model, jobs):
    spy = Spy(travel_lm.vocabulary)
    results = list(Recognizer(travel_lm, model=english_model, rescore=spy).transcribe_all(SPEECH, jobs=jobs))
    assert [seen for seen, _ in spy.seen] == [before for first in results[::2] for before in ("", f"{first.text} </s>")]


def test_listed_sessions_adapt_to_earlier_references_only(travel_lm, lattices):
    spy = Spy(travel_lm.vocabulary)
    plan = SessionPlan(
        sessions={"awb-1": "x", "rms-1": "x", "slt-2": "x"},
        references={"awb-1": "BOSTON", "rms-1": "denver", "slt-2": "miami"},
        dialogue_states={"rms-1": "ask"},
    )
    list(rescore_lattices(lattices, Rescorer(spy), plan=plan))
    assert {index: seen for index, seen in enumerate(spy.seen) if seen[0]} == {
        4: ("boston </s>", "ask"),
        7: ("boston </s> denver </s>", None),
    }


def test_a_session_by_hand(travel_lm, english_model):
    recognizer = Recognizer(travel_lm, model=english_model, cache=True)
    session = recognizer.new_session()
    first, second = (recognizer.transcribe(CLIP, session=session, nbest=1) for _ in range(2))
    assert first.text == second.text == CLIP_TEXT
    assert second.nbest[0].lm > first.nbest[0].lm == recognizer.transcribe(CLIP, nbest=1).nbest[0].lm


def test_another_vocabulary_is_warned_of(lattices):
    with pytest.warns(VinsaWarning, match="lacks words of the first pass"):
        results = list(rescore_lattices(lattices, Rescorer(lm.train(["quite other words"]))))
    assert [result.text for result in results] == [result.text for result in rescore_lattices(lattices)]


def test_the_trigram_mends_a_unigram_pass(vinsa, lattices, travel_arpa):
    def score(*options):
        return json.loads(vinsa("lattice", *options, lattices, "--ref", SPEECH, "--json")[1])

    oracle, tuned = score("oracle"), score("tune", "--rescore", travel_arpa)
    assert oracle["oracle_wer"] == tuned["wer"] < oracle["wer"]
    output = vinsa("lattice", "rescore", lattices, "--rescore", travel_arpa, "--cache")[1]
    heard = dict(line.split(" ", 1) for line in output.splitlines())
    assert word_errors(read_transcripts(SPEECH), heard).wer == pytest.approx(tuned["wer"])


def test_decoding_once_and_rescoring_later_equals_one_run(vinsa, travel_arpa, tmp_path):
    options = "--rescore", travel_arpa, "--cache", "--rescore-weight", 9, "--nbest", 3
    vinsa("decode", SPEECH, "--lm", travel_arpa, "--lattices", tmp_path / "all")
    assert vinsa("lattice", "prune", tmp_path / "all", "--beam", 99, "-o", tmp_path / "pruned")[0] == 0
    output = vinsa("decode", SPEECH, "--lm", travel_arpa, *options)[1]
    assert f"rms-2-1 {CLIP_TEXT}\n" in output
    assert vinsa("lattice", "rescore", tmp_path / "pruned", *options)[1] == output


def test_a_bad_lattice_does_not_stop_the_rest(vinsa, lattices, write):
    status, output, messages = vinsa("lattice", "rescore", write("bad.slf", "N=1"), lattices)
    assert status == 1
    assert len(output.splitlines()) == 8
    assert "bad.slf" in messages


def test_new_weights_choose_from_the_same_paths_that_tuning_saw(travel_lm, english_model):
    lattice = (
        Recognizer(lm.train(DATA / "train.txt", order=1), model=english_model)
        .transcribe(CLIP, keep_lattice=True)
        .lattice
    )
    seen, used = (
        Rescorer(travel_lm, cache=True, **weights).rescore(lattice).lattice for weights in ({}, {"lm_weight": 20})
    )
    assert used.lm_weight == 20
    assert used.edges.lm.tolist() == seen.edges.lm.tolist()
