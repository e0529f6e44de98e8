"""What adapting to a speaker gains: in a batch, in a stream after its first minute, and from a saved profile."""

import argparse
import time
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

import numpy as np
import soundfile

from recipes.benchmarks.measure import spelled_out
from recipes.script import run_script
from vinsa import Recognizer, Transcript, read_transcripts, word_errors
from vinsa_support.files.text import read_table

_RATE = 16000
_FIRST_SECONDS = 60
_GAP_SECONDS = 0.5


def streamed(recognizer: Recognizer, files: list[Path]) -> tuple[int, str]:
    """How many of the files make the first minute, and the words after them."""
    clips = [np.pad(soundfile.read(path, dtype="int16")[0], (0, round(_GAP_SECONDS * _RATE))) for path in files]
    ends = np.cumsum([len(clip) / _RATE for clip in clips])
    last = min(int(np.searchsorted(ends, _FIRST_SECONDS)), len(ends) - 1)
    stream = recognizer.stream(_RATE)
    results = [result for clip in clips for result in stream.feed(clip)] + stream.finish()
    return last + 1, " ".join(
        word.word for result in results if result.final for word in result.words if word.end > ends[last]
    )


def benchmark(data: Path) -> None:
    said = read_transcripts(data)
    speaker_of = read_table(data / "utt2spk")
    paths = {key: data / path for key, path in read_table(data / "wav.scp").items()}
    speakers = [list(keys) for _, keys in groupby(sorted(paths), speaker_of.get)]
    plain = Recognizer()
    adapting = Recognizer(adapt=True)

    def report(name: str, pairs: Iterable[tuple[str, str]]) -> None:
        started = time.process_time()
        references, hypotheses = ([spelled_out(text) for text in side] for side in zip(*pairs, strict=True))
        errors = word_errors(references, hypotheses)
        print(f"{name}: WER {errors.wer:.2f} of {errors.words} words, {time.process_time() - started:.0f} CPU s")

    def batch(recognizer: Recognizer, inputs: Path | dict[str, bytes]) -> Iterable[tuple[str, str]]:
        for result in recognizer.transcribe_all(inputs, jobs=1):
            yield said[result.id], result.text if isinstance(result, Transcript) else ""

    def later_words(recognizer: Recognizer) -> Iterable[tuple[str, str]]:
        for keys in speakers:
            first, text = streamed(recognizer, [paths[key] for key in keys])
            yield " ".join(said[key] for key in keys[first:]), text

    def second_halves(with_profile: bool) -> Iterable[tuple[str, str]]:
        for keys in speakers:
            known = keys[: len(keys) // 2]
            new = keys[len(keys) // 2 :]
            profile = adapting.fit_profile([paths[key] for key in known], jobs=1) if with_profile else None
            yield from batch(Recognizer(profile=profile), {key: paths[key].read_bytes() for key in new})

    for name, recognizer in ("one pass", plain), ("adapting", adapting):
        report(f"A batch, {name}", batch(recognizer, data))
        report(f"A stream after its first minute, {name}", later_words(recognizer))
    report("Each speaker's second half", second_halves(False))
    report("With a profile of the first half", second_halves(True))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder at 16 kHz, with minutes of each speaker")
    benchmark(parser.parse_args().data)


if __name__ == "__main__":
    run_script(main)
