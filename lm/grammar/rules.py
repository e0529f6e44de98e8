"""A weighted context-free grammar as plain rules: the form that every reader makes and every algorithm takes."""

import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

from lm.model import Lists
from lm.text.vocabulary import Phrase

PHRASES = "listed phrases"  # the start of a grammar that is only a list
GARBAGE = "any other words"  # the symbol of <GARBAGE>. It is empty, except in the search.


class Symbol(NamedTuple):
    name: str
    is_word: bool = False


class Rule(NamedTuple):
    head: str
    body: tuple[Symbol, ...]
    probability: float


def is_helper(name: str) -> bool:
    """A reader names the symbols that it makes up after the user's rule, a space and a number."""
    return " " in name


def users_name(name: str) -> str:
    return name.partition(" ")[0]


@dataclass(frozen=True, eq=False)
class RuleSet:
    start: str
    rules: list[Rule]
    tags: Mapping[str, str] = field(default_factory=dict)  # by the helper symbol that spans the tagged part
    source: str = "the grammar"  # for messages
    written: Mapping[str, str] = field(default_factory=dict)  # the entries of lists, by the helper that spans each

    @cached_property
    def by_head(self) -> dict[str, list[Rule]]:
        grouped = defaultdict(list)
        for rule in self.rules:
            grouped[rule.head].append(rule)
        return dict(grouped)

    @cached_property
    def words(self) -> list[str]:
        return list(dict.fromkeys(symbol.name for rule in self.rules for symbol in rule.body if symbol.is_word))

    def mentions(self, name: str) -> bool:
        """Return whether any rule defines or uses a symbol."""
        return name in self.by_head or any(Symbol(name) in rule.body for rule in self.rules)

    def with_lists(self, lists: Lists) -> "RuleSet":
        """Return the rules with one for each list, which is any of that list's entries."""
        rules = [rule for rule in self.rules if rule.head not in lists]
        written = dict(self.written)
        for name, entries in lists.items():
            for number, (text, readings) in enumerate(entries.items()):
                helper = f"{name} entry {number}"
                written[helper] = text
                rules.append(Rule(name, (Symbol(helper),), 1 / len(entries)))
                for reading in readings:
                    rules.append(Rule(helper, tuple(Symbol(word, True) for word in reading), 1 / len(readings)))
        return replace(self, rules=rules, written=written)

    def with_readings(self, readings: Mapping[str, Sequence[Phrase]]) -> "RuleSet":
        """Return the rules with some words, such as numerals, replaced by the ways to say them."""
        names = {Symbol(word, True): Symbol(f"written {word}") for word in readings}
        rules = [rule._replace(body=tuple(names.get(symbol, symbol) for symbol in rule.body)) for rule in self.rules]
        lists = {f"written {word}": {word: ways} for word, ways in readings.items()}
        return replace(self, rules=rules).with_lists(lists)

    def with_garbage(self, words: Sequence[str], log_probability: float) -> "RuleSet":
        """Return the rules with any number of these words, each at this cost, wherever <GARBAGE> stands."""
        one = Symbol(f"{GARBAGE} 1")
        rules = [Rule(GARBAGE, (one, Symbol(GARBAGE)), len(words) * math.exp(log_probability))]
        rules += [Rule(one.name, (Symbol(word, True),), 1 / len(words)) for word in words]
        return replace(self, rules=[*self.rules, *rules])

    def useful(self) -> "RuleSet":
        """Keep the rules that take part in some sentence."""
        rules = [rule for rule in self.rules if rule.probability > 0]
        productive = derivable(rules, through_words=True)
        complete = RuleSet(
            self.start, [rule for rule in rules if all(part.is_word or part.name in productive for part in rule.body)]
        )
        reached = [self.start]
        seen = {self.start}
        for head in reached:
            new = {
                part.name for rule in complete.by_head.get(head, ()) for part in rule.body if not part.is_word
            } - seen
            reached += new
            seen |= new
        return replace(self, rules=[rule for rule in complete.rules if rule.head in seen])


def derivable(rules: list[Rule], through_words: bool) -> set[str]:
    """Return the symbols that derive some sentence; or, not through words, the empty one. Linear time."""
    unknown = []
    used_in = defaultdict(list)
    for index, rule in enumerate(rules):
        needed = {symbol for symbol in rule.body if not (symbol.is_word and through_words)}
        unknown.append(len(needed))
        for symbol in needed:
            used_in[symbol].append(index)
    found: set[str] = set()
    ready = [index for index, count in enumerate(unknown) if not count]
    while ready:
        if (head := rules[ready.pop()].head) not in found:
            found.add(head)
            for index in used_in[Symbol(head)]:
                unknown[index] -= 1
                if not unknown[index]:
                    ready.append(index)
    return found


def normalized(rules: Iterable[Rule]) -> list[Rule]:
    """Merge rules that are listed twice, and scale each head's to sum to one."""
    weights: dict[tuple[str, tuple[Symbol, ...]], float] = defaultdict(float)
    totals: dict[str, float] = defaultdict(float)
    for head, body, weight in rules:
        weights[head, body] += weight
        totals[head] += weight
    return [Rule(head, body, weight / (totals[head] or 1)) for (head, body), weight in weights.items()]
