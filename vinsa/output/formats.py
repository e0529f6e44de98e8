"""Transcripts as text, in each output format."""

import json
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from vinsa.output.timelines import as_srt, as_textgrid, as_vtt
from vinsa.results import Transcript, Word
from vinsa_support.errors import FileError, StrPath, VinsaError, option, require
from vinsa_support.files.text import plain_suffix
from vinsa_support.type_checks import checks_types

if TYPE_CHECKING:
    from decoder.lattice.nbest import Alternative


def as_text(transcript: Transcript) -> str:
    return "".join(f"{key} {text}".rstrip() + "\n" for key, text in _keyed_texts(transcript))


def as_trn(transcript: Transcript) -> str:
    return "".join(f"{text} ({key})\n".lstrip() for key, text in _keyed_texts(transcript))


def _keyed_texts(transcript: Transcript) -> list[tuple[str, str]]:
    """An N-best list has the ids `id-1`, `id-2`, ..., as in Kaldi."""
    ranked = [(f"{transcript.id}-{rank}", alternative.text) for rank, alternative in enumerate(transcript.nbest, 1)]
    return ranked or [(transcript.id, transcript.text)]


def as_json(transcript: Transcript) -> str:
    return json.dumps(_record(transcript), ensure_ascii=False) + "\n"


def _word_record(word: Word) -> dict[str, object]:
    record = {name: value for name, value in vars(word).items() if name not in ("phones", "speaker", "channel")}
    if word.speaker:
        record["speaker"] = word.speaker
    if word.channel:
        record["channel"] = word.channel
    return record | {"phones": [vars(phone) for phone in word.phones]} if word.phones else record


def _record(transcript: Transcript) -> dict[str, object]:
    record: dict[str, object] = {
        "id": transcript.id,
        "text": transcript.text,
        "words": list(map(_word_record, transcript.words)),
        "duration": transcript.duration,
    }
    if transcript.channel:
        record["channel"] = transcript.channel
    if transcript.no_input:
        record["no_input"] = True
    if not transcript.final:
        record["final"] = False
    if transcript.phones:
        record["phones"] = [vars(phone) for phone in transcript.phones]
    if transcript.cues:
        record["cues"] = [{"start": cue.start, "end": cue.end, "text": cue.text} for cue in transcript.cues]
    if transcript.mismatches:
        record["mismatches"] = [vars(mismatch) for mismatch in transcript.mismatches]
    if transcript.matched is not None:
        record |= {"matched": transcript.matched, "chance": transcript.chance}
    if transcript.guess:
        guess = _record(transcript.guess) | {"tags": [vars(tag) for tag in transcript.guess.tags]}
        record["guess"] = {name: value for name, value in guess.items() if name not in ("id", "duration")}
    if before := transcript.first_pass:
        record["first_pass"] = {"text": before.text, "words": list(map(_word_record, before.words))}
    if transcript.classes:
        record["classes"] = [vars(tag) for tag in transcript.classes]
    if transcript.matched is not None or transcript.tags:
        record["tags"] = [vars(tag) for tag in transcript.tags]
    if transcript.nbest:
        record["nbest"] = list(map(_entry_record, transcript.nbest))
    if transcript.phrase:
        record["phrase"] = transcript.phrase
    return record


def _entry_record(entry: "Alternative") -> dict[str, object]:
    record: dict[str, object] = {"text": entry.text, "score": entry.score, "acoustic": entry.acoustic, "lm": entry.lm}
    return record | slot_fields(entry)


def slot_fields(found: "Transcript | Alternative") -> dict[str, object]:
    """Return whichever of its tags, classes and phrase a result has, as fields of JSON."""
    slots = {"tags": list(map(vars, found.tags)), "classes": list(map(vars, found.classes)), "phrase": found.phrase}
    return {name: value for name, value in slots.items() if value}


def _seconds(time: float) -> str:
    return f"{time:.3f}".removesuffix("0")


def as_ctm(transcript: Transcript) -> str:
    return "".join(
        f"{transcript.recording or transcript.id} {word.channel or transcript.channel or 1} "
        f"{_seconds(word.start)} {_seconds(word.end - word.start)} {'_'.join(word.word.split())}"
        + ("\n" if word.confidence is None else f" {word.confidence:.3f}\n")
        for word in transcript.words
    )


def as_phone_ctm(transcript: Transcript) -> str:
    phones = tuple(Word(word=phone.phone, start=phone.start, end=phone.end) for phone in transcript.phones)
    return as_ctm(replace(transcript, words=phones))


def in_time_order(parts: Iterable[str]) -> list[str]:
    """Join CTM texts as sclite needs them. Segments are often listed by speaker, not by time."""
    tracks: dict[tuple[str, ...], list[str]] = {}
    for line in (line for part in parts for line in part.splitlines(keepends=True)):
        tracks.setdefault(tuple(line.split()[:2]), []).append(line)
    place = {name: number for number, name in enumerate(dict.fromkeys(name for name, _ in tracks))}
    ordered = sorted(tracks, key=lambda track: (place[track[0]], track[1]))
    return [line for track in ordered for line in sorted(tracks[track], key=lambda line: float(line.split()[2]))]


def as_slf(transcript: Transcript) -> str:
    from decoder.lattice.slf import format_slf  # imports numba

    if transcript.lattice is None:
        raise VinsaError("This transcript has no lattice. Decode with keep_lattice=True.")
    return format_slf(transcript.lattice, transcript.id, transcript.speaker)


class Format(NamedTuple):
    write: Callable[[Transcript], str]
    suffix: str
    one_per_file: bool = False
    by_time: bool = False  # a recording's lines must be in the order of their times


FORMATS = {
    "text": Format(as_text, ".txt"),
    "trn": Format(as_trn, ".trn"),
    "json": Format(as_json, ".json"),
    "ctm": Format(as_ctm, ".ctm", by_time=True),
    "phone-ctm": Format(as_phone_ctm, ".ctm", by_time=True),
    "srt": Format(as_srt, ".srt", one_per_file=True),
    "vtt": Format(as_vtt, ".vtt", one_per_file=True),
    "textgrid": Format(as_textgrid, ".TextGrid", one_per_file=True),
}
_BY_ENDING = {known.suffix.lower(): name for name, known in reversed(FORMATS.items())} | {".jsonl": "json"}
_BY_ENDING |= dict.fromkeys([".hyp", ".text", ".lab", ".out", ".log"], "text")
_OTHER_ENDINGS = {".csv", ".tsv", ".stm", ".xml", ".html", ".docx", ".xlsx", ".pdf", ".ass"}


@checks_types
def format_transcript(transcript: Transcript, output_format: str = "text") -> str:
    """Return a transcript as text.

    Args:
        transcript: A result.
        output_format: One of text, trn, json, ctm, phone-ctm, srt, vtt and textgrid.
    """
    return FORMATS[format_for("-", output_format)].write(transcript)


def names_a_file(output: StrPath) -> bool:
    """Return whether an output is a file rather than a folder: it is one already, or its ending says so."""
    path = Path(output)
    ending = plain_suffix(output)
    is_known = ending in _BY_ENDING or ending in _OTHER_ENDINGS or ending != path.suffix.lower()
    return path.is_file() or (is_known and not path.is_dir())


def format_for(output: StrPath, chosen: str | None, default: str = "text") -> str:
    """Return the format that was chosen, else that of a file's ending."""
    ending = plain_suffix(output) if names_a_file(output) else ""
    if not chosen and ending in _OTHER_ENDINGS:
        remedy = f"Use an ending such as .txt or .json, or give {option('format', 'output_format=')}"
        raise FileError(output, f"Vinsa does not write {ending} files", remedy)
    name = chosen or _BY_ENDING.get(ending, default)
    require(name in FORMATS, f"The format must be one of {', '.join(FORMATS)}, not {name!r}.")
    return name
