import os
import shutil
import subprocess
import sys

import pytest

from tests.support import ROOT

CALLER = """
from vinsa_support.kernels.jit import kernel
from vinsa_support.step import step

@kernel
def call(number):
    return step(number)
"""
STEP = "from vinsa_support.kernels.jit import subkernel\n@subkernel\ndef step(number):\n    return number + {}\n"


@pytest.fixture
def call_kernel(tmp_path):
    """Give a function that calls a kernel in a new process, from a copy of the support package."""
    shutil.copytree(ROOT / "vinsa_support", tmp_path / "vinsa_support", ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "vinsa_support/caller.py").write_text(CALLER)
    (tmp_path / "vinsa_support/step.py").write_text(STEP.format(1))
    environment = os.environ | {"VINSA_CACHE": str(tmp_path / "cache")}
    code = "from vinsa_support.caller import call; print(call(1), len(call.stats.cache_hits))"

    def run():
        command = [sys.executable, "-B", "-c", code]
        return subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True).stdout.strip()

    return run


def test_an_edit_to_a_subkernel_recompiles_its_callers(call_kernel, tmp_path):
    assert [call_kernel(), call_kernel()] == ["2 0", "2 1"]
    (tmp_path / "vinsa_support/step.py").write_text(STEP.format(5))
    assert call_kernel() == "6 0"


@pytest.mark.parametrize("ending", ["nbc", "nbi"])
def test_a_damaged_cache_is_compiled_again(call_kernel, tmp_path, ending):
    call_kernel()
    (cached,) = (tmp_path / "cache").rglob(f"*.{ending}")
    content = cached.read_bytes()
    cached.write_bytes(content[: len(content) // 2] + bytes(40) + content[len(content) // 2 + 40 :])
    assert [call_kernel(), call_kernel()] == ["2 0", "2 1"]
