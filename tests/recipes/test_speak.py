import numpy as np
import pytest

from recipes.speak import add_noise, speak_list, spell_letter_a
from tests.support import peer_command


def test_a_list_becomes_a_data_folder_that_decodes(write, tmp_path, recognizer):
    peer_command("flite")
    speak_list(write("list", "a-1 i need a window seat\nb/1 is the ticket refundable\n"), tmp_path / "out", snr=40)
    heard = {result.id: result.text for result in recognizer.transcribe_all(tmp_path / "out")}
    assert heard == {"a-1": "i need a window seat", "b/1": "is the ticket refundable"}


def test_the_letter_a_is_told_from_the_article():
    assert spell_letter_a("a flight at six a m on t w a") == "a flight at six ay m on t w ay"


def test_noise_has_the_level_asked_for():
    samples = np.full(50_000, 0.1)
    assert np.std(add_noise(samples, 20, seed=0)) == pytest.approx(0.01, rel=0.02)
