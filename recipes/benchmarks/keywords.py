"""Misses against false alarms, beside PocketSphinx's keyphrase search. One core; start-up is not timed."""

import argparse
import tempfile
import time
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import soundfile
from pocketsphinx import Decoder

from recipes.benchmarks.charts import Panel, Point, save_chart
from recipes.benchmarks.conditions import in_noise
from recipes.script import run_script
from vinsa import Spotter, read_transcripts
from vinsa_support.files.text import read_table
from vinsa_support.plain_tables import table_lines

Clips = list[tuple[str, np.ndarray]]  # the phrase that each holds, if any, and its samples
Found = list[list[tuple[str, float]]]  # in each clip: phrases, with scores that rise with the confidence
_ALARMS = 0, 1, 2, 4, 8, 16
_THEIR_THRESHOLDS = range(-50, 1, 2)  # powers of ten


def ours(spotter: Spotter, clips: Clips) -> Found:
    return [[(found.keyword, found.confidence) for found in spotter.spot(samples)] for _, samples in clips]


def theirs(thresholds: Mapping[str, tuple[str, int]], clips: Clips) -> Found:
    """Every threshold is tried in one pass, with a copy of the phrase under a name of its own."""
    decoder = Decoder(lm=None, loglevel="FATAL")
    found = []
    for name, (phrase, _) in thresholds.items():
        decoder.add_word(name, " ".join(map(decoder.lookup_word, phrase.split())), False)
    with tempfile.NamedTemporaryFile("w") as listed:
        listed.writelines(f"{name} /1e{power}/\n" for name, (_, power) in thresholds.items())
        listed.flush()
        decoder.add_kws("keywords", listed.name)
    decoder.activate_search("keywords")
    for _, samples in clips:
        decoder.start_utt()
        decoder.process_raw((samples * 32767).astype("<i2").tobytes(), full_utt=True)
        decoder.end_utt()
        found.append([thresholds[segment.word.strip()] for segment in decoder.seg() or ()])
    return [[(phrase, float(power)) for phrase, power in detections] for detections in found]


def errors(clips: Clips, found: Found, phrase: str, threshold: float, by_copy: bool = False) -> tuple[int, int]:
    """Misses, and false alarms in the other speech."""
    passes = np.equal if by_copy else np.greater_equal
    counts = [
        sum(name == phrase and bool(passes(score, threshold)) for name, score in detections) for detections in found
    ]
    pairs = list(zip((said for said, _ in clips), counts, strict=True))
    return sum(said == phrase and not count for said, count in pairs), sum(count for said, count in pairs if not said)


def fewest_misses(clips: Clips, found: Found, phrases: list[str], by_copy: bool) -> list[float]:
    """In percent, for each number of false alarms in all, with the best threshold for each phrase."""
    totals = {0: 0}
    levels = {score for detections in found for _, score in detections} | {np.inf}
    for phrase in phrases:
        choices = {errors(clips, found, phrase, level, by_copy) for level in levels}
        joined = [(alarms + more, misses + lost) for alarms, misses in totals.items() for lost, more in choices]
        totals = dict(sorted(joined, reverse=True))
    spoken = sum(bool(said) for said, _ in clips)
    return [100 * min(misses for alarms, misses in totals.items() if alarms <= most) / spoken for most in _ALARMS]


def clips_of(folder: Path, said: Mapping[str, str]) -> Clips:
    return [
        (said.get(key, ""), soundfile.read(folder / path)[0]) for key, path in read_table(folder / "wav.scp").items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("keywords", type=Path, help="a Kaldi data folder of 16 kHz clips, each of one phrase")
    parser.add_argument("other", type=Path, help="a like folder of other speech")
    parser.add_argument("noise", type=Path, help="a recording, to be mixed in at 10 dB")
    parser.add_argument("--model", help="a further model of ours, such as neural")
    parser.add_argument("-o", "--output", type=Path, help="an SVG plot")
    arguments = parser.parse_args()
    said = read_transcripts(arguments.keywords)
    phrases = sorted(set(said.values()))
    clean = clips_of(arguments.keywords, said) + clips_of(arguments.other, {})
    mix = in_noise(np.tile(soundfile.read(arguments.noise)[0], 2), 10)
    random = np.random.default_rng(0)
    hours = sum(len(samples) for spoken, samples in clean if not spoken) / 16000 / 3600
    panels = []
    copies = {f"k{n}x{-power}": (phrase, power) for n, phrase in enumerate(phrases) for power in _THEIR_THRESHOLDS}
    spotters = {"Vinsa": Spotter(phrases, threshold=0.01)}
    spotters |= {arguments.model: Spotter(phrases, threshold=0.01, model=arguments.model)} if arguments.model else {}
    for condition, clips in ("clean", clean), ("10 dB", [(spoken, mix(samples, random)) for spoken, samples in clean]):
        curves = {}
        rows = []
        for name, spotter in spotters.items():
            found = ours(spotter, clips)
            curves[name] = fewest_misses(clips, found, phrases, by_copy=False)
            misses, alarms = np.sum([errors(clips, found, phrase, 0.5) for phrase in phrases], axis=0)
            rows.append(
                f"{name} by default: {100 * misses / len(said):.0f}% missed, {alarms / hours:.1f} alarms an hour"
            )
        curves["PocketSphinx"] = fewest_misses(clips, theirs(copies, clips), phrases, by_copy=True)
        heading = [f"{condition}: % missed at false alarms in {hours:.2f} h", *map(str, _ALARMS)]
        table = table_lines(heading, [[name, *(f"{misses:.0f}" for misses in curve)] for name, curve in curves.items()])
        print(*table, *rows, sep="\n", flush=True)
        points = {name: list(map(Point, np.divide(_ALARMS, hours).tolist(), curve)) for name, curve in curves.items()}
        panels.append(Panel(f"false alarms an hour, {condition}", "% missed", points, is_logarithmic=False))
    if arguments.output:
        save_chart(arguments.output, [panels])
    sample = clean[::5]
    single = {name: copy for name, copy in copies.items() if copy[1] == -20}
    for name in *spotters, "PocketSphinx":
        started = time.process_time()
        ours(spotters[name], sample) if name in spotters else theirs(single, sample)
        seconds = sum(len(samples) for _, samples in sample) / 16000
        print(f"{name}: CPU / audio {(time.process_time() - started) / seconds:.4f}")


if __name__ == "__main__":
    run_script(main)
