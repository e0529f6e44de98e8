"""`vinsa explain`"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import vinsa
from decoder.search.options import SearchSettings
from decoder.wer.options import ScoringOptions
from vinsa.cli import batch
from vinsa.cli.console import AsJson, print_json, progress, report_error, say
from vinsa.cli.options import with_options
from vinsa.options import InputOptions, RecognizerOptions, SessionOptions
from vinsa_support.files.outputs import InputFiles
from vinsa_support.settings import all_but, only_of


@with_options(RecognizerOptions, SearchSettings, InputOptions, SessionOptions, ScoringOptions)
def explain(
    inputs: Annotated[list[str], Argument(metavar="INPUT", help="A test set: corpora, audio files or CTC scores.")],
    reference: batch.Reference = None,
    output: Annotated[Path | None, Option("-o", "--output", help="An HTML page of each error, to write.")] = None,
    quick: Annotated[bool, Option("--quick", help="Do not decode the set again to try each piece of advice.")] = False,
    as_json: AsJson = False,
    overwrite: batch.Overwrite = False,
    **options: Any,
) -> None:
    """Say why the errors happen, and what to try next."""
    from vinsa.explaining.report import json_record, text_lines

    InputFiles(options).refuse(output or "-")
    plan = vinsa.SessionPlan.from_files(**only_of(SessionOptions, options))
    with progress("Explaining") as show_progress:
        found = vinsa.explain(
            inputs,
            output,
            references=reference,
            layout=options.get("layout"),
            plan=plan,
            quick=quick,
            overwrite=overwrite,
            progress=show_progress,
            **all_but(SessionOptions, options),
        )
    if as_json:
        print_json(json_record(found))
    else:
        print(*text_lines(found), sep="\n")
    if output:
        say(f"Wrote {output}.")
    for failure in found.failures:
        report_error(failure.error)
    batch.exit_for([failure.id for failure in found.failures], len(found.failures) + found.counts.sentences)
