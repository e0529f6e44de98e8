"""Compiling ahead of time. Each job runs some kernels on made-up input, which fills the cache."""

import tempfile
from collections.abc import Callable, Collection
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np

from acoustic.adaptation.fmllr import update_rows
from acoustic.audio.noises import made_up_audio
from acoustic.gmm.scoring import ContinuousScorer
from acoustic.gmm.statistics import Statistics
from acoustic.neural.model import CtcModel
from acoustic.training.update import single_gaussians
from decoder.dictionary import make_dictionary
from decoder.lattice.confidence import TimedWord
from decoder.lattice.join import single_path
from lm.building.mixing import with_cache
from lm.building.training import train
from lm.formats.detect import load, save
from lm.model import LanguageModel
from lm.scoring.batch import score_sentences
from lm.scoring.evaluation import perplexity
from lm.scoring.sampling import sample
from vinsa.aligning.aligner import Aligner
from vinsa.arguments import RecognizerArguments
from vinsa.models.compiling import RATE, TINY_TEXT, compile_lattices, compile_search, helper_running, tiny_lm
from vinsa.models.loading import load_guesser
from vinsa.options import RecognizerOptions
from vinsa.recognizer import Recognizer
from vinsa.spotting.spotter import Spotter
from vinsa.tuning.grid import error_grid
from vinsa_support.errors import StrPath, collecting_warnings, require
from vinsa_support.files.cache import cache_folder
from vinsa_support.kernels.targets import claim_job
from vinsa_support.parallel.threads import job_count
from vinsa_support.settings import takes_options

_LETTERS = ["<pad>", "|", *"abcdefghijklmnopqrstuvwxyz'"]


@takes_options(RecognizerOptions)
def prepare(*, lm: StrPath | LanguageModel | None = None, **options: Unpack[RecognizerArguments]) -> None:
    """Compile the kernels on all cores, and download and convert the models that the options name."""
    for name in JOBS:
        claim_job(name)
    require(run_jobs(list(JOBS)), f"Compiling failed. Check the free memory, and {cache_folder()}.")
    recognizer = Recognizer(lm, **options)
    with collecting_warnings():  # they would be about the made-up audio
        list(recognizer.transcribe_all([(made_up_audio(RATE), RATE)]))


def run_jobs(names: Collection[str]) -> bool:
    """Share some jobs among the cores, and return whether all of them succeeded."""
    shares: list[list[_Job]] = [[] for _ in range(min(job_count(None), len(names)))]
    for job in sorted((JOBS[name] for name in names), key=lambda job: -job.seconds):
        min(shares, key=lambda share: sum(each.seconds for each in share)).append(job)
    with ExitStack() as running:
        helpers = [running.enter_context(helper_running(job.run for job in share)) for share in shares]
    return not any(helper.returncode for helper in helpers)


def _compile_ctc() -> None:
    recognizer = Recognizer(tiny_lm(), model=CtcModel(_LETTERS))
    recognizer.transcribe(_letter_scores())
    with recognizer.pipeline.first_pass.word_search() as search:
        search.feed(_letter_scores())
        search.cut_back()


def _letter_scores() -> np.ndarray:
    return np.random.default_rng(0).normal(0, 5, (50, len(_LETTERS))).astype(np.float32)


def _compile_gaussians() -> None:
    Aligner().align(made_up_audio(RATE), "go", RATE)
    mixtures = single_gaussians(np.zeros((1, 1)), np.ones((1, 1)))
    vectors = np.zeros((1, 1), np.float32)
    ContinuousScorer(mixtures.coefficients, mixtures.weights).score(vectors, np.zeros((1, 1), np.float32))
    Statistics(mixtures).gather(vectors, np.zeros(1, int))
    update_rows(np.eye(1, 2), np.eye(2)[None], np.ones((1, 2)), 1.0, block=1)


def _compile_spelling() -> None:
    load_guesser(make_dictionary({"go": [["G", "OW"]], "home": [["HH", "OW", "M"]]})).guess("ho")


def _compile_spotting() -> None:
    Spotter(["go home"], model=CtcModel(_LETTERS)).spot(_letter_scores())


def _compile_tuning() -> None:
    path = single_path([TimedWord("go", 0.0, 1.0, None)], 0.0, 1.0, 1.0, 0.0)
    error_grid({"u": path}, {"u": "go"})


def _compile_lm_files() -> None:
    with tempfile.TemporaryDirectory() as folder:
        save(tiny_lm(), Path(folder, "tiny.arpa"))
        load(Path(folder, "tiny.arpa")).automaton()


def _compile_lm_scoring() -> None:
    adaptive = with_cache(train(TINY_TEXT * 20, method="maxent", iterations=1, triggers=()))
    adaptive.log_probability(TINY_TEXT[0])


def _compile_lm_tools() -> None:
    model = tiny_lm()
    perplexity(model, TINY_TEXT)
    score_sentences(model, TINY_TEXT)
    sample(model, 1)
    text = TINY_TEXT * 20
    perplexity(train(text, method="vnsa", clusters=2), text)
    perplexity(with_cache(train(text, method="maxent", iterations=1)), text)


class _Job(NamedTuple):
    run: Callable[[], None]
    seconds: float  # roughly, to share the jobs evenly


JOBS = {
    "ctc search": _Job(_compile_ctc, 10),
    "hmm search": _Job(compile_search, 7),
    "lm tools": _Job(_compile_lm_tools, 5),
    "gaussians": _Job(_compile_gaussians, 4),
    "lattices": _Job(compile_lattices, 2),
    "lm scoring": _Job(_compile_lm_scoring, 2),
    "spelling": _Job(_compile_spelling, 2),
    "lm files": _Job(_compile_lm_files, 1),
    "spotting": _Job(_compile_spotting, 1),
    "tuning": _Job(_compile_tuning, 0),
}
