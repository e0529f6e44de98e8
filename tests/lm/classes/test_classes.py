import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import lm
from lm.classes.definitions import read_classes
from lm.model import LanguageModel
from lm.text.corpus import read_corpus
from tests.support import CLIP, CLIP_TEXT, DATA, log_probability, random_sentences, state_after, total_probability
from vinsa import FileError, Recognizer, VinsaError

TEXT = ["fly to boston", "fly to boston", "fly to salt lake city", "pass the salt"]
CITIES = {"city": ["boston", "salt lake", "salt lake city", "denver"]}
OVERLAPPING = {"x": ["a", "a b", "b c d", "q"], "y": ["a b", "e"], "unseen": ["r s"]}


@pytest.mark.parametrize(
    "content",
    [
        "# places\n[city]\nboston\n\nsalt  lake city  # in utah\n[day]\nmonday\n",
        "city: boston, salt lake city\nday = monday\n",
        "city 0.5 boston\nday monday\ncity salt lake city\n",
    ],
)
def test_class_file_layouts(write, content):
    assert read_classes(write("c", content)) == {"city": [("boston",), ("salt", "lake", "city")], "day": [("monday",)]}


@pytest.mark.parametrize(
    ("content", "message"), [("boston\n", "line 1"), ("[a]\n[b]\nx\n", "a has no"), ("", "no classes")]
)
def test_bad_class_files(write, content, message):
    with pytest.raises(FileError, match=message):
        read_classes(write("c", content))


@pytest.mark.parametrize(
    ("weights", "expected"),
    [("uniform", [1 / 4] * 3), ("viterbi", [(2 + 0.5) / 5, (1 + 0.5) / 5, 0.5 / 5])],
)
def test_a_members_probability_is_the_labels_times_its_own(weights, expected):
    model = lm.train(TEXT, classes=CITIES, class_weights=weights, method="maximum-likelihood")
    found = [math.exp(model.log_probability(f"fly to {city}")) for city in ("boston", "salt lake city", "denver")]
    assert found == pytest.approx([3 / 4 * share for share in expected])


@pytest.mark.parametrize("method", ["kneser-ney", "katz", "vnsa"])
@given(seed=st.integers(0, 99), order=st.integers(1, 3))
def test_overlapping_classes_sum_to_one(method, seed, order):
    model = lm.train(random_sentences(seed, 12), classes=OVERLAPPING, method=method, order=order)
    history = random_sentences(seed + 1, 1, "abcdez")[0].split()
    assert total_probability(model, state_after(model, history)) == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_expansion_keeps_every_probability(order):
    model = lm.train(random_sentences(0), classes=OVERLAPPING, method="vnsa", order=order)
    text = read_corpus([*random_sentences(1, 20, "abcdeqz"), "r s a"])
    np.testing.assert_allclose(model.automaton().token_scores(text), LanguageModel.token_scores(model, text), atol=1e-5)
    assert lm.normalization_error(model.automaton()) < 1e-5


@pytest.mark.parametrize("method", ["kneser-ney", "vnsa"])
def test_a_member_added_later_is_recognised_without_retraining(method, english_model, tmp_path):
    text = [line for line in (DATA / "train.txt").read_text().splitlines() if "saturday" not in line]
    days = ["monday", "tuesday", "wednesday", "thursday", "friday", "sunday"]
    lm.save(lm.train(text, method=method, classes={"day": days}), tmp_path / "m")
    model = lm.load(tmp_path / "m")
    assert "saturday" not in model.vocabulary
    edited = model.with_classes({"day": [*days, "saturday"]})
    assert Recognizer(edited, model=english_model).transcribe(CLIP).text == CLIP_TEXT
    with pytest.raises(VinsaError, match="train it again"):
        model.with_classes({"month": ["may"]})


def test_phrases_are_found_by_mutual_information():
    random = np.random.default_rng(0)
    text = [" ".join(random.choice(["a", "b", "c", "d", "salt lake city", "new york"], 4)) for _ in range(200)]
    assert sorted(lm.find_phrases(text, 3)["salt_lake_city"]) == ["salt lake city"]
    assert "salt_lake_city" not in lm.find_phrases(text, 3, excluding={"x": ["lake"]})
    assert lm.train(text, order=1, phrases=3).log_probability("new york") > lm.train(text, order=1).log_probability(
        "new york"
    )


def test_exchange_recovers_word_classes():
    random, groups = np.random.default_rng(0), [["a", "b", "c"], ["d", "e"], ["f", "g", "h"]]
    text = [" ".join(random.choice(group) for group in groups * 2) for _ in range(100)]
    assert sorted(map(sorted, lm.find_clusters(text, 3).values())) == groups
    assert lm.perplexity(lm.train(text, clusters=3, order=4), text).perplexity < 3


def test_a_decision_tree_finds_a_distant_cause():
    random = np.random.default_rng(0)
    text = [f"{first} {random.choice(list('mn'))} {last}" for first, last in [("a", "x"), ("b", "y")] * 100]
    model = lm.train(text, method="decision-tree", clusters=6)
    assert math.exp(model.step(state_after(model, ["a", "m"]), "x")[0]) > 0.95
    assert math.exp(model.step(state_after(model, ["b", "m"]), "y")[0]) > 0.95


@given(st.integers(0, 99), st.integers(1, 50), st.integers(2, 4), st.integers(1, 9))
def test_a_decision_tree_sums_to_one(seed, count, order, clusters):
    model = lm.train(random_sentences(seed, count), method="decision-tree", order=order, clusters=clusters)
    assert lm.normalization_error(model) < 1e-5


@pytest.mark.parametrize("method", ["kneser-ney", "vnsa"])
def test_a_word_seen_only_inside_members_is_possible_alone(method):
    model = lm.train(
        ["to las vegas", "to rome"] * 3, method=method, classes={"city": ["las vegas", "rome", "new york"]}
    )
    assert all(np.isfinite(log_probability(model, f"to {word}")) for word in ("vegas", "york"))
    assert total_probability(model, model.start()) == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("method", ["kneser-ney", "vnsa"])
def test_a_word_of_a_member_added_later_can_stand_alone(method):
    model = lm.train(["fly to boston", "fly home"], classes={"city": ["boston"]}, method=method)
    for edited in (
        model.with_classes({"city": ["boston", "las vegas"]}),
        model.with_members({"city": {("las", "vegas"): 1}}),
    ):
        assert -40 < edited.log_probability("fly vegas") < edited.log_probability("fly las vegas")
        assert lm.normalization_error(edited.skeleton) < 1e-5


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
def test_a_one_pass_mixture_is_an_ngram_close_to_the_exact_one(monkeypatch):
    monkeypatch.setattr("lm.building.mixing._DRAWN_WORDS", 200_000)
    models = [lm.train(DATA / "train.txt", classes=DATA / "classes.txt"), lm.train(DATA / "train.txt")]
    merged, exact = lm.mix(models, one_pass=True), lm.mix(models)
    assert merged.is_ngram
    assert set(merged.vocabulary) == set(exact.vocabulary)
    assert lm.perplexity(merged, DATA / "dev.txt").perplexity == pytest.approx(
        lm.perplexity(exact, DATA / "dev.txt").perplexity, rel=0.04
    )


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
def test_pruning_keeps_the_tags_of_rules():
    model = lm.train(DATA / "train.txt", rules=DATA / "travel.gram")
    assert list(lm.prune(model, threshold=1e-4).tagged_rules) == list(model.tagged_rules) == ["request"]
