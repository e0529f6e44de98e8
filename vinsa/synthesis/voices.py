"""The voices: flite's, which is a program, and Piper's, which are networks that the `speak` extra runs."""

import io
import re
import shutil
import subprocess
import threading
from collections.abc import Callable, Sequence
from importlib.util import find_spec

import numpy as np
import soundfile
import soxr

from vinsa_support.errors import VinsaError, excerpt, require
from vinsa_support.hub import download_file

RATE = 16000
FLITE_VOICES = "slt", "rms", "awb", "kal16"
_PIPER_VOICES = "en_US-ljspeech-medium", "en_US-john-medium", "en_GB-cori-high"
_PIPER_NAME = re.compile(r"(([a-z]{2,3})_[A-Z]{2})-(\w+)-(x_low|low|medium|high)")
_FLITE_STRETCH = {"kal16": 1.1}  # the pace that a voice has of itself, where that is not 1

Voice = Callable[[str, float], np.ndarray]  # gives samples from -1 to 1 for a sentence and a speed


def voice_names(chosen: Sequence[str]) -> list[str]:
    """Return the voices that were chosen, with their families spelled out."""
    families = {"flite": FLITE_VOICES, "piper": _PIPER_VOICES}
    default = "piper" if find_spec("piper") and not shutil.which("flite") else "flite"
    return [name for each in chosen or [default] for name in families.get(each, [each])]


def open_voice(name: str) -> Voice:
    if name in FLITE_VOICES:
        require(shutil.which("flite"), "flite is not installed. On Debian: apt-get install flite")
        return lambda sentence, speed: _flite(name, sentence, speed)
    parts = _PIPER_NAME.fullmatch(name)
    if not parts:
        raise VinsaError(f"There is no voice {name!r}. Choose from: {', '.join([*FLITE_VOICES, *_PIPER_VOICES])}.")
    require(find_spec("piper"), f"The voice {name} needs Piper. Install Vinsa with its `speak` extra.")
    return _PiperVoice(f"{parts[2]}/{parts[1]}/{parts[3]}/{parts[4]}/{name}.onnx")


def spell_letter_a(sentence: str) -> str:
    """Make `a` the letter where it stands beside another single letter, as in `a m`. Voices read it as the article."""
    return re.sub(r"(?<!\S)a(?= [a-hj-z](?!\S))|(?<=(?<!\S)[a-hj-z] )a(?!\S)", "ay", sentence)


def _flite(name: str, sentence: str, speed: float) -> np.ndarray:
    """Return flite's speech. It comes through a pipe, so that a full disk cannot be taken for a fault in the text."""
    command = ["flite", "-voice", name, "-t", f" {spell_letter_a(sentence.lower())}", "-o", "/dev/stdout"]
    if speed != 1:
        command += ["--setf", f"duration_stretch={_FLITE_STRETCH.get(name, 1) / speed:.4f}"]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True)
    require(not done.returncode and done.stdout, f"flite cannot speak {excerpt(sentence)}. Reword that line.")
    return np.asarray(soundfile.read(io.BytesIO(done.stdout), dtype="float32")[0])


class _PiperVoice:
    _lock = threading.Lock()  # the network uses every core, and Piper's phonemiser is not safe in threads

    def __init__(self, file: str) -> None:
        from piper import PiperVoice

        settings = download_file("rhasspy/piper-voices", f"{file}.json")
        self._voice = PiperVoice.load(download_file("rhasspy/piper-voices", file), settings)

    def __call__(self, sentence: str, speed: float) -> np.ndarray:
        from piper import SynthesisConfig

        # Piper's own randomness takes no seed, so it is turned off.
        settings = SynthesisConfig(length_scale=1 / speed, noise_scale=0.0, noise_w_scale=0.0, volume=0.5)
        text = re.sub(r"\bay\b", "A-", spell_letter_a(sentence.lower())).replace("[[", "[")
        with self._lock:
            chunks = [chunk.audio_float_array for chunk in self._voice.synthesize(text, settings)]
        samples = np.concatenate([np.zeros(0, np.float32), *chunks])
        return np.asarray(soxr.resample(samples, self._voice.config.sample_rate, RATE))
