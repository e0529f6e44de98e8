"""`vinsa spot`"""

import json
import sys
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Argument, Option

import vinsa
from vinsa.cli import batch
from vinsa.cli.console import quick_loading, report_error
from vinsa.cli.options import with_options
from vinsa.options import InputOptions, KnownTextOptions
from vinsa.results import Detection, Failure
from vinsa_support.errors import require
from vinsa_support.settings import only_of


@with_options(KnownTextOptions, InputOptions)
def spot(
    inputs: Annotated[
        list[str] | None, Argument(metavar="INPUT", help="Audio files, folders of them, corpora, CTC scores, or -.")
    ] = None,
    keyword: Annotated[list[str] | None, Option(help="A word or phrase to find. Repeat it for more.")] = None,
    keywords: Annotated[Path | None, Option(help="A file of phrases, each perhaps with its threshold.")] = None,
    threshold: Annotated[float, Option(help="The least confidence. Raise it for fewer false alarms.")] = 0.5,
    output_format: Annotated[Literal["text", "json"], Option("--format", help="The output's format.")] = "text",
    mic: Annotated[bool, Option("--mic", help="Listen to the microphone.")] = False,
    **options: Any,
) -> None:
    """Find keywords. Prints: id start end confidence keyword."""
    require(bool(inputs) != mic, "Name the audio to search, or give --mic; not both.")
    require(keyword or keywords, "Say what to find, with --keyword PHRASE or --keywords FILE.")
    reading = only_of(InputOptions, options)
    with quick_loading():
        from vinsa.spotting.keywords import read_keyword_file

        phrases = dict.fromkeys(keyword or ()) | (read_keyword_file(keywords) if keywords else {})
        items = batch.listed_inputs(inputs or [], reading)
        spotter = vinsa.Spotter(phrases, threshold=threshold, **only_of(KnownTextOptions, options))
    if mic or inputs == ["-"]:
        name = "mic" if mic else "stdin"
        reading = {key: value for key, value in reading.items() if key not in ("jobs", "allow_commands")}
        found = False
        for detection in spotter.listen(None if mic else sys.stdin.buffer, **reading):
            found = True
            _show(name, [detection], output_format)
        if not found:
            _show(name, [], output_format)
        return
    failures = []
    total = 0
    for result in spotter.spot_all(items, **reading):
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
    for found in detections:
        print(f"{name} {found.start:.2f} {found.end:.2f} {found.confidence:.2f} {found.keyword}", flush=True)
