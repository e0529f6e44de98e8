"""Doing ahead of time what a first run would do, as for a container image or a cluster."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

from acoustic.audio.noises import made_up_audio
from vinsa.models.compiling import JOBS, RATE, start_job
from vinsa.options import RecognizerOptions
from vinsa.recognizer import Recognizer
from vinsa_support.errors import collecting_warnings, require
from vinsa_support.files import cache_folder
from vinsa_support.settings import takes_options
from vinsa_support.threads import job_count


@takes_options(RecognizerOptions)
def prepare(**options: Any) -> None:
    """Compile the kernels on all cores, and download and convert the models that the options name."""
    with ThreadPoolExecutor(job_count(None)) as pool:
        statuses = list(pool.map(lambda name: start_job(name).wait(), JOBS))
    failed = [name for name, status in zip(JOBS, statuses, strict=True) if status]
    require(not failed, f"Compiling failed for {', '.join(failed)}. Check the free memory, and {cache_folder()}.")
    recognizer = Recognizer(**options)
    with collecting_warnings():  # they would be about the made-up audio
        list(recognizer.transcribe_all([(made_up_audio(RATE), RATE)]))
