"""What a run leaves behind when it is killed."""

import signal
import subprocess
import sys

import pytest

from tests.support import ROOT
from vinsa_support.files.scratch import scratch_folder
from vinsa_support.files.text import write_lines

WORKER = """
import sys, time
from pathlib import Path
from vinsa.cli import app, main
from vinsa_support.files.scratch import scratch_folder
from vinsa_support.files.writing import atomic_path

@app.command()
def work(folder: Path):
    with scratch_folder("scores", folder), atomic_path(folder / "model") as scratch:
        scratch.write_text("half of a long model")
        print("working", flush=True)
        time.sleep(60)

main(["work", sys.argv[1]])
"""


@pytest.fixture
def worker(tmp_path):
    with subprocess.Popen([sys.executable, "-c", WORKER, tmp_path], cwd=ROOT, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        yield process
        process.kill()


def run_again(folder):
    with scratch_folder("scores", folder):
        write_lines(folder / "model", ["whole"])


def test_sigterm_leaves_nothing(worker, tmp_path):
    worker.send_signal(signal.SIGTERM)
    assert worker.wait() == 128 + signal.SIGTERM
    assert list(tmp_path.iterdir()) == []


def test_the_next_run_removes_only_what_a_dead_one_left(worker, tmp_path):
    run_again(tmp_path)
    assert len(list(tmp_path.iterdir())) == 5  # with the scratch file, the folder and their locks
    worker.kill()
    worker.wait()
    run_again(tmp_path)
    assert list(tmp_path.iterdir()) == [tmp_path / "model"]
    assert (tmp_path / "model").read_text() == "whole\n"
