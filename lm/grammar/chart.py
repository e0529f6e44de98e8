"""A bottom-up chart parser for any context-free grammar, cubic in the sentence.

Rule bodies share a prefix tree, so one active edge stands for every rule that starts the same way.
An edge waits only for symbols that can begin with the next word.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cache

from lm.grammar.forest import Family, Forest, Key
from lm.grammar.rules import RuleSet, Symbol, derivable


class ChartParser:
    def __init__(self, rules: RuleSet) -> None:
        self._start = Symbol(rules.start)
        self._branches: list[dict[Symbol, int]] = [{}]
        self._completed: list[list[tuple[Symbol, float]]] = [[]]
        self._nullable = set(map(Symbol, derivable(rules.rules, through_words=False)))
        self._begins: dict[Symbol, set[Symbol]] = defaultdict(set)  # the heads that each symbol can begin
        for head, body, probability in rules.rules:
            node = 0
            at_left = True
            for symbol in body:
                if at_left:
                    self._begins[symbol].add(Symbol(head))
                at_left &= symbol in self._nullable
                node = self._branches[node].setdefault(symbol, len(self._branches))
                if node == len(self._branches):
                    self._branches.append({})
                    self._completed.append([])
            self._completed[node].append((Symbol(head), probability))
        self._possible_before = cache(self._find_possible_before)

    def parse(self, words: Sequence[str]) -> Forest:
        """Keys are (symbol, start, end) for constituents and (prefix-tree node, start, end) for active edges."""
        families: dict[Key, list[Family]] = {}
        waiting: list[dict[Symbol, list[tuple[int, Key]]]] = []
        agenda: list[Key] = []

        def add(key: Key, family: Family) -> None:
            if key in families:
                families[key].append(family)
            else:
                families[key] = [family]
                agenda.append(key)

        for end in range(len(words) + 1):
            possible = self._possible_before(words[end] if end < len(words) else None)
            waiting.append(defaultdict(list))
            empty: set[Symbol] = set()
            for head, probability in self._completed[0]:
                add((head, end, end), (probability, ()))
            if end:
                add((Symbol(words[end - 1], True), end - 1, end), (1.0, ()))
            while agenda:
                what, start, _ = key = agenda.pop()
                if isinstance(what, Symbol):
                    if what in self._branches[0]:
                        add((self._branches[0][what], start, end), (1.0, (key,)))
                    for node, edge in waiting[start].get(what, ()):
                        add((node, edge[1], end), (1.0, (edge, key)))
                    if start == end:
                        empty.add(what)
                    continue
                for head, probability in self._completed[what]:
                    add((head, start, end), (probability, (key,)))
                for symbol, node in self._branches[what].items():
                    if symbol in possible:
                        waiting[end][symbol].append((node, key))
                        if symbol in empty:
                            add((node, start, end), (1.0, (key, (symbol, end, end))))
        return Forest(families, (self._start, 0, len(words)))

    def _find_possible_before(self, word: str | None) -> set[Symbol]:
        found = [] if word is None else [Symbol(word, True)]
        seen = set(found)
        for symbol in found:
            new = self._begins.get(symbol, set()) - seen
            found += new
            seen |= new
        return seen | self._nullable
