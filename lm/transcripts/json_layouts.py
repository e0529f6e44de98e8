"""The JSON that other speech tools write, brought to flat records with one utterance or segment in each."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

from vinsa_support.errors import FileError, StrPath, excerpt

_REMEDY = 'Write it as: {"id": ..., "text": ...}'
_PARTS_OF_A_TEXT = "segments", "chunks", "transcription", "supervisions"  # Whisper, transformers, whisper.cpp, Lhotse


def json_records(path: StrPath, lines: Sequence[tuple[int, str]]) -> Iterator[tuple[int, dict[str, Any]]]:
    """Yield the records of one JSON document, or of one on each line, each with the number of its line."""
    filled = [(number, line) for number, line in lines if line.strip()]
    whole = "".join(line for _, line in filled)
    if len(filled) > 1 and _parsed(filled[0][1]) is None and _parsed(whole) is not None:
        filled = [(filled[0][0], whole)]
    for number, line in filled:
        value = _parsed(line)
        for record in value if isinstance(value, list) else [value]:
            try:
                flat = _flattened(record)
            except (LookupError, TypeError, AttributeError):
                raise FileError(path, f"cannot read {excerpt(line)}", _REMEDY, number) from None
            # A stream's partial results are not transcripts.
            yield from ((number, each) for each in flat if each.get("final") is not False)


def _parsed(text: str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        return None


def _flattened(record: dict[str, Any]) -> list[dict[str, Any]]:
    if "supervisions" in record and "recording" in record:
        return [_of_lhotse_cut(record)]
    if isinstance(record.get("sources"), list):  # Lhotse's list of recordings
        return [{"id": record["id"], "path": record["sources"][0]["source"]}]
    if "recording_id" in record and "channel" in record:  # Lhotse counts channels from 0
        record = record | {"channel": _lhotse_channel(record["channel"])}
    if isinstance(record.get("audio"), dict):  # as the datasets library stores a path
        record = record | {"audio": record["audio"].get("path")}
    parts = next((record[name] for name in _PARTS_OF_A_TEXT if isinstance(record.get(name), list)), None)
    flat = {name: value for name, value in record.items() if name not in _PARTS_OF_A_TEXT or isinstance(value, str)}
    if parts is not None and "text" not in flat:
        flat["text"] = " ".join(part["text"] for part in parts)
    if isinstance(flat.get("words"), list):
        words = flat.pop("words")
        if "text" not in flat:
            flat["text"] = " ".join(word if isinstance(word, str) else word["word"] for word in words)
    return [flat]


def _of_lhotse_cut(cut: dict[str, Any]) -> dict[str, Any]:
    turns = sorted(cut["supervisions"], key=lambda turn: turn["start"])
    sources = cut["recording"]["sources"]
    source = next((each for each in sources if cut.get("channel") in each["channels"]), sources[0])
    record = {"id": cut["id"], "path": source["source"], "start": cut["start"], "duration": cut["duration"]}
    if len(source["channels"]) > 1 and cut.get("channel") in source["channels"]:
        record["channel"] = source["channels"].index(cut["channel"]) + 1
    if turns and all("text" in turn for turn in turns):
        record |= {"text": " ".join(turn["text"] for turn in turns), "speaker": turns[0].get("speaker")}
    return record


def _lhotse_channel(channel: Any) -> Any:
    if isinstance(channel, list):
        return None
    return channel + 1 if isinstance(channel, int) else channel
