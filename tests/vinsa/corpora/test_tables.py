"""Tables, lists of segments and other tools' transcripts. Scores are (errors, reference words)."""

import json
import random

import numpy as np
import pytest
import soundfile

from tests.support import random_sentences
from vinsa import VinsaError, VinsaWarning, read_transcripts, word_errors
from vinsa.corpora.finding import find_utterances
from vinsa.wer import score_transcripts

ROLLING = (
    "WEBVTT\n\n00:00.000 --> 00:01.990\n \nthe<00:00:00.300><c> ferry</c>\n\n"
    "00:01.990 --> 00:02.000\nthe ferry\n \n\n"
    "00:02.000 --> 00:04.000\nthe ferry\nleaves<00:00:02.300><c> now</c>\n"
)
REPEATED = "".join(f"{n}\n00:00:0{n},000 --> 00:00:0{n},900\n{text}\n\n" for n, text in enumerate(["no", "no", "go"]))
ALTERNATION = (
    "r 1 0.1 0.2 go\nr 1 * * <ALT_BEGIN>\nr 1 0.4 0.2 foam\nr 1 * * <ALT>\nr 1 0.4 0.2 home\nr 1 * * <ALT_END>"
)


def segments(*rows):
    return json.dumps([{"session_id": "m", "start_time": a, "end_time": b, "words": text} for a, b, text in rows])


@pytest.fixture
def score(write):
    def run(reference, hypothesis, **options):
        errors = score_transcripts(write("ref", reference), write("hyp", hypothesis), **options)
        return errors.errors, errors.words

    return run


@pytest.mark.parametrize(
    ("reference", "hypothesis", "expected"),
    [
        ("a go home", "id,text,prediction\na,go home,go foam", (1, 2)),
        ("Reference;Hypothesis\ngo home;go foam", "Reference;Hypothesis\ngo home;go foam", (1, 2)),
        ("the ferry leaves now", ROLLING, (0, 4)),
        ("no no go", REPEATED, (0, 3)),
        (segments((0, 2, "shall we"), (2, 4, "yes do")), segments((3, 5, "go"), (0, 3, "shall we yes")), (1, 4)),
        (segments((0, 2, "shall we"), (2, 4, "yes do")), '{\n"text": "shall we yes go",\n"segments": []\n}', (1, 4)),
        ("go home", '{"transcription": [{"text": " go"}, {"text": " foam"}]}', (1, 2)),
        ("r 1 s 0.0 2.0 go home", ALTERNATION, (0, 2)),
        ('{"key": "u1", "wav": "u1.wav", "txt": "go home"}', "u1 go", (1, 2)),
    ],
)
def test_figures(score, reference, hypothesis, expected):
    assert score(reference, hypothesis) == expected


def test_an_unclear_hypothesis_column_is_refused(score, write):
    with pytest.raises(VinsaError, match="could be the hypothesis"):
        score("a go home now", "id,text,model_a\na,go home now,go foam now")
    with pytest.raises(VinsaError, match="prediction, hyp could be"):
        score("a go\nb stay", "id,hyp,prediction\na,go,go\nb,stay,stray")
    assert score("a go\nb stay", "id,hyp,prediction\na,go,go\nb,stray,stray") == (1, 2)
    table = write("t.csv", "id,text,system_b\na,go home,so far")
    with pytest.raises(VinsaError, match="text, systemb could be"):
        score_transcripts(table, table)


def test_many_lines_against_one_recording_are_joined(score):
    with pytest.warns(VinsaWarning, match="joined"):
        assert score("go home\nstay here", "talk_1 go home stay there") == (1, 4)


def test_no_reference_words_give_no_percentage(vinsa, write):
    files = write("r", "u1\nu2\n"), write("h", "u1 uh\nu2\n")
    assert "%" not in vinsa("wer", *files)[1].splitlines()[0]
    assert json.loads(vinsa("wer", *files, "--json")[1])["wer"] is None


@pytest.mark.parametrize(
    ("written", "spoken"),
    [
        ("Room 205.", "room two oh five"),
        ("in 2005", "in twenty oh five"),
        ("in 2005", "in two thousand and five"),
        ("$1,500", "fifteen hundred dollars"),
        ("at 9:30", "at half past nine"),
        ("555-0199", "five five five oh one double nine"),
        ("0.5", "point five"),
        ("1,200 of 1200", "1200 of 1,200"),
    ],
)
def test_any_usual_reading_of_a_number_matches(written, spoken):
    assert word_errors(written, spoken, normalize=True).errors == 0
    assert word_errors(spoken, written, normalize=True).errors == 0


def test_another_number_does_not():
    assert word_errors("room 205", "room two oh six", normalize=True).errors == 1
    assert word_errors("room 205", "room 206", normalize=True).errors == 1


def test_whispers_normaliser():
    assert (
        word_errors("I've got twenty colours, Mr Li", "i have got 20 colors mister lee", normalizer="whisper").errors
        == 1
    )


@pytest.mark.parametrize(
    ("table", "span", "channel"),
    [
        ("Path,Offset,Duration,Text\nc.wav,1,2,go", (1, 3), None),
        ("path\tSTART\tEnd\tChannel\ttext\nc.wav\t0:01.5\t0:03\tB\tgo", (1.5, 3), 2),
        ("path,start_ms,end_ms,channel,text\nc.wav,500,1000,0,go", (0.5, 1), 1),
        ('{"audio_filepath": "c.wav", "duration": 2.5, "text": "go"}', (0, 2.5), None),
        ('{"audio_filepath": "c.wav", "duration": 3.98, "text": "go"}', (0, np.inf), None),
    ],
)
def test_columns_choose_the_audio(write, tmp_path, table, span, channel):
    soundfile.write(tmp_path / "c.wav", np.zeros((32000, 2)), 8000)
    (utterance,) = find_utterances(write("list.csv", table))
    assert utterance.span == span
    assert utterance.channel == channel


def test_ids_do_not_depend_on_the_order_of_rows(write):
    rows = [f"c.wav,{start},{start + 1},word{start}" for start in range(4)]
    forward, backward = ("\n".join(["path,start,end,text", *order]) for order in (rows, rows[::-1]))
    assert read_transcripts(write("a.csv", forward)) == read_transcripts(write("b.csv", backward))


def test_a_metadata_table_for_each_split(write, tmp_path):
    for split in "train", "test":
        write(f"set/{split}/{split}1.wav", "")
        write(f"set/{split}/metadata.jsonl", json.dumps({"file_name": f"{split}1.wav", "transcription": split}))
    assert read_transcripts(tmp_path / "set") == {"test1": "test", "train1": "train"}


def test_a_lhotse_cut(write):
    recording = {"id": "r", "sources": [{"type": "file", "channels": [0, 1], "source": "r.wav"}]}
    turns = [{"start": 0, "duration": 1, "text": "go home", "speaker": "ann"}]
    cut = {"id": "c1", "start": 2, "duration": 1, "channel": 1, "supervisions": turns, "recording": recording}
    (utterance,) = find_utterances(write("cuts.jsonl", json.dumps(cut)))
    assert utterance.id == "c1"
    assert utterance.span == (2, 3)
    assert utterance.channel == 2
    assert utterance.speaker == "ann"


LAYOUTS = {
    "kaldi": lambda key, text: f"{key} {text}",
    "trn": lambda key, text: f"{text} ({key})",
    "json": lambda key, text: json.dumps({"id": key, "text": text}),
    "csv": lambda key, text: f"{key},{text}",
    "plain": lambda key, text: text,
}


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.filterwarnings("error::vinsa.VinsaWarning")
def test_lines_that_are_cut_off_doubled_or_lost_are_noticed(write, layout):
    sentences = random_sentences(0, count=12, words=["red", "green", "blue", "white"])
    lines = [LAYOUTS[layout](f"u{number}", text or "grey") for number, text in enumerate(sentences)]
    reference = write("ref", "\n".join(lines))
    assert score_transcripts(reference, write("hyp", "\n".join(lines))).errors == 0
    for seed in range(10):
        place = random.Random(seed).randrange(2, len(lines))
        for damaged in lines[:place], lines + lines[place:], lines[:place] + lines[place + 1 :]:
            with pytest.raises((VinsaError, VinsaWarning)):
                score_transcripts(reference, write("hyp", "\n".join(damaged)))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "latin-1"])
def test_a_raw_file_is_told_by_its_content(tmp_path, encoding):
    (tmp_path / "prompts.raw").write_text("u1 Café, please.\n", encoding)
    assert read_transcripts(tmp_path / "prompts.raw", layout="kaldi") == {"u1": "Café, please."}
    (tmp_path / "text.raw").write_bytes(bytes(range(256)))
    (tmp_path / "text.txt").write_text("go home")
    assert read_transcripts(tmp_path / "text.raw") == {"text": "go home"}
