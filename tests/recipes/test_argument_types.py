import subprocess
import sys

import pytest

from recipes import argument_types
from tests.support import ROOT, peer_module

PROGRAM = """\
import lm
import vinsa

recognizer = vinsa.Recognizer("a.arpa", rescore=vinsa.Rescorer(), beam=90, cache=None)
lm.train("a.txt", order=2)
vinsa.Recognizer(rescor="x")
lm.train("a.txt", order=2.0)
recognizer.transcribe_all("a.wav", chanel=1)
"""


@pytest.mark.parametrize("path", argument_types.MODULES)
def test_the_types_are_up_to_date(path):
    derived = argument_types.module_lines(*argument_types.MODULES[path])
    assert (ROOT / path).read_text() == "".join(f"{line}\n" for line in derived), argument_types.__doc__


def test_mypy_finds_the_wrong_options_in_a_users_program(write):
    peer_module("mypy")
    command = [sys.executable, "-m", "mypy", write("program.py", PROGRAM)]
    output = subprocess.run(command, cwd=ROOT, capture_output=True, text=True).stdout
    assert [line.split(":")[1] for line in output.splitlines() if ": error:" in line] == ["6", "7", "8"]
