import numpy as np
import pytest

from acoustic import score_store
from acoustic.audio.reading import read_audio
from acoustic.gmm.model import GaussianScorer
from acoustic.score_store import ScoreStore
from tests.support import DATA
from vinsa.models.loading import acoustic_model
from vinsa.options import AcousticOptions


def whole(blocks):
    return np.concatenate([block.copy() for block in blocks])


@pytest.fixture(scope="module")
def samples():
    return whole(read_audio(DATA / "speech/awb-1.wav", 16000))


@pytest.mark.parametrize("damage", [None, np.zeros((3, 2), np.float32), "not an array"])
def test_kept_scores_equal_fresh_ones_even_if_their_file_is_damaged(samples, tmp_path, damage):
    scorer = GaussianScorer(acoustic_model(AcousticOptions()))
    fresh = whole(scorer.blocks(samples))
    scorer.keep_scores(tmp_path)
    assert np.array_equal(whole(scorer.blocks(samples)), fresh)
    (file,) = tmp_path.iterdir()
    if isinstance(damage, str):
        file.write_text(damage)
    elif damage is not None:
        np.save(file, damage)
    assert np.array_equal(whole(scorer.blocks(samples)), fresh)


def test_a_speakers_scorer_does_not_take_the_plain_models_scores(samples, tmp_path):
    scorer = GaussianScorer(acoustic_model(AcousticOptions()))
    transform = 0.9 * np.eye(39, 40, dtype=np.float32)
    adapted = whole(scorer.adapted(transform).blocks(samples))
    scorer.keep_scores(tmp_path)
    whole(scorer.blocks(samples))
    assert np.array_equal(whole(scorer.adapted(transform).blocks(samples)), adapted)


def test_what_has_no_room_is_computed_each_time(tmp_path, monkeypatch):
    monkeypatch.setattr(score_store, "MOST_BYTES", 5 << 20)
    computed = []

    def compute(samples):
        computed.append(int(samples[0]))
        return [np.full((1024, 512), samples[0], np.float32)]

    store = ScoreStore(tmp_path, lambda scores: scores)
    found = [whole(store.blocks(np.array([number]), compute))[0, 0] for number in (0, 1, 2, 0, 1, 2)]
    assert found == [0, 1, 2, 0, 1, 2]
    assert computed == [0, 1, 2, 2]
