import gzip
import lzma
import unicodedata

import pytest
from hypothesis import given
from hypothesis import strategies as st

from vinsa import FileError, VinsaWarning
from vinsa_support.files import cache, text
from vinsa_support.files.text import read_lines, write_text

CLEAN = "café au lait\n\nnaïve\n"


def words(path):
    return [(number, line.split()) for number, line in read_lines(path)]


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" ", "\u00a0"),
        CLEAN.replace("na", "\ufeffna").rstrip(),
        unicodedata.normalize("NFD", CLEAN),
        gzip.compress(CLEAN.encode("utf-16")),
        lzma.compress(CLEAN.encode()),
    ],
    ids=range(12),
)
def test_any_encoding_reads_as_the_clean_file(write, content):
    assert words(write("a", content)) == [(1, ["café", "au", "lait"]), (2, []), (3, ["naïve"])]


@pytest.mark.parametrize(
    ("encoding", "sentence"),
    [
        ("cp1252", "Le garçon a préféré le café à la crème, déjà très sucré."),
        ("cp1250", "Zażółć gęślą jaźń, proszę pana, bo już się ściemnia."),
        ("cp1251", "Включи свет на кухне и закрой дверь, пожалуйста."),
        ("shift_jis", "明日の東京の天気を教えてください。"),
        ("gbk", "今天天气很好我们一起去公园散步吧。"),
    ],
)
def test_a_code_page_reads_as_the_clean_file(write, encoding, sentence):
    with pytest.warns(VinsaWarning, match="not UTF-8"):
        assert words(write("a", sentence.encode(encoding))) == [(1, sentence.split())]


def test_an_accent_late_in_a_large_file_is_read(write):
    assert words(write("a", "go home\n" * 200_000 + "café"))[-1] == (200_001, ["café"])


def test_marks_are_no_words_and_zero_width_spaces_part_thai_ones(write):
    assert words(write("a", "\x1b[1;32mgo ho\u200bme\x1b[0m")) == [(1, ["go", "home"])]
    assert words(write("b", "ไป\u200bบ้าน")) == [(1, ["ไป", "บ้าน"])]


def test_compression_is_told_by_the_content_alone(write):
    assert words(write("a.gz", CLEAN)) == words(write("b.txt", gzip.compress(CLEAN.encode())))


@given(st.text("ab \n", max_size=30), st.integers(1, 9))
def test_chunk_size_changes_nothing(write, content, size):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text, "_CHUNK_BYTES", size)
        assert list(read_lines(write("a", content))) == list(enumerate(map(str.strip, content.splitlines()), 1))


def test_what_is_not_text_is_refused(write, tmp_path):
    for path, message in [
        (write("binary", b"one\ntwo\0\0\0three and more"), "this is not a text file"),
        (write("long", "a\n" + "b" * 10_000_001), "line 2: the line is longer"),
        (tmp_path / "absent", "no such file"),
        (tmp_path, "folder"),
    ]:
        with pytest.raises(FileError, match=message):
            words(path)


def test_an_interrupted_write_keeps_the_old_file(write, tmp_path):
    path = write("a", "old")
    with pytest.raises(KeyboardInterrupt), write_text(path) as file:
        file.write("new")
        raise KeyboardInterrupt
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_the_cache_falls_back_to_a_writable_folder(write, monkeypatch):
    monkeypatch.setenv("VINSA_CACHE", str(write("file", "") / "cache"))
    folder = cache.writable_cache.__wrapped__()
    assert folder.is_dir()
    assert folder.name.startswith("vinsa-")
