"""The tables of an ablation: their columns, their cells as text, and the notes that go under them."""

from collections.abc import Container, Iterator, Sequence
from typing import NamedTuple

from decoder.wer.significance import LEAST_BLOCKS, few_speakers_note
from vinsa.ablation.results import SystemResult, by_group
from vinsa.synthesis.marker import SYNTHETIC_NOTE
from vinsa_support.errors import some_of
from vinsa_support.plain_tables import table_lines

Table = tuple[list[str], list[list[str]]]  # the headings and the rows


class Column(NamedTuple):
    fields: str  # of a result, with spaces between
    pattern: str


COLUMNS = {
    "perplexity": Column("perplexity", "{:.2f}"),
    "change": Column("perplexity_change", "{:+.1f}%"),
    "OOV %": Column("oov_percent", "{:.2f}"),
    "Viterbi": Column("viterbi_perplexity", "{:.2f}"),
    "states": Column("states", "{:,}"),
    "arcs": Column("arcs", "{:,}"),
    "expanded states": Column("expanded_states", "{:,}"),
    "expanded arcs": Column("expanded_arcs", "{:,}"),
    "WER %": Column("wer", "{:.2f}"),
    "95% interval": Column("wer_low wer_high", "{:.1f} to {:.1f}"),
    "sub/del/ins": Column("substitutions deletions insertions", "{}/{}/{}"),
    "difference": Column("wer_difference", "{:+.2f}"),
    "its interval": Column("difference_low difference_high", "{:+.1f} to {:+.1f}"),
    "p": Column("p_value", "{:.3f}"),
    "verdict": Column("verdict", "{}"),
    "detectable": Column("detectable_difference", "{:.1f}"),
    "wider beam": Column("wider_beam_change", "{:+.2f}"),
    "LM weight": Column("lm_weight", "{:g}"),
    "word penalty": Column("word_penalty", "{:g}"),
    "RTF": Column("real_time_factor", "{:.3f}"),
    "note": Column("note", "{}"),
}
DETAILS = {
    "Viterbi",
    "states",
    "arcs",
    "expanded states",
    "expanded arcs",
    "sub/del/ins",
    "LM weight",
    "word penalty",
    "RTF",
}
SUMMARY = COLUMNS.keys() - DETAILS
_IN_TERMINAL = COLUMNS.keys() - {"its interval", "LM weight", "word penalty", "expanded states"}
_SEARCH_NOTE = "† A wider beam moves this system or its baseline by as much as they differ."
_VOCABULARY_NOTE = "The vocabularies differ, so perplexities are over the test words that all these systems know."
_TIME_NOTE = "‡ This time comes from an earlier run, wholly or in part, and so may not compare."
_DETECTABLE_NOTE = "Detectable is the smallest true difference, in points, that would be found four times in five."


def headings_of(results: Sequence[SystemResult], wanted: Container[str]) -> list[str]:
    """Return the wanted columns, without those that no system has."""
    return [heading for heading in COLUMNS if heading in wanted and any(_cell(each, heading) for each in results)]


def table_of(results: Sequence[SystemResult], wanted: Container[str] = COLUMNS) -> Table:
    headings = headings_of(results, wanted)
    rows = []
    for result in results:
        cells = {heading: _cell(result, heading) for heading in headings}
        if result.search_errors_matter and "difference" in cells:
            cells["difference"] += "†"
        if _was_timed_earlier(result, results) and "RTF" in cells:
            cells["RTF"] += "‡"
        rows.append([f"{result.name} (failed)" if result.error else result.name, *cells.values()])
    return ["system", *headings], rows


def _cell(result: SystemResult, heading: str) -> str:
    values = [getattr(result, name) for name in COLUMNS[heading].fields.split()]
    text = "" if None in values else COLUMNS[heading].pattern.format(*values)
    return "<0.001" if (heading, text) == ("p", "0.000") else text


def factor_tables(results: Sequence[SystemResult]) -> Iterator[Table]:
    """Yield the perplexities and the WERs of a grid of two factors, as tables of one factor against the other."""
    grid = [result for result in results if len(result.varied) == 2]
    points = {tuple(map(str, result.varied.values())): result for result in grid}
    if len({tuple(result.varied) for result in grid}) != 1 or len(points) < len(grid):
        return
    down, across = grid[0].varied
    firsts, seconds = (list(dict.fromkeys(values)) for values in zip(*points, strict=True))
    for heading in headings_of(grid, ("perplexity", "WER %")):
        cells = {point: _cell(result, heading) for point, result in points.items()}
        rows = [[f"{down} {first}", *(cells.get((first, second), "") for second in seconds)] for first in firsts]
        yield [heading, *(f"{across} {second}" for second in seconds)], rows


def _was_timed_earlier(result: SystemResult, table: Sequence[SystemResult]) -> bool:
    latest = max((run for each in table for run in each.timed_at), default="")
    return any(run != latest for run in result.timed_at)


def table_notes(results: Sequence[SystemResult], shown: Container[str] = COLUMNS) -> Iterator[str]:
    """Yield what a reader of one table, with these columns, must know."""
    if baselines := dict.fromkeys(result.baseline for result in results if result.baseline):
        yield f"Baseline: {'; '.join(baselines)}."
    if any(result.vocabulary_differs for result in results):
        yield _VOCABULARY_NOTE
    if overlap := max(result.overlap_percent or 0 for result in results):
        yield f"{overlap:.1f}% of the test sentences are in the training text too."
    if untuned := [result.name for result in results if result.tuned is False]:
        yield f"The weights are untuned for: {some_of(untuned, 5)}."
    if "RTF" in shown and any(_was_timed_earlier(result, results) for result in results):
        yield _TIME_NOTE
    fewest = min((result.speakers for result in results if result.speakers is not None), default=LEAST_BLOCKS)
    if fewest < LEAST_BLOCKS:
        yield few_speakers_note(fewest)
    if any(result.search_errors_matter for result in results):
        yield _SEARCH_NOTE
    yield from dict.fromkeys(note for result in results for note in result.scoring_notes)
    if any(result.synthetic for result in results):
        yield SYNTHETIC_NOTE
    if "detectable" in shown and any(result.detectable_difference for result in results):
        yield _DETECTABLE_NOTE


def terminal_lines(results: Sequence[SystemResult]) -> Iterator[str]:
    for group, members in by_group(results).items():
        if group:
            yield group
        yield from table_lines(*table_of(members, _IN_TERMINAL))
        yield from table_notes(members)
        yield ""
        for table in factor_tables(members):
            yield from [*table_lines(*table), ""]
