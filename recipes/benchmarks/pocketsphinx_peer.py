"""Decode a Kaldi data folder with PocketSphinx, printing `id word ...` lines. The peer in benchmarks."""

import argparse
import json
from pathlib import Path

import soundfile
import soxr
from pocketsphinx import Decoder


def peer_text(decoder: Decoder, path: Path) -> str:
    samples, rate = soundfile.read(path, dtype="int16")
    decoder.start_utt()
    decoder.process_raw((samples if rate == 16000 else soxr.resample(samples, rate, 16000)).tobytes(), full_utt=True)
    decoder.end_utt()
    return decoder.hyp().hypstr if decoder.hyp() else ""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="mono audio, listed in wav.scp")
    parser.add_argument("--settings", type=json.loads, default={}, help='such as {"lm": "model.arpa"}')
    arguments = parser.parse_args()
    decoder = Decoder(loglevel="FATAL", **arguments.settings)
    for line in (arguments.data / "wav.scp").read_text().splitlines():
        key, path = line.split(maxsplit=1)
        print(key, peer_text(decoder, arguments.data / path), flush=True)


if __name__ == "__main__":
    main()
