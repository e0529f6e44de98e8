import json

import numpy as np
import pytest
import soundfile

import lm
from recipes.benchmarks.conditions import has_slots, read_slots
from recipes.public_data import speech
from recipes.public_data.__main__ import main
from recipes.public_data.atis import spoken
from vinsa import VinsaError, read_transcripts
from vinsa_support.files.text import read_lines, read_table


@pytest.fixture
def built(tmp_path, write):
    """Builds a set from a made-up tree. A file with no content given is audio."""

    def build(name, files):
        for path, content in files.items():
            target = write(f"source/{path}", content or "")
            if content is None:
                soundfile.write(target, np.arange(80, dtype=np.int16), 8000, format="NIST" if ".sph" in path else None)
        main(["-o", str(tmp_path / "data"), f"--{name}", str(tmp_path / "source")])
        return tmp_path / "data" / name

    return build


def lines(path):
    return [line for _, line in read_lines(path)]


def test_librispeech_takes_each_chapter_from_its_start(built, monkeypatch):
    monkeypatch.setattr(speech, "LIBRISPEECH", {"dev": {"7-8": 1}})
    folder = built("librispeech", {"a/7/8/7-8.trans.txt": "7-8-0001 NO\n7-8-0000 IT'S SO", "a/7/8/7-8-0000.flac": None})
    assert read_transcripts(folder / "dev") == {"7-8-0000": "it's so"}
    assert soundfile.read(folder / "dev/7-8-0000.flac", dtype="int16")[0].tolist() == list(range(80))


def test_an4(built):
    files = {"etc/an4_train.transcription": "<s> YES </s> (an1-fab-b)", "etc/an4_test.transcription": "A B (cen2-mc-b)"}
    files |= {
        "etc/an4.dic": "A EY",
        "etc/an4.ug.lm": "a model",
        "wav/x/an1-fab-b.sph": None,
        "wav/y/cen2-mc-b.sph": None,
    }
    folder = built("an4", files)
    assert [read_transcripts(folder / part) for part in ("train", "test")] == [{"fab-an1": "YES"}, {"mc-cen2": "A B"}]
    assert read_table(folder / "test/utt2spk") == {"mc-cen2": "mc"}
    assert lines(folder / "an4.lm") == ["a model"]


def test_arctic_takes_its_speakers_in_turn(built, monkeypatch):
    monkeypatch.setattr(speech, "ARCTIC", {"dev": [2, 3]})
    files = {"cmu_us_bdl_arctic/etc/txt.done.data": '( arctic_a0002 "Well, I\'m off." )\n( arctic_a0003 "Good-bye!" )'}
    folder = built(
        "arctic",
        files | dict.fromkeys(["cmu_us_bdl_arctic/wav/arctic_a0002.wav", "cmu_us_slt_arctic/wav/arctic_a0003.wav"]),
    )
    assert lines(folder / "dev/text") == ["bdl-a0002 well i'm off", "slt-a0003 good bye"]
    assert lines(folder / "dev/text.raw")[1] == "slt-a0003 Good-bye!"


def test_digits_are_split_by_take(built):
    folder = built("digits", {f"recordings/7_x_{take}.wav": None for take in range(16)})
    assert lines(folder / "dev/text") == ["x-7-5 seven", "x-7-6 seven", "x-7-7 seven"]
    assert len(lines(folder / "test/text")) == 5


def test_keywords(built):
    folder = built(
        "keywords",
        {f"audio/{phrase}/{n:02}.wav": None for phrase in ("computer", "jarvis", "smart mirror") for n in range(31)},
    )
    assert len(lines(folder / "dev/text")) == 60
    assert lines(folder / "test/text")[:2] == ["computer-00 computer", "smart_mirror-00 smart mirror"]


def test_coffee_gets_a_grammar_that_finds_its_slots(built):
    slots = {"coffeeDrink": "tea", "size": "small ", "roast": "dark roast", "milkAmount": "cream"}
    names = [f"{key}-rest.wav" for key in ("00000000", speech.COFFEE_DEV[0], "aaaaaaaa", "bbbbbbbb")]
    files = {
        "data/label/label.json": json.dumps({name: {"slots": slots} for name in names}),
        "data/noise/kitchen.wav": None,
    }
    folder = built("coffee", files | {f"data/speech/clean/{name}": None for name in names})
    assert [read_slots(folder / part) for part in ("dev", "test")] == [
        {speech.COFFEE_DEV[0]: slots},
        {"aaaaaaaa": slots},
    ]
    assert has_slots(lm.read_grammar(folder / "coffee.gram"), "brew a dark roast small tea with cream", slots)


def test_a_dev_recording_is_never_in_test(built):
    names = [f"{key}-rest.wav" for key in ("00000000", "00000001", speech.COFFEE_DEV[0])]
    labels = json.dumps({name: {"slots": {"coffeeDrink": "tea"}} for name in names})
    files = {"data/label/label.json": labels, "data/noise/kitchen.wav": None}
    folder = built("coffee", files | {f"data/speech/clean/{name}": None for name in names})
    assert [list(read_slots(folder / part)) for part in ("dev", "test")] == [[speech.COFFEE_DEV[0]], []]


def test_plain_words_in_a_codes_slot_are_not_spelled():
    assert [*spoken("qx", "B-fare_basis_code"), *spoken("fare", "I-fare_basis_code")] == ["q", "x", "fare"]


def test_atis_is_spelled_out_and_split_by_speaker_and_date(built):
    line = "BOS at 905 pm EOS\tO O B-time I-time\tintent\t{}\n"
    files = {
        "atis-2.train.w-audiopath": line.format("a/abc012ss.wav"),
        "atis-2.dev.w-audiopath": line.format("a/0k0011ss.wav"),
    }
    folder = built(
        "atis",
        files | {"atis.test.x.w-audiopath": line.format("nov93/xyz0a1ss.wav") + line.format("dec94/xyw011ss.wav")},
    )
    assert lines(folder / "train.iob") == ["abc-2-01\tat nine oh five p m\tO B-time I-time I-time I-time I-time"]
    assert [list(read_transcripts(folder / part / "text")) for part in ("dev", "test")] == [["0k0-1-01"], ["xyz-1-0a"]]
    cases = [
        ("ap57", "B-restriction_code"),
        ("1991", "B-year"),
        ("932", "B-fare_amount"),
        ("1100", "B-fare_amount"),
        ("am", "O"),
    ]
    assert [" ".join(spoken(*case)) for case in cases] == [
        "a p fifty seven",
        "nineteen ninety one",
        "nine hundred thirty two",
        "eleven hundred",
        "am",
    ]


@pytest.mark.parametrize(
    ("name", "files", "result", "expected"),
    [
        (
            "ptb",
            {f"data/ptb.{part}.txt": f" {part} N \n" for part in ("train", "valid", "test")},
            "valid.txt.gz",
            ["valid N"],
        ),
        (
            "wikitext-2",
            {f"wiki.{part}.tokens": " = A = \n\n = = B = = \n c \n = D = " for part in ("train", "valid", "test")},
            "test.txt.gz",
            ["= A =", "= = B = =", "c", "", "= D =", ""],
        ),
        ("brown", {f"ca{n:02}": f"\n\t{n}/cd\n\n" for n in range(1, 13)}, "test.txt.gz", ["2/cd", "", "12/cd", ""]),
        (
            "novels",
            {f"corpus/{n}.txt": f"Chapter {n}. It ends." for n in range(1, 5)},
            "train.txt.gz",
            ["chapter four", "it ends", ""],
        ),
        ("atis-cfg", {"g/atis.cfg": "S -> 'a'", "g/atis_sentences.txt": "1 : a"}, "atis.cfg", ["S -> 'a'"]),
    ],
)
def test_text_sets(built, name, files, result, expected):
    assert lines(built(name, files) / result) == expected


def test_an_incomplete_corpus_leaves_nothing_and_a_built_one_is_kept(built, tmp_path):
    with pytest.raises(VinsaError, match=r"holds no ptb\.valid\.txt"):
        built("ptb", {"ptb.train.txt": "a"})
    assert list((tmp_path / "data").iterdir()) == []
    built("ptb", {"ptb.valid.txt": "a", "ptb.test.txt": "a"})
    with pytest.raises(VinsaError, match="there already"):
        built("ptb", {})
