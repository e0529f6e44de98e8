"""Paths, peers and small generators that tests share."""

import contextlib
import importlib
import os
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from vinsa_support.errors import FileError

ROOT = Path(__file__).parent.parent
DATA = ROOT / "data"
FORMATS = ROOT / "tests" / "formats"
CLIP = DATA / "speech" / "rms-2.wav"
CLIP_TEXT = "is there anything cheaper on saturday"


def corpus(name):
    """A public data set, from the folder that VINSA_CORPORA names."""
    path = Path(os.environ.get("VINSA_CORPORA", ROOT.parent / "shared" / "data"), name)
    if not path.exists():
        pytest.skip(f"needs the public data {name}; set VINSA_CORPORA to the folder that holds it")
    return path


def _missing_peer(name):
    if os.environ.get("VINSA_REQUIRE_PEERS"):
        pytest.fail(f"needs {name}, which is not installed")
    pytest.skip(f"needs {name}. `make test-all` installs torch and the Python peers, and `.ci/run` all the rest.")


def peer_module(name):
    try:
        return importlib.import_module(name)
    except ImportError:
        return _missing_peer(name)


def peer_command(name):
    return shutil.which(name) or _missing_peer(name)


def sphinx_test_data():
    folder = Path("/usr/share/pocketsphinx/test/data")
    return folder if folder.is_dir() else _missing_peer("pocketsphinx-testdata")


def without_first_run_notices(messages):
    """Which test gets them depends on the cache, and on the order in which the tests run."""
    return re.sub(r".*Later runs skip this step\.\n", "", messages)


def random_sentences(seed, count=60, words="abcdefg", longest=7):
    """Skewed, so that some n-grams repeat and others are seen once."""
    random = np.random.default_rng(seed)
    shares = 1 / np.arange(1, len(words) + 1)
    lengths = random.integers(1, longest + 1, count)
    return [" ".join(random.choice(list(words), length, p=shares / shares.sum())) for length in lengths]


def state_after(model, words):
    state = model.start()
    for word in words:
        _, state = model.step(state, word)
    return state


def log_probability(model, sentence):
    state, total = model.start(), 0.0
    for word in [*sentence.split(), "</s>"]:
        score, state = model.step(state, word)
        total += score
    return total


def total_probability(model, state):
    return sum(np.exp(model.step(state, word)[0]) for word in model.vocabulary if word != "<s>")


def mutations(data, count, seed=0):
    """Copies of a file that are cut short, or have a few bytes changed, mostly near the start."""
    random = np.random.default_rng(seed)
    for index in range(count):
        if index % 4 == 0:
            yield data[: random.integers(len(data))]
            continue
        changed = bytearray(data)
        for _ in range(random.integers(1, 4)):
            place = random.integers(len(data) if index % 2 else min(len(data), 1300))
            changed[place] = random.choice([0, 255, 127, 45, 32, 10, 57, random.integers(256)])
        yield bytes(changed)


def readable(read, files):
    """What `read` makes of each damaged file that it does not refuse. Some must be read, and some refused."""
    files, found = list(files), []
    for data in files:
        with contextlib.suppress(FileError):
            found.append(read(data))
    assert len(files) // 20 < len(found) < len(files)
    return found
