"""Time for a frame of CTC scores against the number of tokens. The scores are made up, from real sentences."""

import argparse
import resource
import time
from collections import Counter
from collections.abc import Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from recipes.script import run_script
from vinsa import CtcModel, Recognizer, english_lm, word_errors
from vinsa_support.errors import collecting_warnings
from vinsa_support.files.text import read_lines

LETTERS = ["<blank>", "▁", *"abcdefghijklmnopqrstuvwxyz'"]
_FRAMES_PER_LETTER = 3
_RIVALS = 3


def pieces(lines: Sequence[str], count: int) -> list[str]:
    """The letters, then the substrings that save the most."""
    savings = Counter[str]()
    for word, uses in Counter("▁" + word for line in lines for word in line.split()).items():
        for start in range(len(word)):
            for stop in range(start + 2, min(start + 9, len(word)) + 1):
                savings[word[start:stop]] += uses * (stop - start - 1)
    return [*LETTERS, *(piece for piece, _ in savings.most_common(count - len(LETTERS)))]


def made_up_scores(sentence: str, columns: dict[str, int], random: np.random.Generator) -> np.ndarray:
    """The longest piece each time, with three close rivals, over a floor of noise. A sentence's frames do not vary."""
    text = "▁" + sentence.replace(" ", "▁")
    scores = random.standard_normal((_FRAMES_PER_LETTER * len(text), len(columns)), np.float32) - 16
    scores[:, 0] = 0
    start = 0
    while start < len(text):
        stop = next(stop for stop in range(min(start + 9, len(text)), start, -1) if text[start:stop] in columns)
        row = scores[_FRAMES_PER_LETTER * start]
        row[random.integers(len(columns), size=_RIVALS)] = random.normal(-5, 2.5, _RIVALS)
        row[0] = -12
        row[columns[text[start:stop]]] = 0
        start = stop
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("text", type=Path, help="English in spoken form")
    lines = [line for _, line in islice(read_lines(parser.parse_args().text), 20_000) if set(line) <= {" ", *LETTERS}]
    sentences = [line for line in lines if 40 < len(line) < 160][:200]
    general = english_lm()
    for count in len(LETTERS), 1024, 8192:
        tokens = pieces(lines, count)
        random = np.random.default_rng(0)
        with collecting_warnings():
            recognizer = Recognizer(general, model=CtcModel(tokens))
        columns = {name: number for number, name in enumerate(tokens)}
        heard = []
        seconds = 0.0
        frames = 0
        recognizer.transcribe(made_up_scores("a", columns, random))  # loads the compiled code
        for sentence in sentences:
            scores = made_up_scores(sentence, columns, random)
            started = time.process_time()
            heard.append(recognizer.transcribe(scores).text)
            seconds = seconds + time.process_time() - started
            frames = frames + len(scores)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6
        wer = word_errors(sentences, heard).wer
        print(f"{count} tokens: {1e6 * seconds / frames:.1f} microseconds a frame, WER {wer:.2f}%, peak {peak:.0f} MB")


if __name__ == "__main__":
    run_script(main)
