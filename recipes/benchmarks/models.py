"""Vinsa's acoustic models beside PocketSphinx, greedy CTC and Whisper: one core each, with Whisper's normaliser."""

import argparse
import json
import shlex
import sys
from pathlib import Path

from recipes.benchmarks.data_folders import audio_seconds
from recipes.benchmarks.measure import PEER, VINSA, measure, texts_of, warm_up
from recipes.script import run_script
from vinsa import read_transcripts, word_errors
from vinsa_support.plain_tables import table_lines

_NETWORK_PEER = [sys.executable, str(Path(__file__).with_name("network_peer.py"))]
_WAV2VEC = "facebook/wav2vec2-base-960h"
_VINSA_MODELS = {"default": [], "neural": ["--model", "neural"], "wav2vec": ["--model", _WAV2VEC]}
_PEER_NETWORKS = {"greedy": _WAV2VEC, "whisper-tiny": "openai/whisper-tiny", "whisper-base": "openai/whisper-base"}
_SYSTEMS = [*_VINSA_MODELS, "pocketsphinx", *_PEER_NETWORKS]


def command_for(system: str, data: Path, lm: str | None, grammar: str | None, more: str) -> list[object]:
    if system in _PEER_NETWORKS:
        return [*_NETWORK_PEER, data, _PEER_NETWORKS[system]]
    if system == "pocketsphinx":
        settings = {name: path for name, path in (("lm", lm), ("jsgf", grammar)) if path}
        return [*PEER, data, "--settings", json.dumps(settings)]
    options = [*_VINSA_MODELS[system], *(["--lm", lm] if lm else []), *(["--grammar", grammar] if grammar else [])]
    options += shlex.split(more)
    warm_up(*options)
    return [*VINSA, "decode", data, *options]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder of mono audio")
    parser.add_argument("--lm", help="an ARPA file, for the systems that can take one")
    parser.add_argument("--grammar", help="a JSGF file, likewise")
    parser.add_argument("--systems", nargs="+", choices=_SYSTEMS, default=_SYSTEMS)
    parser.add_argument(
        "--also",
        action="append",
        default=[],
        metavar="OPTIONS",
        help="add a row for Vinsa with these options of decode",
    )
    parser.add_argument("--keep", type=Path, metavar="DIR", help="a folder for each system's text")
    arguments = parser.parse_args()
    seconds = audio_seconds(arguments.data)
    references = [path for name in ("text.raw", "text") if (path := arguments.data / name).is_file()]
    said = read_transcripts(references[0], layout="kaldi") if references else None
    rows = []
    variants = [(name, more) for name in arguments.systems for more in ["", *arguments.also]]
    for system, more in variants:
        if more and system not in _VINSA_MODELS:
            continue
        run = measure(command_for(system, arguments.data, arguments.lm, arguments.grammar, more))
        if arguments.keep and not more:
            (arguments.keep / f"{system}.txt").write_text(run.output)
        wer = f"{word_errors(said, texts_of(run), normalizer='whisper').wer:.1f}" if said else "-"
        rows.append([f"{system} {more}".strip(), wer, f"{run.cpu_seconds / seconds:.3f}", f"{run.peak_megabytes:.0f}"])
    print(f"{arguments.data}: {seconds:.0f} s of audio")
    print(*table_lines(["system", "WER %", "CPU / audio", "peak MB"], rows), sep="\n")


if __name__ == "__main__":
    run_script(main)
