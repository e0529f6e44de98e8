"""The one chooser of layouts, on made-up files and on real text."""

import json
import random

import pytest

import lm
from lm.transcripts.files import sentence_lines
from tests.support import DATA, corpus
from vinsa import FileError, read_sentences, read_transcripts, score_transcripts
from vinsa_support.files.text import read_lines

PROSE = "atis/train.txt ptb/valid.txt.gz wikitext-2/valid.txt.gz brown/valid.txt.gz novels/valid.txt.gz"
SPEECH = "an4/train arctic/test atis/test commonvoice/test digits/test keywords/test librispeech/test timit commands"


def runs(lines, seed, count=40):
    generator = random.Random(seed)
    for _ in range(count):
        length = min(round(2 * 250 ** generator.random() ** 2), len(lines))
        start = generator.randrange(len(lines) - length + 1)
        yield lines[start : start + length]


def prose(name):
    return [line for _, line in read_lines(corpus(name)) if line]


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
@pytest.mark.parametrize("name", PROSE.split())
def test_real_prose_keeps_every_word(write, name):
    for lines in runs(prose(name), name):
        assert list(sentence_lines(write("a.txt", "\n".join(lines)))) == lines


@pytest.mark.parametrize("speech", [*SPEECH.split(), "coffee/test"])
def test_real_ids_and_nothing_else_are_dropped(write, speech):
    ids = [
        line.split()[0]
        for _, line in read_lines(corpus(speech) / "wav.scp" if speech != "atis/test" else corpus(speech) / "text")
    ]
    generator = random.Random(speech)
    texts = [prose(name) for name in PROSE.split()[:4]]
    for keys in runs(ids, speech):
        text = generator.choice(texts)
        start = generator.randrange(len(text) - len(keys))
        lines = text[start : start + len(keys)]
        path = write("a.txt", "\n".join(map(" ".join, zip(keys, lines, strict=True))))
        assert list(sentence_lines(path)) == lines


@pytest.mark.parametrize(
    "lines",
    [
        ["thanks", "Please give your city, name, text, and so on.", "we will call you"],
        ["name, text", "is what the form says"],
        ["id,text"],
        ["e4 is good", "d4 is slower", "c4 is english", "b3 is rare"],
        ["b12 is a vitamin", "mp3 files are small", "h2o is water"],
        ["1990 was dry", "1991 was wet"],
        ["The Album ( 1999 )", "The Other ( 2001 )"],
        ["3.5 million came", "2.1 million left", "7.7 million stayed"],
    ],
)
def test_words_that_look_like_something_else_are_kept(write, lines):
    assert read_sentences(write("a.txt", "\n".join(lines))) == lines


@pytest.mark.parametrize(
    "content",
    [
        "8kc-1-01 go home\n8lh-5-06 stay",
        "a1 /data/a1.flac 1250.5 go home\na2 a2.wav 900 stay",
        '#!MLF!#\n"*/a.lab"\ngo\nhome\n.\n"*/b.rec"\n0 100 SENT-START -1.5\n100 900 stay -20.5\n900 990 sil\n.',
        '#!MLF!#\n"a.rec"\n0 1 g -1 go\n1 2 ow -1\n2 3 hh -1 home\n///\nno\n.\n"b.rec"\nstay\n.',
        "Clip,Reference\na.wav,go home\nb.wav,stay",
        "Recording number,Transcript\nr001,go home\nr002,stay",
        'id\ttext\na\t"go\thome"\nb\tstay',
        "0.00 1.50 go home\n1.50 2.00 stay",
        "[00:00.000 --> 00:01.500] go home\n[00:01.500 --> 00:02.000] stay",
        "WEBVTT\n\n00:00.1 --> 00:01.0\n&lrm;go <ruby>home<rt>hohm</rt></ruby>\n\n00:01.1 --> 00:02.0\nstay",
        json.dumps({"text": "go home\nstay"}),
    ],
)
def test_other_tools_files_give_only_their_words(write, content):
    assert list(filter(None, read_sentences(write("a.txt", content)))) == ["go home", "stay"]


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.txt", "b6 is low\nb12 is high", "--layout"),
        ("a.txt", "{\\rtf1\\ansi go home}", "RTF"),
        ("a.txt", "<!DOCTYPE html>\n<p>go home</p>", "HTML"),
        ("a.docx", b"PK\x03\x04\x14\0\x06\0", "Word"),
        ("a.fileids", "an4/fash/an251\nan4/fash/an253", "fileids"),
        ("a.txt", "u1 a.wav go home\nu2 b.wav stay", "column of paths"),
        ("a.txt", "u1 0.5 1.5 go home\nu2 1.5 2.5 stay", "column of times"),
        ("a.csv", "Stimulus,Response\na.wav,go home\nb.wav,stay", "header are not known"),
        ("a.csv", "id,text\n", "no rows"),
    ],
)
def test_what_cannot_be_told_is_refused_by_its_cause(write, name, content, cause):
    with pytest.raises(FileError, match=cause):
        read_sentences(write(name, content))


def test_a_named_layout_settles_it_everywhere(vinsa, write):
    path = write("a.txt", "b6 is low\nb12 is high")
    assert read_transcripts(path, layout="kaldi") == {"b6": "is low", "b12": "is high"}
    model = lm.train(path, layout="plain", method="witten-bell")
    assert lm.perplexity(model, path, layout="plain").tokens == 8
    assert lm.select_vocabulary(path, layout="kaldi") == ["is", "high", "low"]
    assert vinsa("lm", "vocab", path, "--layout", "kaldi") == (0, "is\nhigh\nlow\n", "")


def test_one_line_says_what_was_taken(vinsa, write):
    _, _, messages = vinsa("lm", "vocab", write("a.txt", (DATA / "speech" / "text").read_text()))
    assert messages.count("\n") == 1
    assert "'awb-1', is taken as an id" in messages


def test_codes_that_start_both_sides_are_scored(write):
    said = "b12 is a vitamin\nmp3 files are small\nh2o is water"
    assert score_transcripts(write("ref", said), write("hyp", said.replace("small", "tall"))).words == 11


def test_sentence_marks_need_no_spaces(write):
    assert lm.select_vocabulary(write("a.txt", "<s>go home</s>\n<s>go</s>")) == ["go", "home"]


def test_the_levels_of_a_textgrid_give_each_word_once(write):
    utterances = '"IntervalTier" "said" ! tier 1\n0 2 1 0 2 "Go home."'
    words = '"IntervalTier" "words" 0 2 3 0 0.5 "sp" 0.5 1 "go" 1 2 "home"'
    other = '"IntervalTier" "Bo" 0 2 1 1.5 2 "no"'
    path = write("a.TextGrid", f'"ooTextFile"\n"TextGrid"\n0 2 <exists> 3\n{utterances}\n{words}\n{other}')
    assert read_sentences(path) == ["Go home.", "no"]
