"""The kernels' own tests, run again with every index checked."""

import os
import subprocess
import sys

import pytest

from tests.support import ROOT

TESTS = {
    "hmm": [
        "decoder/search/test_search.py",
        "acoustic/gmm/test_scoring.py",
        "lm/test_automaton.py",
        "vinsa/test_recognizer.py",
    ],
    "ctc, alignment and spotting": [
        "decoder/search/test_ctc_search.py",
        "vinsa/aligning/test_aligner.py",
        "vinsa/spotting/test_spotter.py",
    ],
}


@pytest.mark.parametrize("kernels", TESTS)
def test_kernels_stay_in_bounds(kernels):
    command = [sys.executable, "-m", "pytest", "-q", "-k", "not other_lengths"]
    command += [f"tests/{name}" for name in TESTS[kernels]]
    done = subprocess.run(command, cwd=ROOT, env=os.environ | {"NUMBA_BOUNDSCHECK": "1"}, capture_output=True)
    assert done.returncode == 0, done.stdout.decode()
