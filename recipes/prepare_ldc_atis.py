"""Make a Kaldi data folder from the LDC's ATIS discs: SPHERE audio with .lsn or .sro transcripts.

It has been tested on a small made-up tree only, never on the real discs.
"""

import argparse
import re
import shlex
import sys
from itertools import groupby
from pathlib import Path

from recipes.script import run_script
from vinsa_support.errors import FileError, some_of
from vinsa_support.files import read_bytes
from vinsa_support.text import read_lines, write_lines, write_text

# A name is: speaker (3 characters), utterance (2), session, speaking mode and microphone.
_NAME = re.compile(r"(?P<speaker>\w{3})(?P<turn>\w\w)(?P<session>\w)(?P<mode>\w)(?P<microphone>\w)")
_CLOSE_MICROPHONE = "s"


def clean(transcript: str) -> str:
    """Drop noises, fragments and prosodic marks. Words that the speaker said and then took back stay."""
    text = re.sub(r"\(\w{8}\)\s*$|\[[^\]]*\]|\([^)]*\)", " ", transcript.lower())
    words = (re.sub(r"[<>*:!~,?.\\]", "", word) for word in text.split())
    return " ".join(word.replace("-", " ") for word in words if word and "-" not in (word[0], word[-1]))


def prepare(discs: Path, folder: Path) -> list[str]:
    """Returns the audio files that have no transcript."""
    files = sorted(path for path in discs.absolute().rglob("*") if _NAME.fullmatch(path.stem) and path.is_file())
    # Transcripts may be on another disc and name no microphone. An .lsn is already plain, so it wins.
    transcripts = {
        path.stem[:7].lower(): path for ending in (".sro", ".lsn") for path in files if path.suffix.lower() == ending
    }
    rows = {}
    untranscribed = []
    for path in files:
        name = _NAME.fullmatch(path.stem.lower())
        if not name or path.suffix.lower() not in (".wav", ".sph") or name["microphone"] != _CLOSE_MICROPHONE:
            continue
        if name[0][:7] not in transcripts:
            untranscribed.append(path.name)
            continue
        session = f"{name['speaker']}-{name['session']}{name['mode']}"
        source = f"sph2pipe -f wav {shlex.quote(str(path))} |" if b"shorten" in read_bytes(path, 1024) else str(path)
        words = clean(" ".join(line for _, line in read_lines(transcripts[name[0][:7]])))
        rows[f"{session}-{name['turn']}"] = source, words, name["speaker"], session
    if not rows:
        raise FileError(
            discs, "it holds no ATIS audio with transcripts", "Name the folder that the discs were copied to"
        )
    for column, table in enumerate(("wav.scp", "text", "utt2spk", "sessions")):
        write_lines(folder / table, (f"{key} {rows[key][column]}" for key in sorted(rows)))
    with write_text(folder / "sentences.txt") as file:
        for _, keys in groupby(sorted(rows), lambda key: rows[key][3]):
            file.write("".join(f"{rows[key][1]}\n" for key in keys if rows[key][1]) + "\n")
    return untranscribed


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("discs", type=Path, help="a folder with the part of the discs to use")
    parser.add_argument("-o", "--output", type=Path, required=True)
    arguments = parser.parse_args()
    if untranscribed := prepare(arguments.discs, arguments.output):
        print(f"warning: left out for having no transcript: {some_of(untranscribed)}", file=sys.stderr)


if __name__ == "__main__":
    run_script(main)
