"""Kaldi data folders: `wav.scp`, with any of `segments`, `utt2spk` and `reco2file_and_channel`."""

import math
import re
from dataclasses import replace
from pathlib import Path

from vinsa.corpora.paths import listed_path
from vinsa.corpora.utterance import CommandOutput, Item, Utterance
from vinsa.results import Failure
from vinsa_support.errors import FileError, excerpt, option
from vinsa_support.files.text import read_table


def kaldi_utterances(scp: Path, allow_commands: bool) -> list[Item]:
    def table(name: str) -> dict[str, str]:
        return read_table(scp.with_name(name)) if scp.with_name(name).is_file() else {}

    tracks = table("reco2file_and_channel")
    speakers = table("utt2spk")
    recordings = {
        key: _on_track(_recording(scp, key, source, allow_commands), tracks.get(key, ""))
        for key, source in read_table(scp).items()
    }
    if not recordings:
        raise FileError(scp, "it lists no audio", "Write lines of: id path")
    listed = list(recordings.values())
    segments = scp.with_name("segments")
    if segments.is_file():
        listed = [_segment(segments, key, text, recordings) for key, text in read_table(segments).items()]
    return [replace(item, speaker=speakers.get(item.id)) if isinstance(item, Utterance) else item for item in listed]


def _recording(scp: Path, key: str, source: str, allow_commands: bool) -> Item:
    if not source:
        return Failure(id=key, error=FileError(scp, f"{key} has no path", "Write lines of: id path"))
    if re.search(r"\.ark:\d+$", source):
        remedy = "Write the recordings out with Kaldi's wav-copy, and list those files"
        return Failure(id=key, error=FileError(scp, f"{key} is inside a Kaldi archive, which is not read", remedy))
    if not source.endswith("|"):
        source = source[1:-1] if source[0] == source[-1] and source[0] in "\"'" else source
        return Utterance(id=key, source=listed_path(source, [scp.parent]))
    if allow_commands:
        return Utterance(id=key, source=source[:-1], output=CommandOutput())
    remedy = f"If you trust this list, add {option('allow-commands')}"
    return Failure(id=key, error=FileError(scp, f"{key} is the command {excerpt(source)}", remedy))


def _on_track(recording: Item, track: str) -> Item:
    """Name a recording's track. The channel only names the track: in Kaldi, picking it out is the job of `wav.scp`."""
    fields = track.split()
    if isinstance(recording, Failure) or len(fields) != 2:
        return recording
    return replace(recording, recording=fields[0], channel_name=fields[1])


def _segment(path: Path, key: str, text: str, recordings: dict[str, Item]) -> Item:
    try:
        name, start, end, *channels = text.split()
        recording = recordings[name]
        span = (float(start), math.inf if float(end) == -1 else float(end))
        channel = int(channels[0]) + 1 if channels else None
        if not 0 <= span[0] < span[1] or len(channels) > 1 or (channel is not None and channel < 1):
            raise ValueError(text)
    except (ValueError, KeyError):
        remedy = "Write lines of: id recording start end, with a recording from wav.scp and perhaps a channel from 0"
        return Failure(id=key, error=FileError(path, f"cannot use the segment {key}", remedy))
    if isinstance(recording, Failure):
        return replace(recording, id=key)
    return replace(recording, id=key, span=span, channel=channel, recording=recording.recording or name)
