"""Reports as HTML pages, each of which needs no other file and runs no script."""

from collections.abc import Iterable
from html import escape

PAGE_START = "<!doctype html>\n<html lang=en><meta charset=utf-8>"
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 90rem; margin: 2rem auto; padding: 0 1rem;
  color: #1c1e21 }
h2 { margin-top: 2.5rem } img { max-width: 100% } .scroll { overflow-x: auto }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; font-size: 14px; margin: .5rem 0 }
th, td { padding: .2rem .45rem; text-align: right; white-space: nowrap; border-bottom: 1px solid #e3e5e8 }
th, .scroll td:first-child { white-space: normal } .scroll td:first-child { min-width: 12rem }
.noted td:last-child { white-space: normal; min-width: 6rem }
th { border-bottom: 2px solid #1c1e21; vertical-align: bottom } tr > :first-child, .words td { text-align: left }
.words td { white-space: normal; border: 0 } .words tr:nth-child(3n) td { border-bottom: 1px solid #e3e5e8 }
.pairs td:nth-child(-n+4) { text-align: left; white-space: normal } .pairs tr:nth-child(2n) td { border: 0 }
.small { color: #5f6368; font-size: 13px; margin: .3rem 0 }
.better { color: #137333 } .worse { color: #b3261e }
summary { cursor: pointer } mark { background: #ffe0b2 } del { color: #b3261e }
"""


def html_page(title: str, parts: Iterable[str]) -> str:
    """Return a whole page. The parts are HTML already, and the title is text."""
    head = f'{PAGE_START}<meta name=viewport content="width=device-width">\n'
    head += f"<title>{escape(title)}</title><style>{_STYLE}</style>\n"
    return head + "\n".join(parts) + "\n</html>\n"


def html_row(cells: Iterable[str], tag: str = "td") -> str:
    """Return a table's row of cells that are HTML already."""
    return "<tr>" + "".join(f"<{tag}>{cell}</{tag}>" for cell in cells) + "</tr>"
