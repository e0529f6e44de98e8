"""Compiling on a second core, while a first run loads its models and compiles the rest."""

import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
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
from decoder.search.beam_search import BeamSearch
from decoder.search.frame import search_block
from decoder.search.options import SearchSettings
from vinsa_support.errors import collecting_warnings
from vinsa_support.kernels.jit import is_compiled
from vinsa_support.kernels.targets import say_compiling
from vinsa_support.own_source import SOURCE_ROOT
from vinsa_support.parallel.threads import job_count

RATE = 16000
TINY_TEXT = ["go home", "go on", "stay home"]
_HELPER = """
import gc, os, pkgutil, sys
gc.disable()
sys.path.insert(0, sys.argv[1])
for name in sys.argv[2:]:
    pkgutil.resolve_name(name)()
os._exit(0)  # freeing the compiler's objects would take long
"""


@contextmanager
def helper_running(jobs: Iterable[Callable[[], None]]) -> Iterator[subprocess.Popen[bytes]]:
    """Run some functions in a process of their own. The end of the block waits for it, and an exception stops it."""
    quiet = subprocess.DEVNULL
    names = [f"{job.__module__}:{job.__name__}" for job in jobs]
    command = [sys.executable, "-P", "-c", _HELPER, str(SOURCE_ROOT), *names]
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as helper:
        try:
            yield helper
            helper.wait()
        except BaseException:
            helper.kill()
            raise


@contextmanager
def compiling_meanwhile(scorer: Scorer) -> Iterator[None]:
    """On a first run, leave the HMM search to another process, since it takes as long to compile as all the rest."""
    is_python = "python" in Path(sys.executable or "").name.lower()  # and not a program that embeds it
    if is_compiled(search_block) or job_count(None) < 2 or not is_python:
        yield
        return
    say_compiling()
    with helper_running([_compile_frame_loop]):
        yield
        with collecting_warnings():
            list(scorer.blocks(1000 * made_up_audio(scorer.sample_rate)))
        compile_lattices()


def tiny_lm() -> lm.Automaton:
    with collecting_warnings():
        return lm.train(TINY_TEXT, method="witten-bell").automaton()


def _searched() -> BeamSearch:
    model = tiny_lm()
    hmms = HmmSet.context_free(["SIL", "A"], states=3, silence="SIL")
    dictionary = make_dictionary({word: [["A"]] for text in TINY_TEXT for word in text.split()})
    search = hmm_graph(model, dictionary, hmms, {}).new_search(SearchSettings())
    search.feed(np.zeros((50, hmms.columns), np.float32))
    return search


def _compile_frame_loop() -> None:
    search = _searched()
    search.finish()
    search.survivors(1.0)


def compile_search() -> None:
    _compile_frame_loop()
    _searched().cut_back()  # which only a long recording would come to


def compile_lattices() -> None:
    path = single_path([TimedWord("go", 0.0, 1.0, None)], 0.0, 1.0, 1.0, 0.0)
    best_of(compose(path, tiny_lm(), 10.0) or path)
