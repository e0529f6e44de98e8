"""`vinsa ablate`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Exit, Option

import vinsa
from vinsa.cli.batch import Jobs, Overwrite, Scheduler
from vinsa.cli.console import progress, report_error, say


def ablate(
    recipe: Annotated[Path, Argument(metavar="RECIPE", help="A TOML file of data and systems.")],
    output: Annotated[Path, Option("-o", "--output", metavar="DIR", help="The folder for the results and the cache.")],
    data: Annotated[list[Path] | None, Option(metavar="DIR", help="Seek the recipe's paths here first.")] = None,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    overwrite: Overwrite = False,
    allow_code: Annotated[bool, Option("--allow-code", help="Run the Python classes that the recipe names.")] = False,
) -> None:
    """Compare language models, and write a report."""
    from vinsa.ablation.tables import terminal_lines

    with progress("Ablating", log_when_piped=True) as show_progress:
        results = vinsa.ablate(
            recipe,
            output,
            data=data or (),
            jobs=jobs,
            scheduler=scheduler,
            progress=show_progress,
            overwrite=overwrite,
            allow_code=allow_code,
        )
    print(*terminal_lines(results), sep="\n")
    say(f"Wrote {output / 'report.html'}, with the results, tables and plots beside it.")
    failed = [result for result in results if result.error]
    for result in failed:
        report_error(f"{result.name}: {result.error}")
    if failed:
        raise Exit(2 if len(failed) == len(results) else 1)
