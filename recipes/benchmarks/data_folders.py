"""What the benchmarks need from a Kaldi data folder."""

from pathlib import Path

import soundfile

from vinsa_support.files.text import read_table


def audio_files(data: Path) -> list[Path]:
    return [data / path for path in read_table(data / "wav.scp").values()]


def audio_seconds(data: Path) -> float:
    return float(sum(soundfile.info(path).duration for path in audio_files(data)))


def every_nth(data: Path, step: int, folder: Path) -> Path:
    """Make a data folder of a sample of the utterances."""
    paths = read_table(data / "wav.scp")
    chosen = list(paths)[::step]
    (folder / "wav.scp").write_text("".join(f"{key} {(data / paths[key]).absolute()}\n" for key in chosen))
    if (data / "text").is_file():
        said = read_table(data / "text")
        (folder / "text").write_text("".join(f"{key} {said[key]}\n" for key in chosen))
    return folder
