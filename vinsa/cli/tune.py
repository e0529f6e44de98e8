"""`vinsa tune`"""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import vinsa
from decoder.search.options import SearchSettings
from decoder.wer.options import ScoringOptions
from vinsa.cli import batch
from vinsa.cli.console import AsJson, print_json, progress, say
from vinsa.cli.options import with_options
from vinsa.options import InputOptions, RecognizerOptions, SessionOptions
from vinsa_support.files.outputs import InputFiles
from vinsa_support.settings import all_but, only_of


@with_options(RecognizerOptions, SearchSettings, InputOptions, SessionOptions, ScoringOptions)
def tune(
    inputs: Annotated[list[str], Argument(metavar="INPUT", help="A dev set: corpora, audio files or CTC scores.")],
    output: Annotated[Path, Option("-o", "--output", help="The settings file to write, such as settings.toml.")],
    reference: batch.Reference = None,
    as_json: AsJson = False,
    overwrite: batch.Overwrite = False,
    **options: Any,
) -> None:
    """Fit the weights, penalties and beams to a dev set, for `decode --settings`."""
    InputFiles(options).refuse(output)
    plan = vinsa.SessionPlan.from_files(**only_of(SessionOptions, options))
    options = all_but(SessionOptions, options) | {"layout": options.get("layout")}
    with progress("Searches", log_when_piped=True) as show_progress:
        tuned = vinsa.tune(
            inputs, output, references=reference, plan=plan, overwrite=overwrite, progress=show_progress, **options
        )
    if as_json:
        print_json(asdict(tuned))
    else:
        print(f"WER {tuned.untuned_wer:.2f}% before and {tuned.wer:.2f}% after, on these {tuned.words:,} words.")
        print(f"The search takes {tuned.time_ratio:.1f} times as long as before.")
        print(*(f"--{name.replace('_', '-')} {value:g}" for name, value in tuned.settings.items()))
    say(f"Wrote {output}. Decode with the same models and: --settings {output}")
