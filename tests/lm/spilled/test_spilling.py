import numpy as np
import pytest

import lm
from tests.support import DATA, random_sentences
from vinsa import VinsaError
from vinsa_support.parallel.memory import memory_bytes

pytestmark = pytest.mark.filterwarnings("ignore:The n-grams that start")
SETTINGS = [
    {"order": 1},
    {"order": 2, "method": "kneser-ney-interpolated"},
    {"order": 5},
    {"order": 30},
    {"order": 4, "min_counts": (1, 2)},
    {"order": 4, "min_counts": (2, 9999)},
    {"order": 3, "vocabulary_size": 8},
    {"order": 3, "vocabulary_size": 8, "open_vocabulary": True},
    {"order": 3, "vocabulary": ["to", "from", "boston", "a", "c", "absent"]},
    {"order": 3, "prune_threshold": 1e-4},
]


@pytest.mark.parametrize("settings", SETTINGS, ids=str)
@pytest.mark.parametrize("ending", [".vlm", ".arpa"])
def test_counts_on_disk_give_the_same_file(tmp_path, monkeypatch, settings, ending):
    monkeypatch.setattr("lm.text.corpus._CHARACTERS_AT_ONCE", 3000)
    text, steps = [DATA / "train.txt"] if ending == ".vlm" else random_sentences(0), []
    whole, spilled = tmp_path / f"whole{ending}", tmp_path / f"spilled{ending}"
    facts = lm.train_to(text, spilled, memory="1K", progress=lambda *step: steps.append(step), **settings)
    assert lm.train_to(text, whole, **settings) == facts
    assert whole.read_bytes() == spilled.read_bytes()
    assert len(steps) > 1
    assert sorted(tmp_path.iterdir()) == [spilled, whole]


def test_a_spilled_model_can_be_used_at_once():
    whole, spilled = lm.train(DATA / "train.txt"), lm.train(DATA / "train.txt", memory="300K", jobs=2)
    assert all(map(np.array_equal, whole.arcs, spilled.arcs))


def test_the_command_shows_progress_and_names_the_word_that_does_not_fit(vinsa, tmp_path):
    status, _, messages = vinsa("lm", "train", DATA / "train.txt", "--memory", "20K", "-o", tmp_path / "m.arpa.gz")
    assert status == 0
    assert "Training: " in messages
    assert "start with '<s>'" in messages


def test_amounts_of_memory():
    assert list(map(memory_bytes, ["300M", "2.5 gb", "1GiB", 4096])) == [3e8, 2.5e9, 1e9, 4096]
    assert memory_bytes("50%") == pytest.approx(memory_bytes("100%") / 2)
    for settings in (
        {"memory": "much"},
        {"memory": "0M"},
        {"memory": "1G", "method": "katz"},
        {"memory": "1G", "phrases": 1},
    ):
        with pytest.raises(VinsaError, match="memory"):
            lm.train(["a"], **settings)


def test_a_folder_that_cannot_hold_the_counts_is_named(write):
    blocker = write("file", "")
    with pytest.raises(VinsaError, match="file: cannot be written"):
        lm.train_to(DATA / "train.txt", blocker / "m.vlm", memory="100K")
