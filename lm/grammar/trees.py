"""Parse trees, and estimating a grammar from them."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any

from lm.grammar.rules import Rule, RuleSet, Symbol, is_helper, normalized
from vinsa_support.errors import FileError, StrPath, require
from vinsa_support.files.text import read_lines

MAX_DEPTH = 200
_WIDTH = 80


@dataclass(frozen=True, kw_only=True)
class Tag:
    """A JSGF tag, with the words that it covers: those from place `first` up to `stop`."""

    tag: str
    text: str
    first: int
    stop: int
    value: Any = None  # that of its built-in rule or list entry, and otherwise its text
    confidence: float | None = field(default=None, compare=False)  # that all its words are right, if they were heard

    def __post_init__(self) -> None:
        if self.value is None:
            object.__setattr__(self, "value", self.text)


@dataclass(frozen=True)
class Tree:
    label: str
    children: tuple["Tree | str", ...]

    def __str__(self) -> str:
        return f"({' '.join([self.label, *map(str, self.children)])})"

    def words(self) -> list[str]:
        """Return its leaves, in order."""
        return [word for child in self.children for word in ([child] if isinstance(child, str) else child.words())]

    def pretty(self, indent: int = 0) -> str:
        """Return the tree in brackets, broken into lines where it is long.

        Args:
            indent: The column at which it starts.
        """
        flat = str(self)
        if indent + len(flat) <= _WIDTH:
            return flat
        parts = (child if isinstance(child, str) else child.pretty(indent + 2) for child in self.children)
        return f"({self.label}" + "".join(f"\n{' ' * (indent + 2)}{part}" for part in parts) + ")"


def without_helpers(tree: Tree) -> Tree:
    """Show only the user's own rules."""

    def children(node: Tree) -> Iterator[Tree | str]:
        for child in node.children:
            if isinstance(child, str):
                yield child
            else:
                yield from children(child) if is_helper(child.label) else [Tree(child.label, tuple(children(child)))]

    shown = Tree(tree.label, tuple(children(tree)))
    only = shown.children[0] if len(shown.children) == 1 else None
    return only if is_helper(tree.label) and isinstance(only, Tree) else shown


def read_trees(path: StrPath) -> Iterator[Tree]:
    """Read bracketed trees, as in the Penn Treebank. An outer bracket with no label is called ROOT."""
    stack: list[list] = []
    number = 0
    remedy = "Write trees as: (S (NP words) (VP words))"
    for number, line in read_lines(path, strip=False):
        for match in re.finditer(r"\(\s*([^\s()]*)|\)|[^\s()]+", line):
            if match[0].startswith("(") and len(stack) < MAX_DEPTH:
                stack.append([match[1] or "ROOT"])
            elif not stack or match[0].startswith("("):
                problem = f"a tree is over {MAX_DEPTH} deep" if stack else f"{match[0]!r} is outside any tree"
                raise FileError(path, problem, remedy, number, match.start() + 1)
            elif match[0] != ")":
                stack[-1].append(match[0])
            else:
                label, *children = stack.pop()
                if stack:
                    stack[-1].append(Tree(label, tuple(children)))
                else:
                    yield Tree(label, tuple(children))
    if stack:
        raise FileError(path, "a bracket is never closed", remedy, number)


def count_rules(trees: Iterable[Tree]) -> RuleSet:
    """Return each rule's relative frequency. Trees with different roots get a new start symbol above them."""
    rules = []
    roots = []
    for tree in trees:
        roots.append(tree.label)
        nodes = [tree]
        for node in nodes:
            nodes += [child for child in node.children if isinstance(child, Tree)]
            body = (Symbol(child, True) if isinstance(child, str) else Symbol(child.label) for child in node.children)
            rules.append(Rule(node.label, tuple(body), 1.0))
    require(roots, "There are no trees to estimate a grammar from.")
    start = roots[0] if len(set(roots)) == 1 else "any root"
    rules += [Rule(start, (Symbol(root),), 1.0) for root in roots if start != root]
    return RuleSet(start, normalized(rules))
