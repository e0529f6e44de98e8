import os
import shutil
import signal
import subprocess
import sys
import time
from functools import partial

import pytest

from tests.support import CLIP, CLIP_TEXT, DATA

COMMAND = [sys.executable, "-m", "vinsa", "decode"]


@pytest.fixture
def many(write):
    return write("many/wav.scp", "".join(f"u{number:03} {CLIP}\n" for number in range(150))).parent


@pytest.mark.parametrize("stop", [signal.SIGKILL, signal.SIGINT])
def test_a_stopped_run_is_resumed(vinsa, many, travel_arpa, tmp_path, stop):
    arguments = [many, "--lm", travel_arpa, "-o", tmp_path / "out.txt", "--beam", "60"]
    heed_ctrl_c = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # a background job inherits ignoring it
    with subprocess.Popen([*COMMAND, *arguments], stderr=subprocess.PIPE, preexec_fn=heed_ctrl_c) as process:
        while not (tmp_path / "out.txt.partial" / "u005.txt").exists():
            assert process.poll() is None
            time.sleep(0.005)
        process.send_signal(stop)
        assert b"Traceback" not in process.communicate()[1]
    assert not (tmp_path / "out.txt").exists()
    status, _, messages = vinsa("decode", *arguments)
    assert status == 0
    assert "of 150 are already done" in messages
    assert (tmp_path / "out.txt").read_text() == "".join(f"u{number:03} {CLIP_TEXT}\n" for number in range(150))
    assert not (tmp_path / "out.txt.partial").exists()


def test_a_rerun_does_what_failed_or_changed(vinsa, travel_arpa, tmp_path, write):
    for name in "abc":
        write(f"in/{name}.wav", CLIP.read_bytes())
    write("in/d.wav", b"broken")
    arguments = "decode", tmp_path / "in", "--lm", travel_arpa, "-o", tmp_path / "out"
    status, _, messages = vinsa(*arguments)
    assert status == 1
    assert "1 of 4 inputs failed (d)" in messages
    for name in "cde":
        shutil.copy(DATA / "speech" / "slt-2.wav", tmp_path / "in" / f"{name}.wav")
    assert "2 of 5 are already done" in vinsa(*arguments)[2]
    assert (tmp_path / "out" / "c.txt").read_text() == "c what time does it land in denver\n"
    assert "already done" not in vinsa(*arguments, "--beam", 70)[2]


def test_two_first_runs_at_once_with_no_writable_home(write, tmp_path):
    """A home that is a file cannot be written even by root. Only small kernels are compiled."""
    environment = {name: value for name, value in os.environ.items() if name not in ("VINSA_CACHE", "XDG_CACHE_HOME")}
    environment |= {"HOME": str(write("home", "")), "TMPDIR": str(tmp_path)}
    program = "import lm, vinsa; print(lm.perplexity(lm.train(['a b']), ['a c']).oovs, vinsa.pronounce('cat'))"
    command, expected = [sys.executable, "-c", program], b"1 {'cat': [('K', 'AE', 'T')]}\n"
    runs = [subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) for _ in range(2)]
    assert [run.communicate()[0] for run in runs] == [expected] * 2
    cached = {path: path.stat().st_mtime_ns for path in tmp_path.glob("vinsa-cache-*/**/*") if path.is_file()}
    assert any(path.suffix == ".nbc" for path in cached)
    assert subprocess.run(command, env=environment, capture_output=True).stdout == expected
    assert {path: path.stat().st_mtime_ns for path in cached} == cached
