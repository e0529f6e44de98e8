"""The tables of an ablation in Markdown, LaTeX and CSV. A user's text stays text in each."""

import re
from collections.abc import Iterator, Sequence

from vinsa.ablation.provenance import Provenance
from vinsa.ablation.results import SUMMARY, SystemResult, by_group, csv_text, table_notes, table_of

_SHOWN = SUMMARY | {"arcs"}
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after the end of a row, these two would be read as its options
    "*": "{*}",
    "†": r"\dag{}",
    "‡": r"\ddag{}",
} | {mark: "\\" + mark for mark in "&%$#_{}"}


def as_markdown(results: Sequence[SystemResult], origin: Provenance) -> str:
    lines: list[str] = []
    for group, members in by_group(results).items():
        headings, rows = table_of(members, _SHOWN)
        if group:
            lines += [f"## {_markdown(group)}", ""]
        lines.append(_markdown_row(headings))
        lines.append("| --- |" + " ---: |" * (len(headings) - 1))
        lines += [*map(_markdown_row, rows), ""]
        lines += [line for note in table_notes(members) for line in (_markdown(note), "")]
    return "\n".join([*lines, _markdown(next(origin.lines())), ""])


def as_latex(title: str, results: Sequence[SystemResult], origin: Provenance) -> str:
    lines = [f"% {_latex(line)}" for line in origin.lines()]
    for group, members in by_group(results).items():
        lines += _latex_table(group or title, members)
    return "\n".join([*lines, ""])


def as_table_csv(results: Sequence[SystemResult]) -> str:
    headings, rows = table_of(results, _SHOWN)
    if not any(result.group for result in results):
        return csv_text([headings, *rows])
    return csv_text([[*headings, "group"], *([*row, result.group] for row, result in zip(rows, results, strict=True))])


def _latex_table(caption: str, results: Sequence[SystemResult]) -> Iterator[str]:
    headings, rows = table_of(results, _SHOWN)
    yield r"\begin{table}"
    yield r"\centering\small"
    yield r"\begin{tabular}{l" + "r" * (len(headings) - 1) + "}"
    yield r"\hline"
    yield _latex_row(headings)
    yield r"\hline"
    yield from map(_latex_row, rows)
    yield r"\hline"
    yield r"\end{tabular}"
    yield r"\caption{" + _latex(" ".join([f"{caption.rstrip('.')}.", *table_notes(results)])) + "}"
    yield r"\end{table}"


def _markdown_row(cells: Sequence[str]) -> str:
    return "| " + " | ".join(map(_markdown, cells)) + " |"


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join(map(_latex, cells)) + r" \\"


def _markdown(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]|~$#]", r"\\\g<0>", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character, character) for character in " ".join(text.split()))
