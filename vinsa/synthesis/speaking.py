"""Speaking a text into a Kaldi data folder."""

import io
import os
import zlib
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import NamedTuple, Unpack

import numpy as np
import soundfile
import soxr

from acoustic.audio.noises import TELEPHONE_RATE, Noises, through_telephone, within_full_scale
from lm.text.abbreviations import SAME_IN_SCORING
from lm.text.prose import spoken_sentences
from lm.text.vocabulary import is_mark
from lm.transcripts.files import with_first_choices
from lm.transcripts.ids import TAKE
from vinsa.arguments import SpeakArguments
from vinsa.batch.resuming import fingerprint
from vinsa.corpora.paths import noise_files
from vinsa.corpora.transcripts import open_references, speakers_of
from vinsa.options import SpeakOptions
from vinsa.synthesis.marker import MARKER, marker_text
from vinsa.synthesis.voices import RATE, open_voice, voice_names
from vinsa_support.errors import FileError, StrPath, excerpt
from vinsa_support.files.outputs import InputFiles
from vinsa_support.files.reads import file_digest
from vinsa_support.files.result_folder import ResultFolder, file_name
from vinsa_support.parallel.threads import Progress, map_in_threads
from vinsa_support.settings import takes_options
from vinsa_support.type_checks import checks_types

_DEFAULT_SNR = 15.0
_MARGIN = np.zeros(RATE // 10, np.float32)
_MOST_CHARACTERS = 2000
_LISTS = "text", "utt2spk", "wav.scp"


class _Line(NamedTuple):
    id: str
    text: str
    speaker: str
    voice: str


@takes_options(SpeakOptions)
@checks_types
def speak(
    transcripts: StrPath,
    output: StrPath,
    *,
    layout: str | None = None,
    normalize: bool | None = None,
    jobs: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
    **options: Unpack[SpeakArguments],
) -> int:
    """Write a corpus of synthetic speech, and return how many utterances it has. A rerun keeps what is done.

    Each speaker keeps one voice. In plain text, a run of lines up to a blank one is one speaker's.

    Args:
        transcripts: A file of `id words` lines or of plain ones, or a corpus.
        output: The folder to write.
        layout: The name of the file's layout, such as kaldi, trn or plain. By default it is told from the file.
        normalize: Turn the text into spoken words, or never. By default that is done if it is written.
        jobs: How many cores to use. By default all.
        overwrite: Replace files in the folder that were edited, or are not Vinsa's.
        progress: A function that is told how much is done, and how much there is.
    """
    setup = SpeakOptions.from_arguments(options)
    names = voice_names(setup.voices)
    lines = _lines(*_read(transcripts, layout, normalize), names, setup.takes)
    folder = ResultFolder(output, overwrite, InputFiles(transcripts, setup.noise))
    files = {line.id: file_name(line.id, ".wav") for line in lines}
    for name in MARKER, *_LISTS, *files.values():
        folder.output(name)  # so that a refusal comes before the work
    sources = noise_files(setup.noise or "white") if setup.noise or setup.snr is not None else []
    noises = Noises(sources, RATE) if sources else None
    voices = {name: open_voice(name) for name in names}
    run = fingerprint(asdict(setup) | {"noise": [file_digest(source) or str(source) for source in sources]})

    def recorded(line: _Line) -> bytes | None:
        if folder.is_done(files[line.id], fingerprint(run, line)):
            return None
        random = np.random.default_rng([setup.seed, zlib.crc32(line.id.encode())])
        speed = 1 + setup.speed_range * random.uniform(-1, 1)
        of_speaker = np.random.default_rng([setup.seed, zlib.crc32(line.speaker.encode())])
        pitch = 1 + setup.voice_range * of_speaker.uniform(-1, 1)
        samples = voices[line.voice](_as_read(line.text), speed / pitch)
        if setup.voice_range:  # played faster, a voice has a higher pitch and a shorter vocal tract
            samples = soxr.resample(samples, RATE * pitch, RATE)
        samples = np.concatenate([_MARGIN, samples, _MARGIN])
        if noises:
            samples = noises.mixed_into(samples, _DEFAULT_SNR if setup.snr is None else setup.snr, random)
        return _as_wav(samples, setup.telephone)

    with folder.unfinished("vinsa speak"):
        folder.write(MARKER, marker_text(names))
        for done, (line, content) in enumerate(zip(lines, map_in_threads(recorded, lines, jobs), strict=True), 1):
            if content:
                folder.write(files[line.id], content, fingerprint(run, line))
            if progress:
                progress(done, len(lines))
        columns = [line.text for line in lines], [line.speaker for line in lines], files.values()
        for name, column in zip(_LISTS, columns, strict=True):
            folder.write(name, "".join(f"{line.id} {value}\n" for line, value in zip(lines, column, strict=True)))
    return len(lines)


def _as_read(text: str) -> str:
    """Return a reference as a voice must be given it, lest it read marks aloud, or expand `dr` in its own way."""
    words = [word.strip("()") for word in text.split() if not is_mark(word)]
    return " ".join(SAME_IN_SCORING.get(word.lower(), word) for word in words)


def _as_wav(samples: np.ndarray, telephone: bool) -> bytes:
    content = io.BytesIO()
    if telephone:
        soundfile.write(
            content, within_full_scale(through_telephone(samples, RATE)), TELEPHONE_RATE, "ULAW", format="WAV"
        )
    else:
        soundfile.write(content, within_full_scale(samples), RATE, "PCM_16", format="WAV")
    return content.getvalue()


def _read(path: StrPath, layout: str | None, normalize: bool | None) -> tuple[dict[str, str], dict[str, str]]:
    """Return the sentences and their speakers, by id."""
    file = open_references(path, layout)
    said = file.sentences
    if file.layout == "plain":
        said, speakers = _numbered(list(said.values()))
    else:
        listed = speakers_of(path)
        speakers = {key: listed.get(key, key.partition("-")[0]) for key in said}
    spoken = spoken_sentences(os.fspath(path), list(map(with_first_choices, said.values())), normalize)
    said = {key: text for key, text in zip(said, spoken, strict=True) if text}
    if not said:
        raise FileError(path, "it holds no sentences", "Give one on each line")
    for text in said.values():
        if len(text) > _MOST_CHARACTERS:
            problem = f"the line {excerpt(text)} has over {_MOST_CHARACTERS:,} characters"
            raise FileError(Path(path), problem, "Split it into sentences with `vinsa lm normalize`")
    return said, speakers


def _numbered(lines: list[str]) -> tuple[dict[str, str], dict[str, str]]:
    has_documents = "" in "\n".join(lines).strip().split("\n")
    said = {}
    speakers = {}
    speaker = 1
    for number, line in enumerate(lines, 1):
        key = f"s{speaker:04}-{number:06}"
        said[key] = line
        speakers[key] = f"s{speaker:04}"
        if not (line and has_documents):
            speaker += 1
    return said, speakers


def _lines(said: Mapping[str, str], speakers: Mapping[str, str], voices: list[str], takes: int) -> list[_Line]:
    turns = {speaker: turn for turn, speaker in enumerate(sorted({speakers[key] for key in said}))}
    lines = []
    for take in range(takes):
        ending = f"{TAKE}{take + 1}" if take else ""
        for key, text in said.items():
            voice = voices[(turns[speakers[key]] + take) % len(voices)]
            lines.append(_Line(key + ending, text, speakers[key] + ending, voice))
    return lines
