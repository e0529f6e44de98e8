import os
import shutil
import subprocess
import sys
from collections import namedtuple

import pytest
import soundfile

from tests.support import CLIP, ROOT
from vinsa_support.kernels import native
from vinsa_support.kernels.targets import read_checked, write_checked

CALLER = """
from vinsa_support.kernels.jit import kernel
from vinsa_support.step import step

@kernel
def call(number):
    return step(number)
"""
STEP = "from vinsa_support.kernels.jit import subkernel\n@subkernel\ndef step(number):\n    return number + {}\n"

PROGRAM = """
import logging, sys, numpy
from vinsa_support.caller import call
logging.basicConfig(level=logging.INFO)
print(call({}), "numba" in sys.modules)
"""
Run = namedtuple("Run", "result compiled loaded_numba")
needs_linking = pytest.mark.skipif(not native.is_supported(), reason="kernels are linked only on Linux with x86-64")


@pytest.fixture
def call_kernel(tmp_path):
    """Give a function that calls a kernel in a new process, from a copy of the support package."""
    shutil.copytree(ROOT / "vinsa_support", tmp_path / "vinsa_support", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "vinsa_support/caller.py").write_text(CALLER)
    (tmp_path / "vinsa_support/step.py").write_text(STEP.format(1))
    environment = os.environ | {"VINSA_CACHE": str(tmp_path / "cache")}

    def run(argument="1", **variables):
        command = [sys.executable, "-B", "-c", PROGRAM.format(argument)]
        done = subprocess.run(command, cwd=tmp_path, env=environment | variables, capture_output=True, text=True)
        return Run(done.stdout.split()[0], "Compiling" in done.stderr, done.stdout.split()[1] == "True")

    return run


def test_an_edit_to_a_subkernel_recompiles_its_callers(call_kernel, tmp_path):
    assert call_kernel().compiled
    assert not call_kernel().compiled
    (tmp_path / "vinsa_support/step.py").write_text(STEP.format(5))
    assert call_kernel().result == "6"


def test_an_edit_to_the_compiler_s_options_recompiles_kernels(call_kernel, tmp_path):
    call_kernel()
    path = tmp_path / "vinsa_support/kernels/compiler.py"
    path.write_text(path.read_text().replace('"nogil": True', '"nogil": False'))
    assert call_kernel().compiled


@needs_linking
def test_a_warm_run_needs_no_numba_and_never_runs_code_for_other_types(call_kernel):
    call_kernel()
    assert call_kernel() == Run("2", compiled=False, loaded_numba=False)
    assert call_kernel("numpy.int64(1)") == Run("2", compiled=False, loaded_numba=True)
    assert call_kernel("1.5") == Run("2.5", compiled=True, loaded_numba=True)


@needs_linking
def test_code_that_cannot_be_linked_is_run_by_numba(call_kernel, tmp_path):
    call_kernel()
    for path in (tmp_path / "cache").rglob("*.o"):
        write_checked(path, read_checked(path).replace(b"PyArg_UnpackTuple", b"PyArg_NoSuchThing"))
    assert call_kernel() == Run("2", compiled=False, loaded_numba=True)


@pytest.mark.parametrize("ending", ["nbc", "nbi", pytest.param("o", marks=needs_linking)])
def test_a_damaged_cache_is_compiled_again(call_kernel, tmp_path, ending):
    if ending != "o":  # as on a system for which there is no linker
        linker = tmp_path / "vinsa_support/kernels/native.py"
        linker.write_text(linker.read_text().replace('== "linux"', '== "none"'))
    call_kernel()
    for cached in (tmp_path / "cache").rglob(f"*.{ending}"):
        content = cached.read_bytes()
        cached.write_bytes(content[: len(content) // 2] + bytes(40) + content[len(content) // 2 + 40 :])
    assert call_kernel() == Run("2", compiled=True, loaded_numba=True)
    assert call_kernel() == Run("2", compiled=False, loaded_numba=ending != "o")


@pytest.mark.parametrize("plain", ["", "1"])
def test_a_read_only_cache_is_used_as_it_is(call_kernel, tmp_path, plain):
    call_kernel(VINSA_PLAIN_NUMBA=plain)
    # No mode stops root from writing, so the test of the folder is made to fail.
    refusal = "import tempfile as t\nold = t.TemporaryFile\n"
    refusal += "t.TemporaryFile = lambda dir: old(dir=dir if 'spare' in str(dir) else '/absent')"
    (tmp_path / "sitecustomize.py").write_text(refusal)
    before = sorted((tmp_path / "cache").rglob("*"))
    (tmp_path / "spare").mkdir()
    variables = {"PYTHONPATH": str(tmp_path), "TMPDIR": str(tmp_path / "spare"), "VINSA_PLAIN_NUMBA": plain}
    assert not call_kernel(**variables).compiled
    assert call_kernel("1.5", **variables).result == "2.5"
    assert sorted((tmp_path / "cache").rglob("*")) == before


def test_kernels_can_be_stepped_through_as_plain_python(travel_arpa, tmp_path):
    clip = tmp_path / "clip.wav"
    soundfile.write(clip, soundfile.read(CLIP)[0][:12000], 16000)
    command = [sys.executable, "-m", "vinsa", "decode", clip, "--lm", travel_arpa]
    compiled = subprocess.check_output(command, text=True)
    assert subprocess.check_output(command, env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, text=True) == compiled
    assert "is there" in compiled
