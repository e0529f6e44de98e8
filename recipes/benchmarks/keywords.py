"""Misses, false alarms and time against the length of the list of keywords, beside PocketSphinx's keyphrase search."""

import random
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from pocketsphinx import Decoder

from recipes.benchmarks.bench import Bench, Table
from recipes.benchmarks.data_folders import audio_files, audio_seconds
from recipes.benchmarks.languages import known_words
from vinsa import Spotter, read_transcripts

Spot = Callable[[np.ndarray], list[str]]
_LENGTHS = 2, 100, 1000
_MOST_FOR_PEER = 100
_PEER_THRESHOLD = "1e-20"


def keywords(bench: Bench) -> list[Table]:
    spoken = bench.corpora / "keywords" / "test"
    other = bench.sample("librispeech/test", 8)
    wanted = sorted(set(read_transcripts(spoken).values()))
    unsaid = _unsaid_phrases(other)
    rows = []
    for length in _LENGTHS:
        phrases = [*wanted, *unsaid][:length]
        rows.append([length, "Vinsa", *_figures(partial(_ours, Spotter(phrases)), spoken, other)])
        if length <= _MOST_FOR_PEER:
            rows.append([length, "PocketSphinx", *_figures(partial(_theirs, _peer(phrases)), spoken, other)])
    return [Table("keywords", ["Keywords", "Spotter", "Missed %", "False alarms an hour", "CPU / audio"], rows)]


def _unsaid_phrases(data: Path) -> list[str]:
    """Return pairs of common words that the speech does not hold."""
    said = {word for text in read_transcripts(data).values() for word in text.split()}
    common = known_words()[:10_000]
    words = [word for word in common if word not in said]
    chance = random.Random(0)
    return [" ".join(chance.sample(words, 2)) for _ in range(max(_LENGTHS))]


def _figures(spot: Spot, spoken: Path, other: Path) -> list[str]:
    clips = list(zip(read_transcripts(spoken).values(), audio_files(spoken), strict=True))
    missed = sum(phrase not in spot(soundfile.read(path, dtype="int16")[0]) for phrase, path in clips)
    recordings = [soundfile.read(path, dtype="int16")[0] for path in audio_files(other)]
    started = time.process_time()
    alarms = sum(len(spot(samples)) for samples in recordings)
    cpu_seconds = time.process_time() - started
    seconds = audio_seconds(other)
    return [f"{100 * missed / len(clips):.0f}", f"{3600 * alarms / seconds:.0f}", f"{cpu_seconds / seconds:.3f}"]


def _ours(spotter: Spotter, samples: np.ndarray) -> list[str]:
    return [found.keyword for found in spotter.spot(samples, 16000)]


def _peer(phrases: list[str]) -> Decoder:
    decoder = Decoder(lm=None, loglevel="FATAL")
    with tempfile.NamedTemporaryFile("w") as listed:
        listed.writelines(f"{phrase} /{_PEER_THRESHOLD}/\n" for phrase in phrases)
        listed.flush()
        decoder.add_kws("keywords", listed.name)
    decoder.activate_search("keywords")
    return decoder


def _theirs(decoder: Decoder, samples: np.ndarray) -> list[str]:
    decoder.start_utt()
    decoder.process_raw(samples.tobytes(), full_utt=True)
    decoder.end_utt()
    return [segment.word.strip() for segment in decoder.seg() or ()]
