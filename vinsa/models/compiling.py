"""Compiling the kernels on several cores. Each job runs some of them on made-up input, which fills the cache."""

import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import lm
from acoustic.audio.noises import made_up_audio
from acoustic.hmm import HmmSet
from acoustic.scorers import Scorer
from decoder.dictionary import make_dictionary
from decoder.graphs import hmm_graph
from decoder.lattice.compose import compose
from decoder.lattice.confidence import TimedWord
from decoder.lattice.join import single_path
from decoder.passes.hypothesis import best_of
from decoder.search.frame import search_block
from decoder.search.options import SearchSettings
from vinsa_support.errors import collecting_warnings
from vinsa_support.kernels.jit import is_compiled
from vinsa_support.kernels.targets import say_compiling
from vinsa_support.own_source import SOURCE_ROOT
from vinsa_support.parallel.threads import job_count

RATE = 16000
TINY_TEXT = ["go home", "go on", "stay home"]
_HELPER = "import sys; sys.path.insert(0, sys.argv[1]); from pkgutil import resolve_name; resolve_name(sys.argv[2])()"


def start_job(job: Callable[[], None]) -> subprocess.Popen[bytes]:
    """Run a function in a process of its own."""
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-P", "-c", _HELPER, str(SOURCE_ROOT), f"{job.__module__}:{job.__name__}"]
    return subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet)


@contextmanager
def compiling_meanwhile(scorer: Scorer) -> Iterator[None]:
    """On a first run, leave the HMM search to another process, since it takes as long to compile as all the rest."""
    is_python = "python" in Path(sys.executable or "").name.lower()  # and not a program that embeds it
    if is_compiled(search_block) or job_count(None) < 2 or not is_python:
        yield
        return
    say_compiling()
    with start_job(compile_search) as helper:
        try:
            yield
            with collecting_warnings():
                list(scorer.blocks(1000 * made_up_audio(scorer.sample_rate)))
            _compile_lattices()
        except BaseException:
            helper.kill()
            raise


def tiny_lm() -> lm.Automaton:
    with collecting_warnings():
        return lm.train(TINY_TEXT, method="witten-bell").automaton()


def compile_search() -> None:
    model = tiny_lm()
    hmms = HmmSet.context_free(["SIL", "A"], states=3, silence="SIL")
    dictionary = make_dictionary({word: [["A"]] for text in TINY_TEXT for word in text.split()})
    search = hmm_graph(model, dictionary, hmms, {}).new_search(SearchSettings())
    search.feed(np.zeros((50, hmms.columns), np.float32))
    search.cut_back()  # which only a long recording would come to
    search.finish()
    search.survivors(1.0)


def _compile_lattices() -> None:
    path = single_path([TimedWord("go", 0.0, 1.0, None)], 0.0, 1.0, 1.0, 0.0)
    best_of(compose(path, tiny_lm(), 10.0) or path)
