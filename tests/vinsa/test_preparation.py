"""`vinsa prepare`"""

import subprocess
import sys

from tests.support import DATA


def test_nothing_is_left_to_compile_or_convert(vinsa):
    assert vinsa("prepare")[0] == 0
    command = [sys.executable, "-m", "vinsa", "decode", DATA / "speech" / "rms-2.wav"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stderr == ""
