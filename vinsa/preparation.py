"""Doing ahead of time what a first run would do, as for a container image or a cluster."""

import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Unpack

import numpy as np

from acoustic.audio.noises import made_up_audio
from acoustic.neural.model import CtcModel
from lm.formats.detect import load, save
from lm.model import LanguageModel
from lm.scoring.batch import score_sentences
from lm.scoring.evaluation import perplexity
from vinsa.aligning.aligner import Aligner
from vinsa.arguments import RecognizerArguments
from vinsa.models.compiling import RATE, TINY_TEXT, compile_search, start_job, tiny_lm
from vinsa.options import RecognizerOptions
from vinsa.recognizer import Recognizer
from vinsa.spotting.spotter import Spotter
from vinsa_support.errors import StrPath, collecting_warnings, require
from vinsa_support.files.cache import cache_folder
from vinsa_support.parallel.threads import job_count
from vinsa_support.settings import takes_options


@takes_options(RecognizerOptions)
def prepare(*, lm: StrPath | LanguageModel | None = None, **options: Unpack[RecognizerArguments]) -> None:
    """Compile the kernels on all cores, and download and convert the models that the options name."""
    with ThreadPoolExecutor(job_count(None)) as pool:
        statuses = list(pool.map(lambda job: start_job(job).wait(), JOBS.values()))
    failed = [name for name, status in zip(JOBS, statuses, strict=True) if status]
    require(not failed, f"Compiling failed for {', '.join(failed)}. Check the free memory, and {cache_folder()}.")
    recognizer = Recognizer(lm, **options)
    with collecting_warnings():  # they would be about the made-up audio
        list(recognizer.transcribe_all([(made_up_audio(RATE), RATE)]))


def _compile_ctc() -> None:
    letters = ["<pad>", "|", *"abcdefghijklmnopqrstuvwxyz'"]
    scores = np.random.default_rng(0).normal(0, 5, (50, len(letters))).astype(np.float32)
    Recognizer(tiny_lm(), model=CtcModel(letters)).transcribe(scores)


def _compile_known_text() -> None:
    Aligner().align(made_up_audio(RATE), "go zorblat", RATE)
    Spotter(["go home"]).spot(made_up_audio(RATE), RATE)


def _compile_lm_tools() -> None:
    with tempfile.TemporaryDirectory() as folder:
        save(tiny_lm(), Path(folder, "tiny.arpa"))
        model = load(Path(folder, "tiny.arpa"))
    perplexity(model, TINY_TEXT)
    score_sentences(model, TINY_TEXT)


JOBS: dict[str, Callable[[], None]] = {  # the longest first
    "search": compile_search,
    "ctc": _compile_ctc,
    "alignment": _compile_known_text,
    "language models": _compile_lm_tools,
}
