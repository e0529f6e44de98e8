"""`vinsa wer` on files as people have them. Expected values are (errors, reference words)."""

import json
import re
import subprocess
import tracemalloc

import jiwer
import numpy as np
import pytest

from tests.support import peer_command, random_sentences
from vinsa import VinsaError, word_errors

LINES = "turn on the light\n{}\nopen the door\nwhat time is it\n"
CTM = "rec 1 0.1 0.3 {} 1.0\nrec 1 0.5 0.3 {}\n"


@pytest.fixture
def score(vinsa, write):
    def run(reference, hypothesis, *options, names=("ref", "hyp")):
        status, output, messages = vinsa(
            "wer", write(names[0], reference), write(names[1], hypothesis), "--json", *options
        )
        assert status == 0, messages
        return (json.loads(output)["errors"], json.loads(output)["words"]), messages

    return run


@pytest.mark.parametrize(
    ("reference", "hypothesis", "expected"),
    [
        (LINES.format("close the window"), LINES.format(""), (3, 14)),
        (LINES.format(""), LINES.format("uh huh"), (2, 11)),
        (LINES.format("close it") + "\n\n", LINES.format(""), (2, 13)),
        ("3 tickets to boston\n2 flights to denver", "three tickets to boston\ntwo flights to denver", (2, 8)),
        ("3 tickets\n2 flights", "3 tickets\n2 fights", (1, 4)),
        ("10:30 is fine", "ten thirty is fine", (0, 4)),
        ("yes\nno\nup\ndown\nleft\nright\non\noff\ngo", "yes\nno\nup\ndown\nleft\nright\non\nof\ngo", (1, 9)),
        ("1 go home\n2 stay here\n3 come", "1 go home\n2 stay there\n3 come", (1, 5)),
        ("go home now", "meeting go home now", (0, 3)),
        ("go home now", "take_(1) go home", (1, 3)),
        ("go home now", "go home now (take_(1))", (0, 3)),
        ("go home\nstay here", "intro go home\noutro stay", (1, 4)),
        ("go home", "uh go home", (1, 2)),
        ("go home", "no home", (1, 2)),
        ("meeting go home\nintro stay", "intro stay\nmeeting go", (1, 3)),
        ("u1 go home", '{"id": "u1", "text": "go", "final": false}\n{"id": "u1", "text": "go home"}', (0, 2)),
        ("go home", "1\n00:00:00,100 --> 00:00:01,000\ngo\n\n2\n00:00:01,100 --> 00:00:02,000\nhome\n", (0, 2)),
        ("id\ttext\na1\tgo home", "a1 go on", (1, 2)),
        ('Text,ID\n"go home",a1\nstay,a2', "a2 stay\na1 go", (1, 3)),
        ("a1,go home\na2,stay", "go home\nstay", (0, 3)),
        (CTM.format("go", "home"), CTM.format("no", "foam"), (2, 2)),
        ("rec A spk 0.0 2.0 <o,f0,male> go home", CTM.format("no", "foam"), (2, 2)),
        ("rec 1 spk 2.0 3.0 home\nrec 1 spk 0.0 2.0 go", "rec go home", (0, 2)),
        ("rec go home", CTM.format("go", "home"), (0, 2)),
        ("a { b / { c / d } e } (s_1)", "a d e (s_1)", (0, 3)),
        ("i am a (farmer) (s_1)\na d @ e (s_2)", "i am a farmer (s_1)\na d e (s_2)", (0, 7)),
    ],
)
def test_no_word_is_an_id_and_no_id_a_word(score, reference, hypothesis, expected):
    assert score(reference, hypothesis)[0] == expected


def test_a_guess_is_reported_and_does_not_depend_on_the_files_nearby(score, write):
    assert "--layout plain" in score("go home", "meeting go home")[1]
    assert score("go home", "the go home", "--layout", "plain,kaldi") == ((0, 2), "")
    without_recording = score("go home", "the go home")
    write("the.wav", "")
    assert score("go home", "the go home") == without_recording
    assert without_recording[0] == (1, 2)


def test_lines_that_cannot_be_matched_are_refused(vinsa, write):
    status, _, messages = vinsa("wer", write("r", LINES.format("close it")), write("h", LINES.replace("{}\n", "")))
    assert status == 2
    assert "--layout" in messages


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("Hello, world. It\u2019s fine!", "hello world it's fine"),
        ("Mr. Li paid $25 on May 3rd [cough]", "mister li paid twenty five dollars on may third"),
        ("Dr Li has 105 well-kept cafés", "doctor li has one hundred and five well kept cafés"),
        ("नमस्ते, दुनिया।", "नमस्ते दुनिया"),
    ],
)
def test_normalising(score, written, spoken):
    assert score(f"u1 {written}", f"u1 {spoken}", "--no-normalize")[0][0] > 0
    (errors, _), messages = score(f"u1 {written}", f"u1 {spoken}")
    assert errors == 0
    assert messages == ""


def test_characters(score):
    assert score("u1 今天天气很好", "u1 今天天汽很好")[0] == (1, 6)
    assert score("u1 今天天气很好。", "u1 今天 天汽 很好", "--cer", "--normalize") == ((1, 6), "")
    assert word_errors("the cat sat", "a cats at", cer=True).wer == pytest.approx(
        100 * jiwer.cer("the cat sat", "a cats at")
    )
    assert word_errors("a { big / @ } cat", "a cat", cer=True).errors == 0


def test_token_lists():
    errors = word_errors([["new york", "{"], [1, 2]], [("new", "york", "{"), np.array([1, 2])])
    assert errors.words == 4
    assert errors.substitutions == 1
    assert errors.insertions == 1
    with pytest.raises(VinsaError, match="list of tokens"):
        word_errors([None], ["a"])


@pytest.mark.parametrize("seed", range(3))
def test_stm_and_ctm_give_sclites_counts(vinsa, write, seed):
    random, stm, ctm = np.random.default_rng(seed), [], []
    for track in "one A", "one B", "two A":
        for number, text in enumerate(random_sentences(random.integers(99), 12, "abcdefghijklmnop", 3)):
            text = "IGNORE_TIME_SEGMENT_IN_SCORING" if number == 5 else text
            stm.append(f"{track} s{number % 2} {3 * number + 1}.00 {3 * number + 3}.00 <o> {text}\n")
        times = np.sort(random.choice(400, 25, replace=False)) / 10
        ctm += [f"{track} {time:.2f} 0.08 {random.choice(list('abcd'))}\n" for time in times]
    reference, hypothesis = write("r.stm", "".join(stm)), write("h.ctm", "".join(ctm))
    command = [peer_command("sctk"), "sclite", "-r", reference, "stm", "-h", hypothesis, "ctm", "-o", "pra", "stdout"]
    found = re.findall(r"#I\) \d+ (\d+) (\d+) (\d+)", subprocess.check_output(command, text=True))
    result = json.loads(vinsa("wer", reference, hypothesis, "--json")[1])
    assert [result[name] for name in ("substitutions", "deletions", "insertions")] == np.sum(np.int_(found), 0).tolist()


def test_a_ctm_is_scored_against_the_segments_that_it_came_from(vinsa, write):
    write("set/wav.scp", "rec rec.wav")
    write("set/segments", "u1 rec 0 0.45\nu2 rec 0.45 1")
    folder = write("set/text", "u1 go\nu2 home").parent
    result = json.loads(vinsa("wer", folder, write("h", CTM.format("go", "on")), "--json")[1])
    assert result["errors"] == 1
    assert result["words"] == 2
    assert result["sentence_errors"] == 1


def noisy_copy(length):
    random = np.random.default_rng(length)
    said = random.integers(0, 300, length).astype(str)
    heard = np.where(random.random(length) < 0.15, "x", said)[random.random(length) > 0.05]
    return " ".join(said), " ".join(heard)


def test_a_long_utterance_takes_linear_memory():
    said, heard = noisy_copy(60_000)
    tracemalloc.start()
    errors, peak = word_errors(said, heard), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert errors.wer == pytest.approx(100 * jiwer.wer(said, heard))
    assert peak < 40e6


def test_halving_a_reference_with_choices_changes_no_count(monkeypatch):
    said, heard = noisy_copy(400)
    said = re.sub(r"\b(\d*7) (\d+)", r"{ \1 / x { y / @ } } \2", said)
    whole = word_errors(said, heard)
    monkeypatch.setattr("decoder.wer.choices._STORED_CELLS", 50)
    halved = word_errors(said, heard)
    assert halved.errors == whole.errors
    assert halved.substitutions == whole.substitutions
    assert " ".join(word for _, word in halved.alignments["1"] if word) == heard
