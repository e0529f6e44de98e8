"""A researcher's own class, another recogniser's output, learning curves, and giving a row again."""

import math
import shlex

import pytest

from tests.support import DATA
from vinsa import VinsaError, ablate, read_transcripts, word_errors

UNIFORM = """import math, lm
class Uniform(lm.LanguageModel):
    vocabulary = lm.Vocabulary(open({text!r}).read().split())
    def start(self):
        return None
    def step(self, state, word):
        return -math.log({size}), state
"""
TEXTS = {"train": DATA / "train.txt", "test": DATA / "test.txt"}


def test_an_own_class_runs_only_with_leave_and_again_when_its_file_changes(write, tmp_path):
    recipe = write("r.toml", f'test = "{DATA}/test.txt"\n[[system]]\nlm = "mine.py:Uniform"\n')
    for size in 500, 7000:
        write("mine.py", UNIFORM.format(text=str(DATA / "test.txt"), size=size))
        (result,) = ablate(recipe, tmp_path / "out", jobs=1, allow_code=True)
        assert result.perplexity == pytest.approx(size)
    with pytest.raises(VinsaError, match="allow-code"):
        ablate(recipe, tmp_path / "out")


def test_a_dictionary_may_hold_models(travel_lm, tmp_path):
    systems = [{"name": "trained"}, {"name": "given", "lm": travel_lm}]
    results = ablate({**TEXTS, "system": systems}, tmp_path, jobs=1)
    assert results[0].perplexity == pytest.approx(results[1].perplexity)
    assert [row["name"] for row in results.table()] == ["trained", "given"]
    assert "<table" in results._repr_html_()


def test_a_learning_curve_against_the_order(tmp_path):
    ablate({**TEXTS, "system": [{"train_share": [0.3, 1.0], "order": [1, 2]}]}, tmp_path, jobs=1)
    row = next(
        line for line in (tmp_path / "table.md").read_text().splitlines() if line.startswith("| train\\_share 1")
    )
    unigram, bigram = map(float, row.strip("| ").split("|")[1:])
    assert bigram < unigram < math.inf


def test_another_recogniser_gets_a_row_and_ours_can_be_given_again(write, tmp_path, vinsa, monkeypatch):
    said = read_transcripts(DATA / "speech")
    theirs = write("theirs.txt", "".join(f"{key} {text.partition(' ')[2]}\n" for key, text in said.items()))
    systems = [{"name": "ours", "order": 1, "lm_weight": 25, "check_beam": False}, {"name": "x", "hypotheses": theirs}]
    recipe = {"train": DATA / "train.txt", "test_audio": DATA / "speech", "system": systems}
    ours, other = ablate(recipe, tmp_path / "out", jobs=1)
    assert other.deletions == len(said)
    assert other.wer_difference == pytest.approx(other.wer - ours.wer)
    monkeypatch.chdir(tmp_path / "out")
    lines = vinsa(*shlex.split(ours.command)[1:])[1].splitlines()
    assert 0 < ours.wer == word_errors(said, {line.split()[0]: line.partition(" ")[2] for line in lines}).wer
