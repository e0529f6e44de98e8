import bz2
import gzip
import math

import numpy as np
import pytest

import lm
from lm.formats import native
from lm.formats.arpa import read_arpa
from lm.formats.arpa_lines import printed_lines, spellings_of
from lm.ngram.compile import to_backoff_model
from lm.ngram.listing import Listing
from lm.ngram.trie import ngram_words
from lm.text.corpus import read_corpus
from tests.support import FORMATS, corpus, log_probability, mutations, peer_module, random_sentences, state_after
from vinsa import FileError
from vinsa.models.defaults import english_folder, english_lm, load_lm_to_decode

ARPA = (FORMATS / "small.arpa").read_text()
EXPECTED = {  # probabilities and backoffs, in log10
    "go home": -0.1 - 0.05 + (-0.15 - 0.3),
    "home": (-0.5 - 0.6) - 0.3,
    "go go": -0.1 + (-0.25 - 0.3 - 0.4) + (-0.3 - 0.8),
    "go home go": -0.1 - 0.05 - 0.07 + (-0.3 - 0.8),
    "what": (-0.5 - 1.5) - 0.8,
}


def assert_small_model(model):
    assert {text: log_probability(model, text) / math.log(10) for text in EXPECTED} == pytest.approx(EXPECTED)


@pytest.mark.parametrize(
    "content",
    [
        ARPA,
        "It starts with\n\\data\\\nngram 1=nr\nand then \\1-grams:\n\n" + ARPA + "and so on",
        ARPA.replace("\t", "   ").replace("=", " =   ").replace("\n", "\r\n"),
        ARPA.replace("-99", "-inf").replace("<unk>", "<UNK>"),
        ARPA.replace("3=2", "3=2\nngram 4=0").replace("\\end", "\\4-grams:\n\\end"),
        ARPA.replace("3=2", "3=2\nngram 4=0"),
        gzip.compress(ARPA.encode()),
        bz2.compress(ARPA.encode()),
        ARPA.encode("utf-16"),
    ],
    ids=range(9),
)
def test_arpa_as_tools_write_it(write, content):
    assert_small_model(lm.load(write("model", content)))


@pytest.mark.parametrize("name", ["m.arpa", "m.arpa.gz", "m.vlm"])
def test_saving_changes_nothing(tmp_path, name):
    lm.save(lm.load(FORMATS / "small.arpa"), tmp_path / name)
    assert_small_model(lm.load(tmp_path / name))
    model = lm.train(random_sentences(0), order=5)
    lm.save(model, tmp_path / name)
    for ours, theirs in zip(model.arcs, lm.load(tmp_path / name).arcs, strict=True):
        np.testing.assert_allclose(ours, theirs, rtol=1e-6)


def test_native_version_1_opens():
    assert_small_model(lm.load(FORMATS / "automaton-v1.vlm"))


def test_newer_native_versions_are_refused(tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(native, "VERSION", 99)
        lm.save(lm.load(FORMATS / "small.arpa"), tmp_path / "m")
    with pytest.raises(FileError, match="Upgrade"):
        lm.load(tmp_path / "m")


def test_a_missing_context_is_filled_in(write):
    model = lm.load(write("m", ARPA.replace("-0.2\tgo home\t-0.15\n", "").replace("2=3", "2=2")))
    assert model.step(state_after(model, ["home", "go", "home"]), "go")[0] == pytest.approx(-0.07 * math.log(10))
    assert model.step(state_after(model, ["go", "go"]), "home")[0] == pytest.approx((-0.3 - 0.6) * math.log(10))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (ARPA[: ARPA.index("-0.3\thome")], "line 15: the file is cut short in its 2-grams"),
        (ARPA.replace("2=3", "2=4"), "line 18: the header declares 4 2-grams, but 3"),
        (ARPA.replace("2=3", "2=999999999999"), "declares 999,999,999,999"),
        (ARPA.replace("-0.2\tgo", "nan\tgo"), "line 15: cannot read"),
        (ARPA.replace("-0.2\tgo", "0.2\tgo"), "line 15: cannot read"),
        (ARPA.replace("3=2", "33=2"), "above 32"),
        (gzip.compress(ARPA.encode())[:-20], "cut short"),
        ("show me flights\n", "vinsa lm train"),
        (b"mmap lm http://example.invalid\0", "KenLM binary"),
        ((FORMATS / "automaton-v1.vlm").read_bytes()[:-9], "cut short"),
        ((FORMATS / "automaton-v1.vlm").read_bytes()[:-1] + b"!", "checksum"),
    ],
    ids=range(11),
)
def test_bad_files_are_refused_with_the_place(write, content, message):
    with pytest.raises(FileError, match=message):
        lm.load(write("model", content))


def small_sphinx_model(folder):
    sphinx = peer_module("pocketsphinx")
    sphinx.NGramModel.readfile(str(FORMATS / "small.arpa")).write(
        str(folder / "m.bin"), sphinx.NGramModel.str_to_type("bin")
    )
    return folder / "m.bin"


def test_sphinx_binary_of_a_known_model(tmp_path):
    model = lm.load(small_sphinx_model(tmp_path))
    assert log_probability(model, "go home") / math.log(10) == pytest.approx(EXPECTED["go home"], abs=1e-3)


def test_default_lm_scores_equal_pocketsphinxs():
    model = english_lm()
    peer = peer_module("pocketsphinx").NGramModel.readfile(str(english_folder() / "en-us.lm.bin"))
    words = ["it", "was", "one", "of", "the", "most", "remarkable", "zebra", "things", "i", "have", "ever", "seen"]
    for index in range(2, len(words)):
        expected = peer.prob(words[index - 2 : index + 1][::-1]) * math.log(1.0001)
        assert model.step(state_after(model, words[:index]), words[index])[0] == pytest.approx(expected, abs=1e-3)


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
@pytest.mark.parametrize("name", ["small.arpa", "automaton-v1.vlm", "sphinx"])
def test_altered_files_are_refused_or_usable(write, tmp_path, name):
    data, refused = (small_sphinx_model(tmp_path) if name == "sphinx" else FORMATS / name).read_bytes(), 0
    gap = slice(40, -200) if name == "sphinx" else slice(0, 0)  # its tables, which would absorb every change
    for changed in mutations(data[: gap.start] + data[gap.stop :], 200):
        try:
            model = lm.load(write("changed", changed[: gap.start] + data[gap] + changed[gap.start :]))
        except FileError:
            refused += 1
        else:
            assert not np.isnan(model.token_scores(read_corpus(["go home go"]))).any()
    assert refused > 50


def test_other_tools_files_score_as_in_kenlm(tmp_path):
    kenlm = peer_module("kenlm")
    for path in sorted(corpus("formats/arpa").iterdir()):
        model = lm.load(path)
        lm.save(model, tmp_path / "strict.arpa")
        peer = kenlm.Model(str(path if path.name.startswith("kenlm") else tmp_path / "strict.arpa"))
        rows = ngram_words(to_backoff_model(model).levels)[:50]
        for row in rows.tolist():
            sentence = " ".join(model.vocabulary.words[word] for word in row if word > 1)
            expected = peer.score(sentence) * math.log(10)
            if expected > -200:
                assert log_probability(model, sentence) == pytest.approx(expected, abs=1e-3), path


@pytest.mark.parametrize("style", ["{:.7g}", "{:.3e}", "{:.3E}", "{:.17f}", "{:.0f}.", " {:+.2f} "])
def test_numbers_in_any_style_are_read_as_python_reads_them(write, style):
    values = [style.format(-value) for value in 10 ** np.random.default_rng(0).uniform(-12, 1.9, 300)]
    unigrams, bigrams = (
        "".join(f"{value}\t{before}w{n}é\n" for n, value in enumerate(values)) for before in ("", "w0é ")
    )
    text = f"\\data\\\nngram 1=300\nngram 2=300\n\\1-grams:\n{unigrams}\\2-grams:\n{bigrams}\\end\\"
    assert read_arpa(write("m", text)).log_probabilities[1].tolist() == [
        np.float32(float(value) * math.log(10)) for value in values
    ]


def test_numbers_are_written_to_seven_digits():
    values = np.array([0, -99, 1, -0.99999996, 9.9999996, *-(10 ** np.random.default_rng(0).uniform(-14, 1.9, 500))])
    rows = Listing(np.zeros((len(values), 1), np.int32), values, -values)
    fields = [line.split("\t") for line in printed_lines(rows, spellings_of(["é"]), True).splitlines()]
    assert [part[0] for part in fields[:5]] == ["0", "-99", "1", "-1", "10"]
    assert [(float(a), word, float(b)) for a, word, b in fields] == [
        (float(f"{v:.7g}"), "é", -float(f"{v:.7g}")) for v in values
    ]


def test_a_large_file_is_converted_once_and_again_when_it_changes(write, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("vinsa.models.defaults._LARGE_BYTES", 10)
    monkeypatch.setattr("vinsa.models.defaults.writable_cache", lambda: tmp_path / "cache")
    monkeypatch.setattr("vinsa.models.defaults.cache_entry", (tmp_path / "cache").joinpath)
    monkeypatch.setattr("vinsa.models.defaults.place_for", (tmp_path / "cache").joinpath)
    caplog.set_level("INFO", "vinsa")
    path = write("m.arpa", ARPA)
    for _ in range(2):
        assert_small_model(load_lm_to_decode(path))
    assert caplog.text.count("Converting m.arpa") == 1
    assert "away" in load_lm_to_decode(write("m.arpa", ARPA.replace("home", "away "))).vocabulary
    assert len(list((tmp_path / "cache/private").iterdir())) == 1
