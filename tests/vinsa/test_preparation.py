"""`vinsa prepare`"""

import subprocess
import sys

from tests.support import DATA, ROOT


def test_nothing_is_left_to_compile_or_convert(vinsa):
    assert vinsa("prepare")[0] == 0
    command = [sys.executable, "-m", "vinsa", "decode", DATA / "speech" / "rms-2.wav"]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stderr == ""


def test_it_calls_every_kernel():
    program = """
import gc, importlib, pathlib, warnings
import vinsa
from vinsa_support.kernels.jit import _Kernel
warnings.simplefilter("ignore")
vinsa.prepare()
for package in "vinsa", "decoder", "acoustic", "lm":
    for path in pathlib.Path(package).rglob("*.py"):
        if "@kernel" in path.read_text():
            importlib.import_module(".".join(path.with_suffix("").parts))
print(*(each.__name__ for each in gc.get_objects() if type(each) is _Kernel and not each._entries))
"""
    done = subprocess.run([sys.executable, "-c", program], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.split() == []
