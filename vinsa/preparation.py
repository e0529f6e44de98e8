"""Doing ahead of time what a first run would do, as for a container image or a cluster."""

import tempfile
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Unpack

import numpy as np
import soundfile

from acoustic.adaptation.fmllr import update_rows
from acoustic.audio.noises import made_up_audio, within_full_scale
from acoustic.neural.model import CtcModel
from decoder.dictionary import make_dictionary
from lm.building.mixing import with_cache
from lm.building.training import train
from lm.formats.detect import load, save
from lm.model import LanguageModel
from lm.scoring.batch import score_sentences
from lm.scoring.evaluation import perplexity
from lm.scoring.sampling import sample
from vinsa.aligning.aligner import Aligner
from vinsa.arguments import RecognizerArguments
from vinsa.models.compiling import RATE, TINY_TEXT, compile_search, start_job, tiny_lm
from vinsa.models.loading import load_guesser
from vinsa.options import RecognizerOptions
from vinsa.recognizer import Recognizer
from vinsa.spotting.spotter import Spotter
from vinsa.training.adapt import adapt_model
from vinsa.training.train import train_model
from vinsa.tuning.tuner import tune
from vinsa_support.errors import StrPath, collecting_warnings, require
from vinsa_support.files.cache import cache_folder
from vinsa_support.files.text import write_lines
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
    recognizer = Recognizer(tiny_lm(), model=CtcModel(letters))
    recognizer.transcribe(scores)
    with recognizer.pipeline.first_pass.word_search() as search:
        search.feed(scores)
        search.cut_back()
    tune({"u": scores}, references={"u": TINY_TEXT[0]}, lm=tiny_lm(), tokens=letters)


def _compile_known_text() -> None:
    Aligner().align(made_up_audio(RATE), "go zorblat", RATE)
    load_guesser(make_dictionary({"go": [["G", "OW"]], "home": [["HH", "OW", "M"]]}))
    Spotter(["go home"]).spot(made_up_audio(RATE), RATE)


def _compile_lm_tools() -> None:
    with tempfile.TemporaryDirectory() as folder:
        save(tiny_lm(), Path(folder, "tiny.arpa"))
        model = load(Path(folder, "tiny.arpa"))
    perplexity(model, TINY_TEXT)
    score_sentences(model, TINY_TEXT)
    sample(model, 1)
    text = TINY_TEXT * 20
    perplexity(train(text, method="vnsa", clusters=2), text)
    adaptive = with_cache(train(text, method="maxent", iterations=1))
    perplexity(adaptive, text)
    adaptive.log_probability(TINY_TEXT[0])


def _compile_training() -> None:
    with tempfile.TemporaryDirectory() as folder:
        soundfile.write(Path(folder, "u.wav"), within_full_scale(made_up_audio(RATE)), RATE)
        write_lines(Path(folder, "u.txt"), TINY_TEXT[:1])
        adapt_model(folder, Path(folder, "adapted"), jobs=1)
        update_rows(np.eye(1, 2), np.eye(2)[None], np.ones((1, 2)), 1.0, block=1)
        train_model(folder, output=Path(folder, "trained"), jobs=1)


JOBS: dict[str, Callable[[], None]] = {  # the longest first
    "search": compile_search,
    "ctc": _compile_ctc,
    "alignment": _compile_known_text,
    "language models": _compile_lm_tools,
    "acoustic training": _compile_training,
}
