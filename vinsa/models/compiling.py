"""Compiling the kernels on several cores. Each job runs some of them on made-up input, which fills the cache."""

import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

import lm
import vinsa
from acoustic.audio.noises import made_up_audio
from acoustic.hmm import HmmSet
from acoustic.scorers import Scorer
from decoder.dictionary import make_dictionary
from decoder.graphs import hmm_graph
from decoder.lattice.compose import compose
from decoder.lattice.confidence import TimedWord
from decoder.lattice.join import single_path
from decoder.search.frame import search_block
from decoder.search.options import SearchOptions
from vinsa.recognition.hypotheses import best_of
from vinsa_support.errors import collecting_warnings
from vinsa_support.jit import COMPILING_NOTICE, is_compiled
from vinsa_support.packages import SOURCE_ROOT
from vinsa_support.threads import job_count

RATE = 16000
_TEXT = ["go home", "go on", "stay home"]
_HELPER = "import sys; sys.path.insert(0, sys.argv[1]); from vinsa.models.compiling import JOBS; JOBS[sys.argv[2]]()"


def start_job(name: str) -> subprocess.Popen[bytes]:
    quiet = subprocess.DEVNULL
    return subprocess.Popen(
        [sys.executable, "-P", "-c", _HELPER, SOURCE_ROOT, name], stdin=quiet, stdout=quiet, stderr=quiet
    )


@contextmanager
def compiling_meanwhile(scorer: Scorer) -> Iterator[None]:
    """On a first run, leave the HMM search to another process, since it takes as long to compile as all the rest."""
    is_python = "python" in Path(sys.executable or "").name.lower()  # and not a program that embeds it
    if is_compiled(search_block) or job_count(None) < 2 or not is_python:
        yield
        return
    COMPILING_NOTICE.say()
    with start_job("search") as helper:
        try:
            yield
            with collecting_warnings():
                list(scorer.blocks(1000 * made_up_audio(scorer.sample_rate)))
            _compile_lattices()
        except BaseException:
            helper.kill()
            raise


def _tiny_lm() -> lm.Automaton:
    with collecting_warnings():
        return lm.train(_TEXT, method="witten-bell").automaton()


def _compile_search() -> None:
    model = _tiny_lm()
    hmms = HmmSet.context_free(["SIL", "A"], states=3, silence="SIL")
    dictionary = make_dictionary({word: [["A"]] for text in _TEXT for word in text.split()})
    search = hmm_graph(model, dictionary, hmms, {}).new_search(SearchOptions())
    search.feed(np.zeros((50, hmms.columns), np.float32))
    search.finish()
    search.survivors(1.0)


def _compile_lattices() -> None:
    path = single_path([TimedWord("go", 0.0, 1.0, None)], 0.0, 1.0, 1.0, 0.0)
    best_of(compose(path, _tiny_lm(), 10.0) or path)


def _compile_ctc() -> None:
    letters = ["<pad>", "|", *"abcdefghijklmnopqrstuvwxyz'"]
    scores = np.random.default_rng(0).normal(0, 5, (50, len(letters))).astype(np.float32)
    vinsa.Recognizer(_tiny_lm(), model=vinsa.CtcModel(letters)).transcribe(scores)


def _compile_known_text() -> None:
    vinsa.Aligner().align(made_up_audio(RATE), "go zorblat", RATE)
    vinsa.Spotter(["go home"]).spot(made_up_audio(RATE), RATE)


def _compile_lm_tools() -> None:
    with tempfile.TemporaryDirectory() as folder:
        lm.save(_tiny_lm(), Path(folder, "tiny.arpa"))
        model = lm.load(Path(folder, "tiny.arpa"))
    lm.perplexity(model, _TEXT)
    lm.score_sentences(model, _TEXT)


JOBS: dict[str, Callable[[], None]] = {  # the longest first
    "search": _compile_search,
    "ctc": _compile_ctc,
    "alignment": _compile_known_text,
    "language models": _compile_lm_tools,
}
