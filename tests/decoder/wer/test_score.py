import json
import re
import subprocess

import jiwer
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.support import corpus, peer_command, random_sentences
from vinsa import VinsaError, word_errors

words = st.lists(st.sampled_from("abcd"), max_size=12).map(" ".join)


def counts(errors):
    return errors.words, errors.substitutions, errors.deletions, errors.insertions


@given(words.filter(bool), words)
def test_errors_agree_with_jiwer_and_alignments_keep_every_word(reference, hypothesis):
    errors, peer = word_errors(reference, hypothesis), jiwer.process_words(reference, hypothesis)
    assert errors.errors == peer.substitutions + peer.deletions + peer.insertions
    said, heard = zip(*errors.alignments["1"], strict=True)
    assert " ".join(filter(None, said)) == reference
    assert " ".join(filter(None, heard)) == hypothesis


def test_counts_agree_with_sclite(write):
    sets = [random_sentences(seed, 200, "abcdefghij", 5) for seed in (1, 2)]
    paths = [
        write(name, "".join(f"{text} (s_{n})\n" for n, text in enumerate(texts)))
        for name, texts in zip("rh", sets, strict=True)
    ]
    command = [peer_command("sctk"), "sclite", "-r", paths[0], "-h", paths[1], "-i", "rm", "-o", "pra", "stdout"]
    found = re.findall(r"#I\) \d+ (\d+) (\d+) (\d+)", subprocess.check_output(command, text=True))
    assert counts(word_errors(*sets))[1:] == tuple(sum(map(int, column)) for column in zip(*found, strict=True))


def test_sclites_own_sample(vinsa):
    folder = corpus("formats/sclite")
    result = json.loads(vinsa("wer", folder / "csrnab.ref", folder / "csrnab.hyp", "--json")[1])
    assert [result[name] for name in ("words", "substitutions", "deletions", "insertions")] == [1406, 131, 12, 26]


@pytest.mark.parametrize(
    ("hypothesis", "expected"),
    [("a b c e", (4, 0, 0, 0)), ("a d e", (3, 0, 0, 0)), ("a e", (2, 0, 0, 0)), ("a d d e f", (3, 0, 0, 2))],
)
def test_alternatives(hypothesis, expected):
    assert counts(word_errors("a { b c / d / @ } e", hypothesis)) == expected


LAYOUTS = {
    "kaldi": "s1-2 go home\ns1-1 Show me flights\n",
    "trn": "show me flights (s1-1)\ngo home (s1-2)\n",
    "sphinx": "<s> SHOW ME(2) FLIGHTS </s> (s1-1)\r\n<s> GO <sil> HOME </s> (s1-2)\r\n",
    "plain": "show me flights\n\ngo home\n",
}


@pytest.mark.parametrize("reference", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize(
    "hypothesis",
    [
        "s1-1 show the flights\ns1-2 go\n",
        "show the flights (s1-1 -4310)\ngo (s1-2 -99)\n",
        '{"id": "s1-1", "text": "show the flights"}\n{"id": "s1-2", "text": "go"}\n',
    ],
)
def test_every_layout_gives_the_same_counts(vinsa, write, reference, hypothesis):
    status, output, _ = vinsa("wer", write("ref", reference), write("hyp", hypothesis), "--json")
    result = json.loads(output)
    assert status == 0
    assert result["wer"] == 40
    assert result["words"] == 5
    assert result["substitutions"] == 1
    assert result["deletions"] == 1


def test_plain_lines_keep_their_first_words(vinsa, write):
    _, output, messages = vinsa("wer", write("r", "show me\ngo home\n"), write("h", "show me\ngo on\n"))
    assert "1 errors in 4 words" in output
    assert "--layout kaldi" in messages


def test_missing_unexpected_and_empty(vinsa, write):
    _, output, messages = vinsa("wer", write("r", "u1 a b\nu2\nu3 c\n"), write("h", "u2 x\nu3 c\nu4 y\n"), "--json")
    result = json.loads(output)
    assert result["deletions"] == 2
    assert result["insertions"] == 1
    assert result["missing"] == ["u1"]
    assert result["unexpected"] == ["u4"]
    assert "missing u1" in messages
    assert json.loads(vinsa("wer", write("r", "u1 a b\n"), write("h", ""), "--json")[1])["wer"] == 100


def test_report_sections(vinsa, write):
    reference, hypothesis = write("text", "u1 a b c\nu2 b\nu3 d\n"), write("h", "u1 a x c y\nu2 x\nu3 d\n")
    write("utt2spk", "u1 ann\nu2 bob\nu3 bob\n")
    output = vinsa("wer", reference, hypothesis, "--alignments", "--speakers", "--confusions", 1)[1]
    assert "REF: a b c *\nHYP: a x c y\n       S   I\n" in output
    assert re.search(r"bob +2 +2 +1 +0 +0 +50.00", output)
    assert re.search(r"b -> x +2\n\nWER 60.00%", output)
    assert "Sentence errors 66.67% (2 of 3)" in output


@pytest.mark.parametrize(
    ("reference", "hypothesis", "message"),
    [
        ("u1 a\nu1 b\n", "u1 a\n", "line 2: the id 'u1' is used twice"),
        ("u1 a\n", "v1 a\n", "none of its ids"),
        ("a b\na c\na d\n", "a b\n", "it has 1 utterances"),
        ("", "u1 a\n", "no references"),
        ("a { b / c (u1)\n", "a (u1)\n", "brace"),
    ],
)
def test_files_that_cannot_be_scored(vinsa, write, reference, hypothesis, message):
    status, _, messages = vinsa("wer", write("r", reference), write("h", hypothesis))
    assert status == 2
    assert message in messages


def test_lists_must_match_and_case_can_count():
    with pytest.raises(VinsaError, match="2 references but 1"):
        word_errors(["a", "b"], ["a"])
    assert word_errors("A b", "a b", keep_case=True).wer == 50
