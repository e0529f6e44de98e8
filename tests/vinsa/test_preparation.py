"""`vinsa prepare`, and what a command's first run compiles."""

import json
import subprocess
import sys

import pytest

from tests.support import CLIP, DATA, ROOT
from vinsa.cli import first_run
from vinsa.preparation import JOBS
from vinsa_support.kernels import jit, targets

TEXT = DATA / "train.txt"
SPEECH = DATA / "speech"
# Each command is run in several ways, and may read what an earlier one wrote.
RUNS = {
    "lm train": [
        f"{TEXT} -o a.arpa",
        f"{TEXT} --method vnsa --classes {DATA / 'classes.txt'} -o classes.vlm",
        f"{TEXT} --method maxent --iterations 1 -o maxent.vlm",
        f"{TEXT} --clusters 5 -o clusters.vlm",
    ],
    "lm ppl": [f"a.arpa {TEXT} --cache", f"classes.vlm {TEXT}", f"maxent.vlm {TEXT}"],
    "decode": [
        f"{CLIP} --lm a.arpa --nbest 3 --adapt --cache --lattices lattices",
        f"{CLIP} --lm classes.vlm --list city=names.txt --rescore maxent.vlm",
        f"{CLIP} --lm a.arpa --vocabulary names.txt --rescore classes.vlm",
        f"{CLIP} --grammar {DATA / 'travel.gram'}",
    ],
    "lattice rescore": ["lattices --rescore maxent.vlm --cache"],
    "align": [str(SPEECH)],
    "spot": [f"{CLIP} --keyword zorblat"],
}


@pytest.fixture
def kernels_called(monkeypatch):
    """Give a set that collects the name of each kernel that is called."""
    called = set()
    call = jit._Kernel.__call__

    def noted(kernel, *arguments):
        called.add(f"{kernel.__module__}.{kernel.__name__}")
        return call(kernel, *arguments)

    monkeypatch.setattr(jit._Kernel, "__call__", noted)
    return called


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")  # about the made-up audio
def test_a_command_s_jobs_compile_for_all_of_its_options(vinsa, kernels_called, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "names.txt").write_text("Saturday\nZorblat\n")
    compiled_by = {}
    for name, job in JOBS.items():
        kernels_called.clear()
        job.run()
        compiled_by[name] = set(kernels_called)
    for command, runs in RUNS.items():
        kernels_called.clear()
        for arguments in runs:
            assert vinsa(*command.split(), *arguments.split())[0] == 0
        compiled = set().union(*(compiled_by[job] for job in first_run.jobs_of(command)))
        assert set(kernels_called) <= compiled, command


def test_each_job_is_run_once_after_a_command_that_succeeds(vinsa, travel_arpa, tmp_path, monkeypatch):
    started = []
    monkeypatch.setattr(targets, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr("vinsa.preparation.run_jobs", started.append)
    assert vinsa("lm", "ppl", tmp_path / "missing.arpa", TEXT)[0] == 2
    assert started == []
    assert json.loads(vinsa("lm", "ppl", travel_arpa, TEXT, "--json")[1])["oovs"] == 0
    assert started == [["lm tools", "lm scoring", "lm files"]]
    vinsa("lm", "info", travel_arpa)
    assert len(started) == 1


def test_nothing_is_left_to_compile_or_convert(vinsa):
    assert vinsa("prepare")[0] == 0
    command = [sys.executable, "-m", "vinsa", "decode", DATA / "speech" / "rms-2.wav"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stderr == ""


def test_the_jobs_call_every_kernel():
    program = """
import gc, importlib, pathlib, warnings
from vinsa.preparation import JOBS
from vinsa_support.kernels.jit import _Kernel
warnings.simplefilter("ignore")
for job in JOBS.values():
    job.run()
for package in "vinsa", "decoder", "acoustic", "lm":
    for path in pathlib.Path(package).rglob("*.py"):
        if "@kernel" in path.read_text():
            importlib.import_module(".".join(path.with_suffix("").parts))
print(*(each.__name__ for each in gc.get_objects() if type(each) is _Kernel and not each._entries))
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == []
