"""Running Kaldi's programs, and counting their CPU time."""

import resource
import shlex
import subprocess
import time
from pathlib import Path

from vinsa_support.errors import require


def run(folder: Path, script: str) -> str:
    """Run lines of bash in a folder, and return their output. Their messages go to a log there."""
    with (folder / "log").open("a") as log:
        command = ["bash", "-euo", "pipefail", "-c", f"export LC_ALL=C OMP_NUM_THREADS=1 MKL_NUM_THREADS=1\n{script}"]
        done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=log, text=True)
    require(not done.returncode, f"A step of Kaldi failed; see {folder / 'log'}. It was: {script}")
    return done.stdout


def quoted(path: Path) -> str:
    return shlex.quote(str(path.absolute()))


def cpu_seconds() -> float:
    """Return the CPU time so far of this process and of the programs that it has run."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime
