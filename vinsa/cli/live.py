"""Printing the results of live audio."""

from collections.abc import Iterable

from vinsa.cli.batch import no_match
from vinsa.cli.console import say
from vinsa.output.formats import format_transcript
from vinsa.results import Transcript


def print_live(results: Iterable[Transcript], output_format: str, partial: bool) -> None:
    for result in results:
        if result.final or (partial and output_format == "json"):
            print(format_transcript(result, output_format), end="", flush=True)
            if result.matched is False:
                say(no_match(result))
        elif partial:
            say(f"... {result.text}")
