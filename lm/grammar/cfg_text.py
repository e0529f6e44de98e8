"""NLTK's text form of grammars: `S -> NP VP [0.7] | 'word' [0.3]`, with an optional `%start S`."""

import re
from collections import defaultdict
from collections.abc import Iterator
from itertools import count

from lm.grammar.rules import Rule, RuleSet, Symbol, normalized
from vinsa_support.errors import FileError, StrPath, excerpt, require, some_of, warn
from vinsa_support.files.text import read_lines

_NAME = r"(?:(?!->)[^\s'\"|\[\]#])+"
_TOKEN = re.compile(
    rf"""\s*(?:(?P<name>{_NAME})|(?P<word>"[^"]*"|'[^']*')|\[(?P<number>\d*\.?\d+(?:e-?\d+)?)\]|(?P<bar>\|))"""
)
_HEAD = re.compile(rf"\s*({_NAME})\s*->")
_START = re.compile(rf"\s*%start\s+({_NAME})\s*")
_REMEDY = "A rule reads: S -> NP 'word' [0.5] | VP [0.5]"
_TOLERANCE = 0.01


def read_cfg(path: StrPath) -> RuleSet:
    """Read a CFG. Without probabilities, a symbol's rules are equally likely."""
    start = None
    head = None
    weighted: dict[str, list[Rule]] = defaultdict(list)
    plain: dict[str, dict[tuple[Symbol, ...], None]] = defaultdict(dict)
    for number, line in read_lines(path, strip=False):
        line = line.rstrip().removesuffix("\\")
        if match := _START.fullmatch(line):
            start = match[1]
        elif line.strip() and not line.lstrip().startswith("#"):
            match = _HEAD.match(line) or (re.match(r"\s*()\|", line) if head else None)
            if not match:
                raise FileError(path, f"expected a symbol and -> in {excerpt(line)}", _REMEDY, number, 1)
            head = match[1] or head or ""
            start = start or head
            for body, probability in _alternatives(path, number, line, match.end()):
                if probability is None:
                    plain[head][body] = None
                else:
                    weighted[head].append(Rule(head, body, probability))
            if head in plain and head in weighted:
                raise FileError(path, f"only some rules of {head} have probabilities", _REMEDY, number, 1)
    if start is None or (start not in plain and start not in weighted):
        raise FileError(path, "it has no rule for its start symbol", _REMEDY)
    if uneven := [
        head
        for head, alternatives in weighted.items()
        if abs(sum(rule.probability for rule in alternatives) - 1) > _TOLERANCE
    ]:
        warn(f"{path}: the probabilities of {some_of(uneven)} do not sum to one, so they are scaled.")
    rules = [Rule(head, body, 1.0) for head, bodies in plain.items() for body in bodies]
    rules += [rule for alternatives in weighted.values() for rule in alternatives]
    used = {symbol.name for rule in rules for symbol in rule.body if not symbol.is_word}
    if undefined := sorted(used - plain.keys() - weighted.keys()):
        warn(f"{path}: these symbols have no rules: {some_of(undefined)}. If they are words, put them in quotes.")
    return RuleSet(start, normalized(rules), source=str(path))


def _alternatives(
    path: StrPath, number: int, line: str, place: int
) -> Iterator[tuple[tuple[Symbol, ...], float | None]]:
    body: list[Symbol] = []
    probability = None
    while (rest := line[place:].lstrip()) and not rest.startswith("#"):
        if not (match := _TOKEN.match(line, place)):
            raise FileError(path, f"unexpected {excerpt(rest)}", _REMEDY, number, len(line) - len(rest) + 1)
        place = match.end()
        if match["bar"]:
            yield tuple(body), probability
            body = []
            probability = None
        elif match["number"]:
            probability = min(float(match["number"]), 1e300)
        else:
            body += (
                [Symbol(match["name"])]
                if match["name"]
                else [Symbol(word, True) for word in match["word"][1:-1].split()]
            )
    yield tuple(body), probability


def format_cfg(rules: RuleSet) -> str:
    """Symbols are renamed where NLTK could not read them. JSGF tags are lost."""
    names: dict[str, str] = {}
    taken: set[str] = set()

    def written(symbol: Symbol) -> str:
        if symbol.is_word:
            require(not {"'", '"'} <= set(symbol.name), f"The word {symbol.name} has both kinds of quote. Remove one.")
            return f'"{symbol.name}"' if "'" in symbol.name else f"'{symbol.name}'"
        if symbol.name not in names:
            stem = re.sub(r"^\W|[^\w/^<-]", "_", symbol.name)
            candidates = (f"{stem}_{number}" if number else stem for number in count())
            names[symbol.name] = next(name for name in candidates if name not in taken)
            taken.add(names[symbol.name])
        return names[symbol.name]

    lines = [f"%start {written(Symbol(rules.start))}"]
    for head, body, probability in rules.rules:
        decimal = f"{probability:.24f}".rstrip("0") + "0" if probability < 1e-4 else repr(round(probability, 12))
        lines.append(" ".join([written(Symbol(head)), "->", *map(written, body), f"[{decimal}]"]))
    return "\n".join(lines) + "\n"
