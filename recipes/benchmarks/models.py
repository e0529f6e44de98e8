"""Vinsa's acoustic models beside Whisper on everyday speech: one core each, with Whisper's normaliser."""

import sys
from pathlib import Path

from recipes.benchmarks.bench import Bench, Table
from recipes.benchmarks.data_folders import audio_seconds
from recipes.benchmarks.measure import VINSA, measure, texts_of, warm_up
from vinsa import read_transcripts, word_errors

_NETWORK_PEER = [sys.executable, str(Path(__file__).with_name("network_peer.py"))]
_OPTIONS = ["", "--model neural", "--model facebook/wav2vec2-base-960h"]


def models(bench: Bench) -> list[Table]:
    data = bench.sample("commonvoice/test", 3)
    commands: dict[str, list[object]] = {}
    for options in _OPTIONS:
        warm_up(*options.split())
        commands[f"Vinsa with `{options}`" if options else "Vinsa"] = [*VINSA, "decode", data, *options.split()]
    commands["whisper-tiny"] = [*_NETWORK_PEER, data, "openai/whisper-tiny"]
    said = read_transcripts(data / "text.raw", layout="kaldi")
    rows = []
    for name, command in commands.items():
        run = measure(command)
        wer = word_errors(said, texts_of(run), normalizer="whisper").wer
        rows.append([name, f"{wer:.1f}", f"{run.cpu_seconds / audio_seconds(data):.3f}", round(run.peak_megabytes)])
    return [Table("models", ["System", "WER %", "CPU / audio", "Peak MB"], rows)]
