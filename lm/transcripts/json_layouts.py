"""The JSON that other speech tools write, brought to flat records with one utterance or segment in each."""

import json
import re
from collections.abc import Iterator, Sequence
from typing import Any

from lm.transcripts.columns import AUDIO_PROBLEM
from lm.transcripts.records import Source
from vinsa_support.errors import FileError, StrPath, excerpt

_REMEDY = 'Write it as: {"id": ..., "text": ...}'
_PARTS_OF_A_TEXT = "segments", "chunks", "transcription", "supervisions"  # Whisper, transformers, whisper.cpp, Lhotse


def is_json(source: Source) -> bool:
    opens_record = re.match(r'(\[\s*)?\{\s*"', "".join(source.texts[:3]))
    return bool(opens_record) or source.mostly(re.match(r'\{\s*"', text) for text in source.texts)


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
    if "tracks" in record and "type" in record:
        return [{"id": record["id"], "path": record["id"], AUDIO_PROBLEM: "it is a mixture of Lhotse's cuts"}]
    if isinstance(record.get("sources"), list):  # Lhotse's list of recordings, which gives a record for each channel
        channels = [channel for source in record["sources"] for channel in source["channels"]]
        return [{"id": f"{record['id']}#{each + 1}", **_lhotse_audio(record, each)} for each in channels]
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
    record = {"id": cut["id"], "start": cut["start"], "duration": cut["duration"]}
    record |= _lhotse_audio(cut["recording"], cut.get("channel"))
    if turns and all("text" in turn for turn in turns):
        record |= {"text": " ".join(turn["text"] for turn in turns), "speaker": turns[0].get("speaker")}
    return record


def _lhotse_audio(recording: dict[str, Any], channel: Any) -> dict[str, Any]:
    """Return the fields that name the file and the channel of a recording, or that say why none would be right."""
    sources = recording["sources"]
    source = next((each for each in sources if channel in each["channels"]), sources[0])
    fields = {"path": source["source"]}
    if len(source["channels"]) > 1 and channel in source["channels"]:
        fields["channel"] = source["channels"].index(channel) + 1
    changes = [change["name"] for change in recording.get("transforms") or () if change["name"] != "Resample"]
    if changes:
        fields[AUDIO_PROBLEM] = f"Lhotse would change its audio by the transforms {', '.join(changes)}"
    elif source.get("type", "file") != "file":
        fields[AUDIO_PROBLEM] = f"Lhotse would get its audio from a {source['type']}"
    elif len(sources) > 1 and channel not in source["channels"]:
        fields[AUDIO_PROBLEM] = "its channels are in several files"
    return fields


def _lhotse_channel(channel: Any) -> Any:
    if isinstance(channel, list):
        return None
    return channel + 1 if isinstance(channel, int) else channel
