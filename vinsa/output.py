"""Transcripts as text, in each output format."""

import json
from collections.abc import Callable

from vinsa.results import Transcript


def as_text(transcript: Transcript) -> str:
    return f"{transcript.id} {transcript.text}".rstrip() + "\n"


def as_trn(transcript: Transcript) -> str:
    return f"{transcript.text} ({transcript.id})".lstrip() + "\n"


def as_json(transcript: Transcript) -> str:
    words = [vars(word) for word in transcript.words]
    record = {"id": transcript.id, "text": transcript.text, "words": words, "duration": transcript.duration}
    return json.dumps(record, ensure_ascii=False) + "\n"


def as_ctm(transcript: Transcript) -> str:
    return "".join(
        f"{transcript.id} 1 {word.start:.2f} {word.end - word.start:.2f} {word.word}"
        + ("\n" if word.confidence is None else f" {word.confidence:.3f}\n")
        for word in transcript.words
    )


FORMATS: dict[str, Callable[[Transcript], str]] = {"text": as_text, "trn": as_trn, "json": as_json, "ctm": as_ctm}
