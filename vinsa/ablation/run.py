"""Running a recipe and gathering its results."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

from vinsa.ablation.measuring import measure
from vinsa.ablation.models import can_be_saved
from vinsa.ablation.paper_tables import as_latex, as_markdown, as_table_csv
from vinsa.ablation.plan import plan_recipe
from vinsa.ablation.provenance import provenance_of
from vinsa.ablation.recipe import read_recipe
from vinsa.ablation.report import Ablation, write_report
from vinsa.ablation.reproducing import Reproducer
from vinsa.ablation.results import as_csv, as_json
from vinsa.ablation.steps import Work
from vinsa_support.errors import StrPath
from vinsa_support.files.outputs import InputFiles
from vinsa_support.files.result_folder import ResultFolder
from vinsa_support.parallel.executors import open_executor
from vinsa_support.parallel.threads import Progress
from vinsa_support.type_checks import checks_types

_RESULT_FILES = "results.json", "results.csv", "report.html", "table.md", "table.tex", "table.csv"


@checks_types
def ablate(
    recipe: StrPath | Mapping[str, Any],
    output: StrPath,
    *,
    data: Sequence[StrPath] = (),
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    overwrite: bool = False,
    allow_code: bool = False,
) -> Ablation:
    """Measure a recipe's systems, and write their results, tables, plots and report.html into `output`.

    Finished steps are kept in `output/cache`, so a rerun does only what is new. With several jobs it
    starts processes, so a script must call it under `if __name__ == "__main__":`. A result file that was edited,
    or that Vinsa did not write, stops it before any work unless `overwrite` is given.

    Args:
        recipe: A TOML file, or a dictionary of the same form, which may hold models in place of their files.
        output: The folder to write.
        data: Folders in which to seek the recipe's files.
        jobs: How many cores to use. By default all.
        scheduler: The address of a Dask scheduler, whose workers then do the work.
        progress: A function that is told how much is done, and how much there is.
        overwrite: Replace files in the output folder that were edited, or are not Vinsa's.
        allow_code: Run the classes that the recipe names, as in `lm = "mine.py:Name"`.
    """
    parsed = read_recipe(recipe, data, allow_code)
    path = None if isinstance(recipe, Mapping) else recipe
    settings = [each.settings for each in parsed.systems.values()]
    if not all(can_be_saved(model) for each in settings for model in [each.get("lm"), *each.get("mix", [])] if model):
        jobs = 1  # another process may be unable to import the object's class
    folder = ResultFolder(output, overwrite, InputFiles(path, settings))
    work = Work(folder.path.absolute() / "cache")
    origin = provenance_of(parsed, path, output, data)
    planned = plan_recipe(parsed, work)
    groups = {system.get("group") for system in parsed.systems.values()}
    plots = [f"plots/{number + 1}.{ending}" for number in range(len(groups)) for ending in ("svg", "pdf")]
    for name in *_RESULT_FILES, *plots:
        folder.output(name)  # so that a refusal comes before the work
    with open_executor(jobs, scheduler) as executor:
        ran, steps = work.run(executor, progress or (lambda done, total: None))
    logging.getLogger("vinsa").info("Ran %d steps; %d more were cached.", ran, steps - ran)
    results, errors = measure(parsed, planned)
    reproducer = Reproducer(folder, parsed, planned)
    results = [
        each if each.error else replace(each, command=reproducer.command(parsed.systems[each.name])) for each in results
    ]
    folder.write("results.json", as_json(parsed.title, results, asdict(origin)))
    folder.write("results.csv", as_csv(results))
    folder.write("table.md", as_markdown(results, origin))
    folder.write("table.tex", as_latex(parsed.title, results, origin, parsed.columns))
    folder.write("table.csv", as_table_csv(results))
    write_report(folder, parsed, results, errors, origin)
    return Ablation(results)
