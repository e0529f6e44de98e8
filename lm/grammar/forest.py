"""A packed forest: every parse of a sentence, with shared parts held once."""

import math
from collections.abc import Iterator
from functools import cached_property

from lm.grammar.rules import Symbol
from lm.grammar.trees import Tree, without_helpers
from vinsa_support.errors import VinsaError

Key = tuple[Symbol | int, int, int]
Family = tuple[float, tuple[Key, ...]]  # one way to make a node: a probability, and its parts


class Forest:
    """What `Grammar.parse` returns."""

    def __init__(self, families: dict[Key, list[Family]], root: Key) -> None:
        self._families = families
        self._root = root
        self._order: list[Key] = []  # parts before wholes, except round a cycle
        self._counts: dict[Key, int] = {}
        self._acyclic: dict[Key, list[tuple[int, tuple[Key, ...]]]] = {}
        self._cyclic = False
        if root in families:
            self._walk()

    @property
    def count(self) -> int | float:
        """The number of trees; `math.inf` if a symbol can derive itself with no word added."""
        return math.inf if self._cyclic else self._counts.get(self._root, 0)

    @property
    def best(self) -> Tree | None:
        tree = self._best_with_helpers()
        return tree and without_helpers(tree)

    @property
    def best_log_probability(self) -> float:
        return self._viterbi[self._root][0] if self._order else -math.inf

    def trees(self) -> Iterator[Tree]:
        """Yield each tree in turn. It is made only when asked for. Of infinitely many, some that have no cycle."""
        for index in range(self._counts.get(self._root, 0)):
            yield without_helpers(self._tree(index))

    def _best_with_helpers(self) -> Tree | None:
        return self._tree(None) if self._order else None

    def _walk(self) -> None:
        stack = [self._root]
        entered = set()
        while stack:
            key = stack[-1]
            if key not in entered:
                entered.add(key)
                stack += [part for _, parts in self._families[key] for part in parts if part not in entered]
                continue
            stack.pop()
            if key not in self._counts:
                finished = [parts for _, parts in self._families[key] if all(part in self._counts for part in parts)]
                self._cyclic |= len(finished) < len(self._families[key])
                self._acyclic[key] = [(math.prod(self._counts[part] for part in parts), parts) for parts in finished]
                self._counts[key] = sum(count for count, _ in self._acyclic[key])
                self._order.append(key)

    @cached_property
    def _viterbi(self) -> dict[Key, tuple[float, tuple[Key, ...]]]:
        best: dict[Key, tuple[float, tuple[Key, ...]]] = dict.fromkeys(self._order, (-math.inf, ()))
        changed = True
        while changed:  # once, unless there are cycles
            changed = False
            for key in self._order:
                for probability, parts in self._families[key]:
                    if (score := math.log(probability) + sum(best[part][0] for part in parts)) > best[key][0]:
                        best[key] = (score, parts)
                        changed = self._cyclic
        return best

    def _tree(self, index: int | None) -> Tree:
        """Return the tree with this number, or the best."""
        try:
            (tree,) = self._items(self._root, index)
        except RecursionError:
            raise VinsaError("The tree is too deep to build. Parse a shorter sentence.") from None
        return tree if isinstance(tree, Tree) else Tree("", (tree,))

    def _items(self, key: Key, index: int | None) -> list[Tree | str]:
        what = key[0]
        items = []
        if isinstance(what, Symbol) and what.is_word:
            return [what.name]
        if index is None:
            for part in self._viterbi[key][1]:
                items += self._items(part, None)
        else:
            families = iter(self._acyclic[key])
            family = next(families)
            while index >= family[0]:
                index -= family[0]
                family = next(families)
            for part in family[1]:
                index, part_index = divmod(index, self._counts[part])
                items += self._items(part, part_index)
        return [Tree(what.name, tuple(items))] if isinstance(what, Symbol) else items
