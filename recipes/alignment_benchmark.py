"""How close Vinsa's word boundaries are to PocketSphinx's, with the default model."""

import argparse
import re
from pathlib import Path

import numpy as np
from pocketsphinx import Decoder

from recipes.pocketsphinx_peer import peer_text
from recipes.script import run_script
from vinsa import Aligner, Transcript
from vinsa_support.tables import read_table

_TOLERANCE_FRAMES = 3


def peer_boundaries(decoder: Decoder, path: Path, text: str) -> list[tuple[int, int]]:
    decoder.set_align_text(text.lower())
    peer_text(decoder, path)
    return [(own.start_frame, own.end_frame + 1) for own in decoder.seg() or () if not re.match(r"[<\[(]", own.word)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder of 16 kHz mono audio")
    data = parser.parse_args().data
    decoder, paths, gaps, compared = Decoder(lm=None, loglevel="FATAL"), read_table(data / "wav.scp"), [], 0
    for result in Aligner().align_all(data):
        if isinstance(result, Transcript):
            theirs = peer_boundaries(decoder, data / paths[result.id], result.text)
            if len(theirs) == len(result.words):
                gaps.append(np.abs(np.round([(100 * word.start, 100 * word.end) for word in result.words]) - theirs))
                compared += 1
    close = np.concatenate(gaps) <= _TOLERANCE_FRAMES
    print(f"{compared} of {len(paths)} utterances aligned by both, with {len(close)} words.")
    print(
        f"Within 30 ms: {close.mean():.1%} of boundaries; both boundaries of {close.all(axis=1).mean():.1%} of words."
    )


if __name__ == "__main__":
    run_script(main)
