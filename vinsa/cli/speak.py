"""`vinsa speak`"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import vinsa
from vinsa.cli.batch import Jobs, Overwrite
from vinsa.cli.console import Layout, Normalize, progress, say
from vinsa.cli.options import with_options
from vinsa.options import SpeakOptions


@with_options(SpeakOptions)
def speak(
    transcripts: Annotated[Path, Argument(metavar="TRANSCRIPTS", help="Lines of `id words`, or plain sentences.")],
    output: Annotated[Path, Option("-o", "--output", metavar="DIR", help="The folder for the corpus.")],
    jobs: Jobs = None,
    overwrite: Overwrite = False,
    layout: Layout = None,
    normalize: Normalize = None,
    **options: Any,
) -> None:
    """Make a corpus of synthetic speech from text."""
    with progress("Speaking") as show_progress:
        count = vinsa.speak(
            transcripts,
            output,
            layout=layout,
            normalize=normalize,
            jobs=jobs,
            overwrite=overwrite,
            progress=show_progress,
            **options,
        )
    say(f"Wrote {count:,} synthetic utterance(s) to {output}.")
