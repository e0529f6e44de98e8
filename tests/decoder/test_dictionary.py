import pytest

from decoder import read_dictionary
from decoder.lexicon import build_lexicon
from lm.text.vocabulary import Vocabulary
from tests.support import mutations, readable
from vinsa import FileError, VinsaError, VinsaWarning

ENTRIES = (
    ";;; a comment\nREAD  R IY1 D\nread(2) R EH1 D # past\n"
    "READ(2)\tR EH1 D\nc# S IY SH AA R P\nus 0.5 AH S\nUS Y UW EH S\n"
)


def test_variants_comments_probabilities_and_case(write):
    dictionary = read_dictionary(write("d", ENTRIES))
    assert dictionary.pronunciations("READ") == [("R", "IY1", "D"), ("R", "EH1", "D")]
    assert dictionary.pronunciations("C#") == [("S", "IY", "SH", "AA", "R", "P")]
    assert dictionary.pronunciations("us") == [("AH", "S")]
    assert dictionary.pronunciations("US") == [("Y", "UW", "EH", "S")]
    assert dictionary.pronunciations("write") == []


def test_stress_is_dropped_and_all_that_is_missing_is_reported_once(write, english_model):
    dictionary = read_dictionary(write("d", "GO G OW1\nloch L AA X\nno N OW\nno(2) N XX\n"))
    with pytest.warns(VinsaWarning) as caught:
        lexicon = build_lexicon(
            Vocabulary(["go", "loch", "no", "zzz", "<unk>"]),
            dictionary,
            english_model.hmms.phones,
            english_model.hmms.silence,
            {},
        )
    assert len(caught) == 1
    assert "lacks: X, XX." in str(caught[0].message)
    assert "recognised: loch, zzz." in str(caught[0].message)
    assert [lexicon.spellings[word] for word in lexicon.word_of] == ["go", "no", "<sil>"]
    assert [english_model.hmms.phones[phone] for phone in lexicon.pronunciations.phones] == [
        "G",
        "OW",
        "N",
        "OW",
        "SIL",
    ]


def test_nothing_to_pronounce_is_an_error(write, english_model):
    with pytest.raises(VinsaError, match="No word"):
        build_lexicon(
            Vocabulary(["zzz"]),
            read_dictionary(write("d", "go G OW")),
            english_model.hmms.phones,
            english_model.hmms.silence,
            {},
        )


def test_bad_entries(write):
    with pytest.warns(VinsaWarning, match=r"stop \(line 2\)"):
        read_dictionary(write("d", "go G OW\nstop\n"))
    with pytest.raises(FileError, match="no pronunciations"):
        read_dictionary(write("d", ""))
    with pytest.raises(FileError, match="line 1: a pronunciation has more than 255"):
        read_dictionary(write("d", "go" + " G" * 256))


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
def test_altered_files_are_read_or_refused(write):
    for dictionary in readable(lambda data: read_dictionary(write("d", data)), mutations(ENTRIES.encode(), 200)):
        assert all(dictionary.pronunciations(word) for word in dictionary.words)
