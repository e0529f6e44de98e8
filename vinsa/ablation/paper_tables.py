"""The tables of an ablation in Markdown, LaTeX and CSV. A user's text stays text in each."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from vinsa.ablation.provenance import Provenance
from vinsa.ablation.results import SystemResult, by_group, csv_text
from vinsa.ablation.tables import COLUMNS, SUMMARY, Table, factor_tables, headings_of, table_notes, table_of

_SHOWN = SUMMARY | {"arcs", "expanded arcs"}
_IN_LATEX = "perplexity", "change", "WER %", "95% interval", "difference", "p"
_TEXT_COLUMNS = "system", "note"
_PAGE_POINTS = 345  # the width of the text in LaTeX's `article`
_LEAST_TEXT_POINTS = 60
_PADDING_POINTS = 3
_CHARACTER_POINTS = {"small": 4.8, "footnotesize": 4.4, "scriptsize": 4.1, "tiny": 3.5}  # by the size of type
_ACCENTS = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327"  # that LaTeX's own fonts have
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_LATEX = {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after the end of a row, these two would be read as its options
    "*": "{*}",
    "†": r"$\dagger$",
    "‡": r"$\ddagger$",
    "\u2013": "--",
    "\u00d7": r"$\times$",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    **{mark: "\\" + mark for mark in "&%$#_{}"},
}


def as_markdown(results: Sequence[SystemResult], origin: Provenance) -> str:
    lines: list[str] = []
    for group, members in by_group(results).items():
        if group:
            lines += [f"## {_markdown(group)}", ""]
        lines += _markdown_table(table_of(members, _SHOWN))
        lines += [line for note in table_notes(members, _SHOWN) for line in (_markdown(note), "")]
        lines += [line for table in factor_tables(members) for line in _markdown_table(table)]
    return "\n".join([*lines, _markdown(next(origin.lines())), ""])


def as_latex(title: str, results: Sequence[SystemResult], origin: Provenance, columns: Sequence[str]) -> str:
    lines = [f"% {_latex(line)}" for line in origin.lines()]
    shown = columns or _IN_LATEX
    for number, (group, members) in enumerate(by_group(results).items(), 1):
        caption = f"{(group or title).rstrip('.')}."
        label = f"tab:{re.sub('[^a-z0-9]+', '-', title.lower()).strip('-')}-{number}"
        lines += _latex_table(table_of(members, shown), " ".join([caption, *table_notes(members, shown)]), label)
        for place, table in enumerate(factor_tables(members), 1):
            lines += _latex_table(table, caption, f"{label}-grid-{place}")
    return "\n".join([*lines, ""])


def as_table_csv(results: Sequence[SystemResult]) -> str:
    """Return the table with its figures as plain numbers, so that an interval takes two columns."""
    columns = {"system": "name"}
    for heading in headings_of(results, _SHOWN):
        names = COLUMNS[heading].fields.split()
        columns |= {heading: names[0]} if len(names) == 1 else {f"{heading} from": names[0], f"{heading} to": names[1]}
    if any(result.group for result in results):
        columns["group"] = "group"
    return csv_text([list(columns), *([getattr(result, name) for name in columns.values()] for result in results)])


def _latex_table(table: Table, caption: str, label: str) -> Iterator[str]:
    size, layout = _fitted_layout(table)
    headings, rows = table
    yield r"\begin{table}"
    yield rf"\centering\{size}\setlength{{\tabcolsep}}{{{_PADDING_POINTS}pt}}"
    yield rf"\begin{{tabular}}{{@{{}}{layout}@{{}}}}"
    yield r"\hline"
    yield _latex_row([rf"\shortstack[r]{{{_stacked(heading)}}}" for heading in headings])
    yield r"\hline"
    yield from (_latex_row(list(map(_latex, row))) for row in rows)
    yield r"\hline"
    yield r"\end{tabular}"
    yield rf"\caption{{{_latex(caption)}}}\label{{{label}}}"
    yield r"\end{table}"


def _fitted_layout(table: Table) -> tuple[str, str]:
    """Return the largest type in which a table fits the page, and its columns. Those of text wrap if they must."""
    headings, rows = table
    lengths = [max(map(len, [*heading.split(), *cells])) for heading, *cells in zip(headings, *rows, strict=True)]
    wraps = [place == 0 or heading in _TEXT_COLUMNS for place, heading in enumerate(headings)]
    fixed = sum(length for length, is_text in zip(lengths, wraps, strict=True) if not is_text)
    room = _PAGE_POINTS - 2 * _PADDING_POINTS * len(headings)
    spare = {size: (room - points * fixed) / sum(wraps) for size, points in _CHARACTER_POINTS.items()}
    size = next((size for size, points in spare.items() if points >= _LEAST_TEXT_POINTS), "tiny")
    widths = [min(max(spare[size], _LEAST_TEXT_POINTS), 1.4 * _CHARACTER_POINTS[size] * length) for length in lengths]
    return size, "".join(
        f"p{{{width:.0f}pt}}" if is_text else "r" for width, is_text in zip(widths, wraps, strict=True)
    )


def _stacked(heading: str) -> str:
    return r"\\".join(map(_latex, heading.replace(" %", "\0%").split())).replace("\0", " ")


def _markdown_table(table: Table) -> list[str]:
    headings, rows = table
    lines = ["| " + " | ".join(map(_markdown, cells)) + " |" for cells in (headings, *rows)]
    return [lines[0], "| --- |" + " ---: |" * (len(headings) - 1), *lines[1:], ""]


def _latex_row(cells: Sequence[str]) -> str:
    return " & ".join([rf"\raggedright {cells[0]}", *cells[1:]]) + r" \tabularnewline"


def _markdown(text: str) -> str:
    escaped = re.sub(r"[\\`*_\[\]|~$#]", r"\\\g<0>", " ".join(text.split()))
    return escaped.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _latex(text: str) -> str:
    return "".join(_LATEX.get(character) or _in_latin_type(character) for character in " ".join(text.split()))


def _in_latin_type(character: str) -> str:
    """Return a character that pdfLaTeX can set without a package, or else its code point."""
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.title() if character.isupper() else name.lower()}$"
    letter, *accents = list(unicodedata.normalize("NFD", character))
    is_settable = letter.isascii() and character < "\u0180" and all(accent in _ACCENTS for accent in accents)
    return character if is_settable else f"(U+{ord(character):04X})"
