"""Transcripts as text, in each output format."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from vinsa.results import Transcript, Word
from vinsa.timelines import as_srt, as_textgrid, as_vtt
from vinsa_support.errors import require


def as_text(transcript: Transcript) -> str:
    return "".join(f"{key} {text}".rstrip() + "\n" for key, text in _keyed_texts(transcript))


def as_trn(transcript: Transcript) -> str:
    return "".join(f"{text} ({key})\n".lstrip() for key, text in _keyed_texts(transcript))


def _keyed_texts(transcript: Transcript) -> list[tuple[str, str]]:
    """An N-best list has the ids `id-1`, `id-2`, ..., as in Kaldi."""
    ranked = [(f"{transcript.id}-{rank}", own.text) for rank, own in enumerate(transcript.nbest, 1)]
    return ranked or [(transcript.id, transcript.text)]


def as_json(transcript: Transcript) -> str:
    words = [vars(word) for word in transcript.words]
    record = {"id": transcript.id, "text": transcript.text, "words": words, "duration": transcript.duration}
    if not transcript.final:
        record["final"] = False
    if transcript.phones:
        record["phones"] = [vars(phone) for phone in transcript.phones]
    if transcript.matched is not None:
        record["matched"] = transcript.matched
    if transcript.matched is not None or transcript.tags:
        record["tags"] = [vars(tag) for tag in transcript.tags]
    if transcript.nbest:
        record["nbest"] = [vars(alternative) for alternative in transcript.nbest]
    return json.dumps(record, ensure_ascii=False) + "\n"


def as_ctm(transcript: Transcript) -> str:
    return "".join(
        f"{transcript.id} 1 {word.start:.2f} {word.end - word.start:.2f} {word.word}"
        + ("\n" if word.confidence is None else f" {word.confidence:.3f}\n")
        for word in transcript.words
    )


def as_phone_ctm(transcript: Transcript) -> str:
    return as_ctm(
        replace(
            transcript, words=tuple(Word(word=own.phone, start=own.start, end=own.end) for own in transcript.phones)
        )
    )


class Format(NamedTuple):
    write: Callable[[Transcript], str]
    suffix: str
    one_per_file: bool = False


FORMATS = {
    "text": Format(as_text, ".txt"),
    "trn": Format(as_trn, ".trn"),
    "json": Format(as_json, ".json"),
    "ctm": Format(as_ctm, ".ctm"),
    "phone-ctm": Format(as_phone_ctm, ".ctm"),
    "srt": Format(as_srt, ".srt", one_per_file=True),
    "vtt": Format(as_vtt, ".vtt", one_per_file=True),
    "textgrid": Format(as_textgrid, ".TextGrid", one_per_file=True),
}


def format_transcript(transcript: Transcript, output_format: str = "text") -> str:
    """A transcript as `--format` prints it."""
    require(output_format in FORMATS, f"The format must be one of {', '.join(FORMATS)}, not {output_format!r}.")
    return FORMATS[output_format].write(transcript)
