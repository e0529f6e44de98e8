"""The unified model: a grammar's public rules as the classes of an n-gram or VNSA."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from lm.automaton import Automaton
from lm.grammar.built_in.rules import built_in_name
from lm.grammar.files import read_rules
from lm.grammar.finite_state import stochastic_automaton
from lm.grammar.model import Grammar
from lm.model import LanguageModel
from lm.text.vocabulary import END, END_WORD, Phrase
from vinsa_support.errors import FileError, StrPath, require

_MAX_STATES = 200_000
_UNKNOWN_WORD_SCORE = math.log(1e-7)
_TOO_LARGE = f"A rule expands to over {_MAX_STATES:,} states. Simplify it, or use uniform class weights."
Moves = list[dict[int, int]]  # by state, then by word: the next state


def read_rule_classes(path: StrPath) -> dict[str, Automaton]:
    """Return each public rule with the grammar's own probabilities.

    A class is never empty, so that choice is removed.
    """
    rules, public = read_rules(path)
    classes = {}
    for name in public:
        automaton = Grammar(replace(rules, start=name)).automaton()
        arcs = automaton.arcs
        source = automaton.arcs.sources()
        new_start = automaton.state_count
        opening = np.flatnonzero((source == automaton.start_state) & (arcs.word != END))
        if not len(opening):
            raise FileError(path, f"the rule <{name}> has no words", "Give it some, or make it private")
        chosen = np.append(np.arange(len(source)), opening)
        source = np.append(source, np.full(len(opening), new_start))
        weights = np.exp(arcs.weight[chosen].astype(np.float64))
        classes[name] = stochastic_automaton(
            automaton.vocabulary, new_start, source, arcs.word[chosen], weights, arcs.target[chosen]
        )
    return classes


def read_tagged_rules(path: StrPath) -> dict[str, Grammar]:
    rules, public = read_rules(path)
    grammars = {name: Grammar(replace(rules, start=name)) for name in public}
    return {
        name: grammar
        for name, grammar in grammars.items()
        if any(head in rules.tags or built_in_name(head) for head in grammar.rules.by_head)
    }


def trained_rule(automaton: Automaton, counts: Mapping[Phrase, int]) -> Automaton:
    """Count the members' paths, with add-c discounting in each state."""
    moves = _deterministic(automaton)
    taken = defaultdict[int, Counter[int]](Counter)
    for member, count in counts.items():
        state = 0
        for word in automaton.vocabulary.numbers([*member, END_WORD]).tolist():
            taken[state][word] += count
            state = moves[state][word]
    rows = [
        (state, word, taken[state][word] + max(len(taken[state]), 1) / len(state_moves), target)
        for state, state_moves in enumerate(moves)
        for word, target in state_moves.items()
    ]
    source, word_of, weight, target = map(np.array, zip(*rows, strict=True))
    return stochastic_automaton(
        automaton.vocabulary, 0, source, word_of, weight / np.bincount(source, weight)[source], target
    )


def inheriting_rule(automaton: Automaton, model: LanguageModel) -> Automaton:
    """Return a word n-gram's probabilities of the rule's phrases, out of context, scaled to sum to one."""
    ngram = model.automaton()
    require(ngram.is_ngram, "Rules can inherit only from a plain n-gram.")
    numbers = ngram.vocabulary.numbers_in_any_case(automaton.vocabulary.words).tolist()
    moves = _deterministic(automaton)
    pairs = [(0, ngram.restart())]
    rows = []
    number_of = {pairs[0]: 0}
    for source, (state, history) in enumerate(pairs):
        for word, target in moves[state].items():
            score, onward = (
                (0.0, history)
                if word == END
                else ngram.step(history, ngram.vocabulary.words[numbers[word]] * (numbers[word] >= 0))
            )
            if word != END and (target, onward) not in number_of:
                number_of[target, onward] = len(pairs)
                pairs.append((target, onward))
            rows.append((source, word, math.exp(max(score, _UNKNOWN_WORD_SCORE)), number_of.get((target, onward), 0)))
        require(len(pairs) <= _MAX_STATES, _TOO_LARGE)
    return stochastic_automaton(automaton.vocabulary, 0, *map(np.array, zip(*rows, strict=True)))


def _deterministic(automaton: Automaton) -> Moves:
    """Apply the subset construction, without weights, so that each phrase has one path."""
    arcs = automaton.arcs
    subsets = [frozenset([automaton.start_state])]
    moves = []
    number_of = {subsets[0]: 0}
    for subset in subsets:
        targets = defaultdict(set)
        for arc in (arc for state in subset for arc in range(arcs.first[state], arcs.first[state + 1])):
            targets[arcs.word.item(arc)].add(arcs.target.item(arc))
        onward = {word: frozenset(reached) for word, reached in sorted(targets.items())}
        for move in onward.values():
            if move not in number_of:
                number_of[move] = len(subsets)
                subsets.append(move)
        moves.append({word: number_of[move] for word, move in onward.items()})
        require(len(subsets) <= _MAX_STATES, _TOO_LARGE)
    return moves
