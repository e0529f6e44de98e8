"""Coffee orders in noise, before and after `am adapt --noise`. Half of a noise is learnt, and half heard."""

import argparse
import tempfile
from pathlib import Path
from statistics import mean

import numpy as np
import soundfile

import lm
from acoustic.audio.noises import Noises
from recipes.benchmarks.conditions import changed_copy, has_slots, in_noise, read_slots
from recipes.script import run_script
from vinsa import Recognizer, adapt_model
from vinsa_support.errors import collecting_warnings

_RATE = 16000
_LEVELS = 12, 6


def heard(recognizer: Recognizer, data: Path) -> dict[str, str]:
    return {result.id: getattr(result, "text", "") for result in recognizer.transcribe_all(data)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, help="the folder that holds arctic, coffee and librispeech")
    parser.add_argument("noises", nargs="+", help="kitchen, white, pink or brown")
    parser.add_argument("--half", choices=["dev", "test"], default="test")
    parser.add_argument("--speech", type=Path, help="the corpus to adapt with (default: librispeech/dev)")
    parser.add_argument("--learn", type=Path, help="learn this noise or folder instead of the one that is heard")
    parser.add_argument("--adapted-only", action="store_true")
    arguments = parser.parse_args()
    coffee = arguments.corpora / "coffee"
    orders = coffee / arguments.half
    other = arguments.corpora / "arctic" / arguments.half
    grammar = lm.read_grammar(coffee / "coffee.gram")
    slots = read_slots(orders)
    print("% of orders accepted when clean, at 12 dB and at 6 dB; and of other speech, clean and at 12 dB")
    for name in arguments.noises:
        source = coffee / "kitchen.flac" if name == "kitchen" else name
        first, second = np.array_split(Noises([source], _RATE).recordings[0], 2)
        with tempfile.TemporaryDirectory() as scratch, collecting_warnings():
            folder = Path(scratch)
            soundfile.write(folder / "noise.wav", first / np.abs(first).max(), _RATE)
            speech = arguments.speech or arguments.corpora / "librispeech" / "dev"
            adapted = adapt_model(speech, folder / "model", noise=arguments.learn or folder / "noise.wav")
            noisy = [changed_copy(orders, folder / str(level), in_noise(second, level)) for level in _LEVELS]
            noisy_other = changed_copy(other, folder / "other", in_noise(second, _LEVELS[0]))
            for label, model in [("default", None), ("adapted", adapted)][arguments.adapted_only :]:
                recognizer = Recognizer(grammar=grammar, model=model)
                texts = [heard(recognizer, data) for data in (orders, *noisy)]
                shares = [mean(has_slots(grammar, each[key], slots[key]) for key in slots) for each in texts]
                shares += [mean(map(bool, heard(recognizer, data).values())) for data in (other, noisy_other)]
                print(f"{name:8}{label:8}", *(f"{100 * share:5.1f}" for share in shares), flush=True)


if __name__ == "__main__":
    run_script(main)
