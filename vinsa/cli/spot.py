"""`vinsa spot`"""

import json
import sys
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

import vinsa
from vinsa.cli import batch
from vinsa.cli.acoustic import English, Pronunciations
from vinsa.cli.console import quick_loading, report_error
from vinsa.results import Detection, Failure
from vinsa_support.errors import require


def spot(
    inputs: Annotated[list[str] | None, Argument(metavar="INPUT", help="As for decode.")] = None,
    keyword: Annotated[list[str] | None, Option(help="A word or phrase to find. Repeat it for more.")] = None,
    keywords: Annotated[Path | None, Option(help="A file of phrases, each perhaps with its threshold.")] = None,
    threshold: Annotated[float, Option(help="The least confidence. Raise it for fewer false alarms.")] = 0.5,
    output_format: Annotated[Literal["text", "json"], Option("--format", help="What to print.")] = "text",
    mic: Annotated[bool, Option("--mic", help="Listen to the microphone.")] = False,
    words: Pronunciations = None,
    english: English = True,
    model: batch.AcousticFolder = None,
    tokens: batch.TokenFile = None,
    blank: batch.Blank = None,
    separator: batch.Separator = None,
    frame_seconds: batch.FrameSeconds = None,
    dictionary: batch.DictionaryFile = None,
    jobs: batch.Jobs = None,
    channel: batch.Channel = None,
    rate: batch.RawRate = None,
    allow_commands: batch.AllowCommands = False,
) -> None:
    """Find keywords. Prints: id start end confidence keyword."""
    require(bool(inputs) != mic, "Name the audio to search, or give --mic; not both.")
    require(keyword or keywords, "Say what to find, with --keyword PHRASE or --keywords FILE.")
    with quick_loading():
        from vinsa.spotting.keywords import read_keyword_file

        spotter = vinsa.Spotter(
            dict.fromkeys(keyword or ()) | (read_keyword_file(keywords) if keywords else {}),
            threshold=threshold,
            model=batch.acoustic_model(model, tokens, blank, separator, frame_seconds),
            dictionary=dictionary,
            words=words,
            english=english,
        )
    if mic or inputs == ["-"]:
        name, found = "mic" if mic else "stdin", False
        for detection in spotter.listen(None if mic else sys.stdin.buffer, rate, channel=channel):
            found = True
            _show(name, [detection], output_format)
        if not found:
            _show(name, [], output_format)
        return
    failures, total = [], 0
    for result in spotter.spot_all(
        inputs or [], jobs=jobs, sample_rate=rate, channel=channel, allow_commands=allow_commands
    ):
        total += 1
        if isinstance(result, Failure):
            failures.append(result.id)
            report_error(result.error)
        else:
            _show(result.id, result.detections, output_format)
    batch.exit_for(failures, total)


def _show(name: str, detections: Iterable[Detection], output_format: str) -> None:
    if output_format == "json":
        print(json.dumps({"id": name, "detections": list(map(asdict, detections))}, ensure_ascii=False), flush=True)
        return
    for own in detections:
        print(f"{name} {own.start:.2f} {own.end:.2f} {own.confidence:.2f} {own.keyword}", flush=True)
