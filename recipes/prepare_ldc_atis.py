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
from vinsa_support.files.opening import read_bytes
from vinsa_support.files.text import read_lines, write_lines, write_text

# A name is: speaker (3 characters), utterance (2), session, speaking mode and microphone.
_NAME = re.compile(r"(?P<speaker>\w{3})(?P<turn>\w\w)(?P<session>\w)(?P<mode>\w)(?P<microphone>\w)")
_CLOSE_MICROPHONE = "s"
_TRANSCRIPT_ENDINGS = ".sro", ".lsn"  # the better last: an .lsn is already plain
_STAGES = {"initial": -2, "prelim": -1, "final": 1}  # in folders' names, since a test set's transcripts were revised


def clean(transcript: str) -> str:
    """Drop noises, fragments and prosodic marks. Words that the speaker said and then took back stay."""
    text = re.sub(r"\(\w{8}\)\s*$|\[[^\]]*\]|\([^)]*\)", " ", transcript.lower())
    words = (re.sub(r"[<>*:!~,?.\\]", "", word) for word in text.split())
    return " ".join(word.replace("-", " ") for word in words if word and "-" not in (word[0], word[-1]))


def _merit(transcript: Path) -> tuple[int, int]:
    folders = str(transcript.parent).lower()
    stages = sorted((folders.rfind(name), rank) for name, rank in _STAGES.items() if name in folders)
    return stages[-1][1] if stages else 0, _TRANSCRIPT_ENDINGS.index(transcript.suffix.lower())


def _corpus_of(path: Path, discs: Path) -> str:
    """Return atis0, atis2 or atis3 if a folder says which, since the corpora use the same speakers' codes."""
    named = re.findall(r"atis_?([023])", str(path.relative_to(discs.absolute()).parent).lower())
    return f"atis{named[-1]}" if named else ""


def prepare(discs: Path, folder: Path) -> list[str]:
    """Write the folder, and return the audio files that have no transcript."""
    files = sorted(path for path in discs.absolute().rglob("*") if _NAME.fullmatch(path.stem) and path.is_file())
    # Transcripts may be on another disc and name no microphone. Of several, the best is sorted last, and wins.
    found = sorted((path for path in files if path.suffix.lower() in _TRANSCRIPT_ENDINGS), key=_merit)
    transcripts = {(_corpus_of(path, discs), path.stem[:7].lower()): path for path in found}
    rows = {}
    audio_of: dict[str, Path] = {}
    untranscribed = []
    for path in files:
        name = _NAME.fullmatch(path.stem.lower())
        if not name or path.suffix.lower() not in (".wav", ".sph") or name["microphone"] != _CLOSE_MICROPHONE:
            continue
        corpus = _corpus_of(path, discs)
        transcript = transcripts.get((corpus, name[0][:7])) or transcripts.get(("", name[0][:7]))
        if transcript is None:
            untranscribed.append(path.name)
            continue
        speaker = f"{corpus}_{name['speaker']}" if corpus else name["speaker"]
        session = f"{speaker}-{name['session']}{name['mode']}"
        source = f"sph2pipe -f wav {shlex.quote(str(path))} |" if b"shorten" in read_bytes(path, 1024) else str(path)
        words = clean(" ".join(line for _, line in read_lines(transcript)))
        key = f"{session}-{name['turn']}"
        if audio_of.setdefault(key, path) != path and read_bytes(audio_of[key]) != read_bytes(path):
            raise FileError(path, f"it would have the same id as {audio_of[key]}", "Prepare the two discs apart")
        rows[key] = source, words, speaker, session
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
