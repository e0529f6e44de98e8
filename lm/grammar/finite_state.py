"""Compiling a grammar to the Automaton, where each group of recursive rules recurs only at one edge."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import breadth_first_order, connected_components

from lm.arcs import NO_STATE, sorted_arcs
from lm.automaton import Automaton
from lm.grammar.normal_form import solver
from lm.grammar.rules import Rule, RuleSet, Symbol, users_name
from lm.grammar.series import closure_times, too_large
from lm.grammar.sharing import with_shared_openings
from lm.text.vocabulary import END, Vocabulary
from vinsa_support.errors import FileError, option
from vinsa_support.limits import limit
from vinsa_support.parallel.threads import checkpoint

_MAX_STEPS = 1_000_000  # states and null transitions, before the latter are removed
_FINAL = 0


def compile_rules(rules: RuleSet) -> Automaton:
    """The result has no null transitions, and every state sums to one."""
    vocabulary = Vocabulary(rules.words)
    builder = _Builder(rules, vocabulary)
    start = builder.entry(Symbol(rules.start), builder.add_word(END, _FINAL))
    builder.finish()
    size = builder.states
    (source, target, probability) = np.array(builder.nulls).T
    (origin, word, onward) = np.array(builder.arcs).T
    nulls = sparse.csr_array((probability, (source.astype(int), target.astype(int))), shape=(size, size))
    labels, label_of = np.unique([word, onward], axis=1, return_inverse=True)
    arcs = sparse.csr_array((np.ones(len(origin)), (origin, label_of.ravel())), shape=(size, labels.shape[1]))
    closed = closure_times(nulls, arcs, rules.source).tocoo()
    arc_word, arc_target = labels[:, closed.coords[1]]
    shared = with_shared_openings(start, closed.coords[0], arc_word, closed.data, arc_target)
    return stochastic_automaton(vocabulary, start, *shared)


def with_loops(model: Automaton, words: Sequence[str], log_probability: float) -> Automaton:
    """Return a grammar's automaton in which these further words may come anywhere, and change nothing."""
    vocabulary = Vocabulary([*model.vocabulary, *words])
    states = np.repeat(np.arange(model.state_count), len(words))
    arcs = model.arcs
    columns = (
        np.append(arcs.sources(), states),
        np.append(arcs.word, np.tile(vocabulary.numbers(words), model.state_count)),
        np.append(arcs.weight, np.full(len(states), log_probability)),
        np.append(arcs.target, states),
    )
    return Automaton(vocabulary, sorted_arcs(*columns, arcs.backoff, arcs.backoff_weight), model.start_state)


def stochastic_automaton(
    vocabulary: Vocabulary, start: int, source: np.ndarray, word: np.ndarray, weight: np.ndarray, target: np.ndarray
) -> Automaton:
    """Keep what the start reaches, and push the weights so that each state sums to one. The start becomes 0."""
    size = int(max(source.max(), target.max())) + 1
    going_on = word != END
    moves = sparse.csr_array((weight[going_on], (source[going_on], target[going_on])), shape=(size, size))
    reached = breadth_first_order(moves, start, return_predecessors=False)
    number = np.full(size, NO_STATE)
    number[reached] = np.arange(len(reached))
    ending = np.bincount(source[~going_on], weight[~going_on], size)[reached]
    to_end = np.maximum(solver(moves[reached][:, reached]).solve(ending), 1e-300)
    kept = (number[source] != NO_STATE) & (weight > 0)
    source = number[source[kept]]
    target = number[target[kept]] * going_on[kept]
    going_on = going_on[kept]
    logs = np.log(weight[kept]) + np.log(to_end[target]) * going_on - np.log(to_end[source])
    return Automaton(
        vocabulary, sorted_arcs(source, word[kept], logs, target, np.full(len(reached), NO_STATE), 0 * to_end), 0
    )


class _Builder:
    """Expands each symbol once for each state that can follow it, which closes right recursion into a loop."""

    def __init__(self, rules: RuleSet, vocabulary: Vocabulary) -> None:
        self._rules = rules
        self._vocabulary = vocabulary
        self._left_recursive = _left_recursive_groups(rules)
        self._entries: dict[tuple[Symbol, int], int] = {}
        self._unexpanded: list[tuple[str, int, int]] = []
        self.states = _FINAL + 1
        self.nulls: list[tuple[int, int, float]] = []
        self.arcs: list[tuple[int, int, int]] = []

    def add_word(self, word: int, after: int) -> int:
        state = self._new_state()
        self.arcs.append((state, word, after))
        return state

    def entry(self, symbol: Symbol, after: int) -> int:
        if (symbol, after) not in self._entries:
            if symbol.is_word:
                self._entries[symbol, after] = self.add_word(self._vocabulary.index[symbol.name], after)
            else:
                self._entries[symbol, after] = self._new_state()
                self._unexpanded.append((symbol.name, self._entries[symbol, after], after))
        return self._entries[symbol, after]

    def finish(self) -> None:
        while self._unexpanded:
            name, entry, after = self._unexpanded.pop()
            # In a left-recursive group, each member has a state for "one of these has just been said".
            said = {member: self._new_state() for member in self._left_recursive.get(name, ())}
            if said:
                self.nulls.append((said[name], after, 1.0))
            for head, body, probability in (rule for member in said or [name] for rule in self._rules.by_head[member]):
                recurs = bool(body) and not body[0].is_word and body[0].name in said
                state = said.get(head, after)
                for symbol in reversed(body[recurs:]):
                    state = self.entry(symbol, state)
                self.nulls.append((said[body[0].name] if recurs else entry, state, probability))

    def _new_state(self) -> int:
        checkpoint()
        if len(self.nulls) + self.states > limit(_MAX_STEPS, _MAX_STEPS // 4):
            raise too_large(self._rules.source)
        self.states += 1
        return self.states - 1


def _left_recursive_groups(rules: RuleSet) -> dict[str, list[str]]:
    """Refuse a group of mutually recursive symbols unless it recurs only on the right or only on the left."""
    number = {name: index for index, name in enumerate(rules.by_head)}
    uses = [
        (number[rule.head], number[symbol.name]) for rule in rules.rules for symbol in rule.body if not symbol.is_word
    ]
    graph = sparse.csr_array(
        (np.ones(len(uses)), tuple(np.array(uses, int).reshape(-1, 2).T)), shape=(len(number),) * 2
    )
    group = connected_components(graph, connection="strong")[1].tolist()

    def recursions(rule: Rule) -> Iterator[int]:
        rule_group = group[number[rule.head]]
        return (
            place
            for place, symbol in enumerate(rule.body)
            if not symbol.is_word and group[number[symbol.name]] == rule_group
        )

    not_right = {
        group[number[rule.head]] for rule in rules.rules for place in recursions(rule) if place != len(rule.body) - 1
    }
    for rule in rules.rules:
        if group[number[rule.head]] in not_right and any(recursions(rule)):
            problem = f"the rule <{users_name(rule.head)}> recurs other than at one edge, so it is not finite-state"
            remedy = f"Make it recur only at its end, or give the grammar as {option('rescore')}"
            raise FileError(rules.source, problem, remedy)
    members: dict[int, list[str]] = {recursive_group: [] for recursive_group in not_right}
    for name in (name for name in number if group[number[name]] in not_right):
        members[group[number[name]]].append(name)
    return {name: group_members for group_members in members.values() for name in group_members}
