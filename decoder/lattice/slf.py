"""HTK's Standard Lattice Format, version 1.0. Words may be on links or on nodes; we write them on links."""

import heapq
import math
import re
from typing import NamedTuple

import numpy as np

from decoder.lattice.graph import FILLER, SENTENCE_END, Lattice, make_edges
from decoder.search.options import SearchOptions
from vinsa_support.errors import FileError, StrPath, excerpt
from vinsa_support.text import read_lines, write_text

_FIELD = re.compile(r"""\s*(\w+)=\s*("(?:\\.|[^"\\])*"(?!\S)|(?:\\.|\S)+)""")
_LONG_NAMES = {"NODES": "N", "LINKS": "L", "UTTERANCE": "U", "VERSION": "V", "time": "t", "WORD": "W"}
_LONG_NAMES |= {"START": "S", "END": "E", "acoustic": "a", "language": "l"}
_SENTENCE_ENDS = {"</s>", "!SENT_END", "!EXIT"}
_FILLERS = re.compile(r"!NULL|!SENT_START|!ENTER|<s>|<sil>|<eps>|\[NOISE\]|\[SPEECH\]|\+\+.*\+\+")
_SPEAKER = "# speaker "
_MAX_SCORE = 1e12
_REMEDY = "Get a complete copy, or make the lattice again"


class LatticeFile(NamedTuple):
    id: str | None
    speaker: str | None
    lattice: Lattice


class _Link(NamedTuple):
    source: int
    target: int
    word: str | None
    acoustic: float
    lm: float


def write_slf(path: StrPath, lattice: Lattice, key: str | None = None, speaker: str | None = None) -> None:
    words = [*map(_escaped, lattice.words), "</s>", "!NULL"]  # the last two for the negative labels
    with write_text(path) as file:
        file.write("VERSION=1.0\n" + (f"UTTERANCE={_escaped(key)}\n" if key else ""))
        file.write(f"{_SPEAKER}{speaker}\n" if speaker else "")
        file.write(f"lmscale={lattice.lm_weight:g} wdpenalty={lattice.word_penalty:g}\n")
        file.write(f"N={len(lattice.times)} L={len(lattice.edges.label)}\n")
        file.writelines(f"I={node} t={time:.3f}\n" for node, time in enumerate(lattice.times.tolist()))
        rows = enumerate(zip(*(column.tolist() for column in lattice.edges), strict=True))
        file.writelines(f"J={j} S={s} E={e} W={words[w]} a={a:.4f} l={lm:.5f}\n" for j, (s, e, w, a, lm) in rows)


def read_slf(path: StrPath) -> LatticeFile:
    header: dict[str, str] = {}
    nodes: dict[int, tuple[float, str | None]] = {}
    links, speaker = [], None
    for number, line in read_lines(path):
        if line.startswith(_SPEAKER):
            speaker = line.removeprefix(_SPEAKER).strip()
        if not line or line.startswith("#"):
            continue
        try:
            fields = _fields(line)
            if "J" in fields:
                links.append(_read_link(fields, header))
            elif "I" in fields and "L" not in fields:
                nodes[_node(fields["I"], header)] = _finite(fields.get("t", "0")), fields.get("W")
            elif "I" in fields or "SUBLAT" in fields or not fields.get("V", "1").startswith("1"):
                raise FileError(path, "only version 1 without sub-lattices is supported", "Expand it with HTK", number)
            else:
                header |= fields
                _settings(header)
        except (ValueError, KeyError):
            remedy = "An SLF line has name=value fields; N= and L= come first, and node numbers are below N"
            raise FileError(path, f"cannot read {excerpt(line)}", remedy, number) from None
    if not links or header.get("L") != str(len(links)) or (nodes and header["N"] != str(len(nodes))):
        problem = f"it declares {header.get('N', 'no')} nodes and {header.get('L', 'no')} links"
        raise FileError(path, f"{problem}, but has {len(nodes)} and {len(links)}", _REMEDY)
    return LatticeFile(header.get("U"), speaker, _assemble(path, header, nodes, links))


def _fields(line: str) -> dict[str, str]:
    fields, place = {}, 0
    while place < len(line):
        if not (match := _FIELD.match(line, place)):
            raise ValueError(line)
        fields[_LONG_NAMES.get(match[1], match[1])], place = _unescaped(match[2]), match.end()
    return fields


def _escaped(text: str) -> str:
    return re.sub(r"""^["']|\\""", lambda match: "\\" + match[0], text)


def _unescaped(text: str) -> str:
    text = text[1:-1] if len(text) > 2 and text[0] == text[-1] == '"' else text
    if "\\" not in text:
        return text
    unescaped = re.sub(rb"\\([0-3][0-7]{2})|\\(.)", lambda match: match[2] or bytes([int(match[1], 8)]), text.encode())
    return unescaped.decode(errors="replace")


def _finite(text: str) -> float:
    if not abs(value := float(text)) < _MAX_SCORE:
        raise ValueError(text)
    return value


def _node(text: str, header: dict[str, str]) -> int:
    if not 0 <= int(text) < int(header["N"]):
        raise ValueError(text)
    return int(text)


def _natural_log(text: str | None, header: dict[str, str]) -> float:
    """`base=0` means that scores are not logs."""
    base = _finite(header.get("base", repr(math.e)))
    return 0.0 if text is None else _finite(text) * math.log(base) if base else math.log(_finite(text))


def _settings(header: dict[str, str]) -> tuple[float, float]:
    weight = _finite(header.get("lmscale", str(SearchOptions.lm_weight)))
    if weight <= 0:
        raise ValueError(weight)
    return weight, _natural_log(header.get("wdpenalty"), header)


def _read_link(fields: dict[str, str], header: dict[str, str]) -> _Link:
    scores = (_natural_log(fields.get(name), header) for name in "al")
    return _Link(_node(fields["S"], header), _node(fields["E"], header), fields.get("W"), *scores)


def _assemble(
    path: StrPath, header: dict[str, str], nodes: dict[int, tuple[float, str | None]], links: list[_Link]
) -> Lattice:
    sources, targets = {link.source for link in links}, {link.target for link in links}
    starts = (
        [node for node in sources if header["start"] == str(node)] if "start" in header else list(sources - targets)
    )
    ends = [node for node in targets if header["end"] == str(node)] if "end" in header else sorted(targets - sources)
    order = _topological(links)
    if len(order) < len(sources | targets) or len(starts) != 1 or not ends:
        raise FileError(path, "it has a cycle, or no single start, or no end", _REMEDY)

    numbers: dict[str, int] = {}

    def label(word: str | None) -> int:
        if word is None or _FILLERS.fullmatch(word):
            return FILLER
        return SENTENCE_END if word in _SENTENCE_ENDS else numbers.setdefault(word, len(numbers))

    # A new first and last node take the start's own word, and a sentence end where the file has none.
    place, last = {node: index + 1 for index, node in enumerate(order)}, len(order) + 1
    time_of = {node: time for node, (time, _) in nodes.items()}
    word_of = {node: word for node, (_, word) in nodes.items()}
    rows = [(0, place[starts[0]], label(word_of.get(starts[0])), 0.0, 0.0)]
    rows += sorted(
        (place[s], place[t], label(word or word_of.get(t)), acoustic, lm) for s, t, word, acoustic, lm in links
    )
    in_sentence, reached = {0}, {0}
    for source, target, own_label, _, _ in rows:
        if source in reached:
            reached.add(target)
            if own_label >= 0 or (own_label == FILLER and source in in_sentence):
                in_sentence.add(target)
    rows += [(place[end], last, SENTENCE_END if place[end] in in_sentence else FILLER, 0.0, 0.0) for end in ends]
    if not reached & {place[end] for end in ends}:
        raise FileError(path, "no path leads from its start to its end", _REMEDY)
    times = np.array([time_of.get(node, 0.0) for node in (starts[0], *order, ends[-1])], float)
    return Lattice(list(numbers), times, make_edges(*np.array(rows).T), *_settings(header)).pruned(math.inf)


def _topological(links: list[_Link]) -> list[int]:
    """Nodes in an order that links follow, lowest numbers first. Nodes on or after a cycle are left out."""
    onward: dict[int, list[int]] = {}
    arriving: dict[int, int] = {}
    for link in links:
        onward.setdefault(link.source, []).append(link.target)
        arriving[link.target] = arriving.get(link.target, 0) + 1
    ready, order = sorted(set(onward) - set(arriving)), []
    while ready:
        order.append(heapq.heappop(ready))
        for target in onward.get(order[-1], ()):
            arriving[target] -= 1
            if not arriving[target]:
                heapq.heappush(ready, target)
    return order
