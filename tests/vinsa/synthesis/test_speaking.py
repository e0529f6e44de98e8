"""`vinsa speak`"""

import numpy as np
import pytest
import soundfile

from acoustic.audio.noises import Noises
from tests.support import DATA, peer_command
from vinsa import VinsaError, ablate, read_transcripts, speak
from vinsa.synthesis.voices import spell_letter_a
from vinsa_support.files.text import read_table


@pytest.fixture
def flite():
    peer_command("flite")


def test_a_list_becomes_a_data_folder_that_decodes(flite, write, tmp_path, recognizer):
    speak(
        write("list", "a-1 i need a window seat\nb/1 is the ticket refundable\n"),
        tmp_path / "out",
        snr=40,
        speed_range=0,
    )
    heard = {result.id: result.text for result in recognizer.transcribe_all(tmp_path / "out")}
    assert heard == {"a-1": "i need a window seat", "b/1": "is the ticket refundable"}


def test_plain_lines_takes_and_the_mark_of_synthetic_speech(flite, vinsa, write, tmp_path):
    text = write("text.txt", "go home\n-o stay here\n\ngo on\n")
    assert vinsa("speak", text, "-o", tmp_path / "out", "--takes", 2, "--noise", "pink", "--snr", 30)[0] == 0
    assert list(read_transcripts(tmp_path / "out").values()) == ["go home", "-o stay here", "go on"] * 2
    assert len(set(read_table(tmp_path / "out" / "utt2spk").values())) == 4
    assert "synthetic" in vinsa("wer", tmp_path / "out", tmp_path / "out" / "text")[1]


def test_the_seed_alone_decides_the_audio(flite, write, tmp_path):
    def spoken(folder, seed):
        speak(write("list", "u1 go home"), tmp_path / folder, noise=DATA / "speech", seed=seed)
        return (tmp_path / folder / "u1.wav").read_bytes()

    assert spoken("a", 1) == spoken("b", 1) != spoken("a", 2)


def test_a_users_corpus_is_not_written_over(flite, write):
    text = write("corpus/text", "u1 go home")
    with pytest.raises(VinsaError, match="text"):
        speak(write("list", "u2 stay"), text.parent)
    assert text.read_text() == "u1 go home"


def test_a_recipe_can_ask_for_speech(flite, write, tmp_path):
    write("test.txt", "i need a window seat\nis the ticket refundable\n")
    recipe = f'train = "{DATA}/train.txt"\ntest = "test.txt"\nspeak = true\ntakes = 2\n[[system]]\nname = "a"\n'
    (result,) = ablate(write("r.toml", recipe), tmp_path / "out", jobs=1)
    assert result.words == 18
    assert result.synthetic is True
    assert result.wer < 20
    assert "synthetic" in (tmp_path / "out" / "report.html").read_text()


def test_the_letter_a_is_told_from_the_article():
    assert spell_letter_a("a flight at six a m on t w a") == "a flight at six ay m on t w ay"


@pytest.mark.parametrize("noise", ["white", "pink", DATA / "speech" / "rms-2.wav"])
def test_noise_has_the_level_asked_for(noise):
    samples = np.full(100_000, 0.1)
    mixed = Noises([noise], 16000).mixed_into(samples, 20, np.random.default_rng(0))
    assert np.std(mixed) == pytest.approx(0.01, rel=0.02)


def test_an_interrupted_corpus_is_refused_until_it_is_finished(vinsa, write, tmp_path):
    peer_command("flite")
    corpus = tmp_path / "corpus"
    speak(write("a.txt", "go home\nstay here\n"), corpus)
    other = write("b.txt", "turn left\nturn right\n")

    def interrupt(done, total):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        speak(other, corpus, progress=interrupt)
    for command in ["decode", corpus], ["wer", corpus / "text", other], ["lm", "vocab", corpus], ["align", corpus]:
        assert "unfinished" in vinsa(*command)[2]
    speak(other, corpus, telephone=True)
    assert list(read_transcripts(corpus).values()) == ["turn left", "turn right"]
    assert soundfile.info(next(corpus.glob("*.wav"))).subtype == "ULAW"
