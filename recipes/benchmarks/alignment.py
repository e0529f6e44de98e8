"""Alignment beside PocketSphinx: word boundaries and speed; and how well confidences find wrong transcripts."""

import argparse
import random
import re
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pocketsphinx import Decoder

from recipes.benchmarks.data_folders import audio_seconds
from recipes.benchmarks.pocketsphinx_peer import peer_text
from recipes.script import run_script
from vinsa import Aligner, VinsaError
from vinsa_support.errors import collecting_warnings
from vinsa_support.files.text import read_table

_TOLERANCE_FRAMES = 3


def peer_boundaries(decoder: Decoder, path: Path, text: str) -> list[tuple[int, int]]:
    try:
        decoder.set_align_text(text.lower())
    except RuntimeError:  # a word that its dictionary lacks
        return []
    peer_text(decoder, path)
    return [
        (segment.start_frame, segment.end_frame + 1)
        for segment in decoder.seg() or ()
        if not re.match(r"[<\[(]", segment.word)
    ]


def area_under_curve(right: Sequence[float], wrong: Sequence[float]) -> float:
    """The chance that a right one scores above a wrong one."""
    differences = np.subtract.outer(right, wrong)
    return float(np.mean(differences > 0) + np.mean(differences == 0) / 2)


def compare_boundaries(aligner: Aligner, data: Path, paths: dict[str, Path]) -> None:
    decoder = Decoder(lm=None, loglevel="FATAL")
    gaps = []
    seconds = np.zeros(2)
    for key, text in read_table(data / "text").items():
        started = time.process_time()
        theirs = peer_boundaries(decoder, paths[key], text)
        if len(theirs) == len(text.split()):
            between = time.process_time()
            words = aligner.align(paths[key], text).words
            seconds += time.process_time() - between, between - started
            gaps.append(np.abs(np.round([(100 * word.start, 100 * word.end) for word in words]) - theirs))
    close = np.concatenate(gaps) <= _TOLERANCE_FRAMES
    print(f"{len(gaps)} of {len(paths)} utterances aligned by both, with {len(close)} words.")
    print(
        f"Within 30 ms: {close.mean():.1%} of boundaries; both boundaries of {close.all(axis=1).mean():.1%} of words."
    )
    print(f"CPU: {seconds[0]:.1f} s, and PocketSphinx {seconds[1]:.1f} s; the set is {audio_seconds(data):.0f} s.")


def measure_confidences(aligner: Aligner, texts: dict[str, str], paths: dict[str, Path]) -> None:
    def confidences(key: str, text: str) -> list[float]:
        try:
            return [word.confidence or 0.0 for word in aligner.align(paths[key], text).words]
        except VinsaError:
            return []

    chance = random.Random(0)
    keys = list(texts)
    vocabulary = [word for text in texts.values() for word in text.split() if word.isalpha()]
    right = []
    shuffled = []
    swapped = []
    kept = []
    for key in keys:
        right.append(confidences(key, texts[key]))
        shuffled.append(confidences(key, chance.choice([text for text in texts.values() if text != texts[key]])))
        words = texts[key].split()
        place = chance.randrange(len(words))
        words[place] = chance.choice([word for word in vocabulary if word.lower() != words[place].lower().strip(".,")])
        found = confidences(key, " ".join(words))
        if len(found) == len(words):
            swapped.append(found.pop(place))
            kept += found
    means = [[float(np.mean(scores)) for scores in group if scores] for group in (right, shuffled)]
    print(f"Aligned: {len(means[0])} of {len(keys)} right transcripts, and {len(means[1])} shuffled ones.")
    print(
        f"Area under the ROC curve: transcripts {area_under_curve(*means):.3f}, "
        f"words {area_under_curve(kept, swapped):.3f}."
    )
    print(f"Median confidence: right words {np.median(kept):.2f}, swapped words {np.median(swapped):.2f}.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "data", type=Path, help="a Kaldi data folder; its text.raw is used for confidences, if it has one"
    )
    parser.add_argument("--model", help="for confidences only")
    arguments = parser.parse_args()
    data = arguments.data
    aligner = Aligner(model=arguments.model)
    paths = {key: data / path for key, path in read_table(data / "wav.scp").items()}
    with collecting_warnings():
        if (data / "text.raw").is_file():
            measure_confidences(aligner, read_table(data / "text.raw"), paths)
        if not arguments.model:
            aligner.align(next(iter(paths.values())), "a")  # loads the compiled code
            compare_boundaries(aligner, data, paths)


if __name__ == "__main__":
    run_script(main)
