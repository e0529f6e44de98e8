"""Against a real Dask scheduler and two worker processes, all on loopback."""

import json
import subprocess
import sys
import time

import numpy as np
import pytest

from tests.support import DATA, peer_module
from tests.vinsa.ctc_support import LETTERS, scores_of
from vinsa import Recognizer
from vinsa.models.defaults import english_folder

SPEECH = DATA / "speech"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    distributed, folder = peer_module("distributed"), tmp_path_factory.mktemp("cluster")
    contact, processes = folder / "scheduler.json", []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK, "--scheduler-file", contact]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1")
        while not (contact.exists() and contact.read_text().endswith("}")):
            assert processes[0].poll() is None
            time.sleep(0.05)
        address = json.loads(contact.read_text())["address"]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[::-1]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_stored_ctc_scores(vinsa, cluster, write, travel_arpa, tmp_path):
    np.savez(tmp_path / "scores.npz", a=scores_of("to boston"), b=scores_of("on monday"))
    given = "--tokens", write("tokens.txt", "\n".join(LETTERS)), "--lm", travel_arpa, "--scheduler", cluster[0]
    assert vinsa("decode", tmp_path / "scores.npz", *given)[:2] == (0, "a to boston\nb on monday\n")


def test_training_gives_the_local_model(vinsa, cluster, tmp_path):
    for name, where in ("here", ["--jobs", 1]), ("there", ["--scheduler", cluster[0]]):
        assert (
            vinsa(
                "am", "train", SPEECH, "--dict", english_folder() / "cmudict-en-us.dict", "-o", tmp_path / name, *where
            )[0]
            == 0
        )
    here, there = ([path.read_bytes() for path in sorted((tmp_path / name).iterdir())] for name in ("here", "there"))
    assert here == there


def test_counting_gives_the_local_language_model(vinsa, cluster, tmp_path):
    for name, where in ("here", []), ("there", ["--scheduler", cluster[0], "--memory", "200K"]):
        assert vinsa("lm", "train", DATA / "train.txt", "-o", tmp_path / name, *where)[0] == 0
    assert (tmp_path / "here").read_bytes() == (tmp_path / "there").read_bytes()


def test_an_ablation_gives_the_local_figures(vinsa, cluster, write, tmp_path):
    lines = [f"train = '{DATA / 'train.txt'}'", f"test = '{DATA / 'test.txt'}'", "[[system]]", "name = 'n{order}'"]
    recipe = write("recipe.toml", "\n".join([*lines, "order = [1, 2]"]))
    for name, where in ("here", ["--jobs", 1]), ("there", ["--scheduler", cluster[0]]):
        assert vinsa("ablate", recipe, "-o", tmp_path / name, *where)[0] == 0
    assert (tmp_path / "there" / "results.csv").read_text() == (tmp_path / "here" / "results.csv").read_text()


def test_losing_a_worker_changes_no_result(cluster, travel_arpa, write):
    (address, workers), clips = cluster, sorted(SPEECH.glob("*.wav")) * 6
    write("data/utt2spk", "".join(f"u{number:02} s{number // 2}\n" for number in range(len(clips))))
    data = write("data/wav.scp", "".join(f"u{number:02} {clip}\n" for number, clip in enumerate(clips))).parent
    recognizer, results = Recognizer(travel_arpa, cache=True), []
    for result in recognizer.transcribe_all([data], sample_rate=16000, scheduler=address, nbest=3):
        results.append(result)
        if len(results) == 5:
            workers[0].kill()
    assert results == list(recognizer.transcribe_all([data], sample_rate=16000, nbest=3))


def test_losing_the_scheduler_says_so(vinsa, cluster, travel_arpa, monkeypatch):
    """The last test here, since it ends the cluster."""
    address, (*_, scheduler) = cluster
    monkeypatch.setattr("vinsa.output.destination.Destination._write", lambda *_: scheduler.kill())
    status, _, messages = vinsa("decode", *[SPEECH] * 10, "--lm", travel_arpa, "--scheduler", address)
    assert status == 2
    assert "connection to the Dask scheduler was lost" in messages
    assert "free space" not in messages
