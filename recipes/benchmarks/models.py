"""Vinsa's acoustic models beside Whisper on everyday speech: one core each, with Whisper's normaliser."""

import sys
from pathlib import Path

from recipes.benchmarks.bench import Bench, Table
from recipes.benchmarks.data_folders import audio_seconds
from recipes.benchmarks.measure import VINSA, measure, texts_of, warm_up
from vinsa import read_transcripts, word_errors

_NETWORK_PEER = [sys.executable, str(Path(__file__).with_name("network_peer.py"))]
_OPTIONS = ["", "--model neural", "--model facebook/wav2vec2-base-960h", "--model nvidia/parakeet-ctc-0.6b"]


def models(bench: Bench) -> list[Table]:
    data = bench.corpora / "commonvoice/test"
    commands: dict[str, list[object]] = {}
    for options in _OPTIONS:
        warm_up(*options.split())
        commands[f"Vinsa with `{options}`" if options else "Vinsa"] = [*VINSA, "decode", data, *options.split()]
    for peer in "whisper-base", "whisper-small":
        commands[peer] = [*_NETWORK_PEER, data, f"openai/{peer}"]
    said = read_transcripts(data / "text.raw", layout="kaldi")
    rows = []
    for name, command in commands.items():
        run = measure(command)
        errors = word_errors(said, texts_of(run), normalizer="whisper")
        cost = f"{run.cpu_seconds / audio_seconds(data):.3f}"
        rows.append([name, f"{errors.wer:.1f}", f"{errors.words:,}", cost, round(run.peak_megabytes)])
    return [Table("models", ["System", "WER %", "Of words", "CPU / audio", "Peak MB"], rows)]
