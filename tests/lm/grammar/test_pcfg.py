import json
import logging
import math
import re
from collections import defaultdict
from itertools import product

import nltk
import numpy as np
import pytest

import lm
from lm.grammar.islands import Probabilities
from lm.grammar.rules import Rule, RuleSet, Symbol, normalized
from tests.support import state_after, total_probability
from vinsa import FileError, VinsaError

SEEDS = pytest.mark.parametrize("seed", range(12))
PATTERNS = [
    "_3",
    "a b a",
    "a b ...",
    "... b a",
    "a _2",
    "_2 a",
    "a _ b",
    "a _2 b",
    "_ b a ...",
    "a _ b ...",
    "...",
    "b",
]


def random_grammar(seed, recursive):
    """With empty, unit and long rules. Without recursion its language is finite."""
    random, rules = np.random.default_rng(seed), []
    for head in range(3):
        symbols = [
            Symbol("a", True),
            Symbol("b", True),
            *(Symbol(f"N{n}") for n in range(0 if recursive else head + 1, 3)),
        ]
        rules.append(Rule(f"N{head}", (symbols[random.integers(2)],), 9.0 if recursive else 1.0))
        for _ in range(3):
            body = tuple(
                symbols[number] for number in random.integers(len(symbols), size=random.integers(4 - (head == 1)))
            )
            rules.append(Rule(f"N{head}", body, random.uniform(0.2, 1)))
    return lm.Grammar(RuleSet("N0", normalized(rules)))


def enumerated(grammar, longest):
    """{sentence: probability}, by expanding every rule again and again."""
    strings = defaultdict(dict)
    for _ in range(25):
        longer = defaultdict(lambda: defaultdict(float))
        for head, body, probability in grammar.rules.rules:
            partial = {"": probability}
            for symbol in body:
                joined, ends = defaultdict(float), {symbol.name: 1} if symbol.is_word else strings[symbol.name]
                for (start, one), (end, other) in product(partial.items(), ends.items()):
                    if len(start + end) <= longest:
                        joined[start + end] += one * other
                partial = joined
            for text, share in partial.items():
                longer[head][text] += share
        strings = longer
    return strings[grammar.rules.start]


def matching(strings, pattern):
    expression = re.sub(r"_(\d)", r"_{\1}", pattern).replace("...", ".*").replace("_", ".").replace(" ", "")
    return sum(share for text, share in strings.items() if re.fullmatch(expression, text))


def probability(grammar, pattern):
    return math.exp(grammar.theory(pattern).log_probability)


@SEEDS
def test_every_probability_equals_enumeration(seed):
    grammar = random_grammar(seed, recursive=False)
    strings = enumerated(grammar, 99)
    for pattern in [*PATTERNS, ""]:
        assert probability(grammar, pattern) == pytest.approx(matching(strings, pattern), abs=1e-9), pattern
    assert probability(grammar, "a _0-2 b ...") == pytest.approx(
        max(matching(strings, f"a _{n} b ...") for n in range(3))
    )


@SEEDS
def test_with_recursion_too(seed):
    grammar = random_grammar(seed, recursive=True)
    strings = enumerated(grammar, 6)
    unseen = 1 - sum(strings.values())  # the mass of the longer sentences
    for pattern in PATTERNS:
        least = matching(strings, pattern)
        assert least - 1e-9 <= probability(grammar, pattern) <= least + 1e-9 + unseen * ("..." in pattern), pattern
    split = sum(probability(grammar, pattern) for pattern in ("a", "a a ...", "a b ..."))
    assert probability(grammar, "a ...") == pytest.approx(split)


@SEEDS
def test_normal_form_keeps_probabilities_and_nltk_reads_it(seed, tmp_path):
    grammar = random_grammar(seed, recursive=seed % 2)
    lm.write_grammar(grammar.in_normal_form(), tmp_path / "g")
    converted = lm.read_grammar(tmp_path / "g")
    assert enumerated(converted, 4) == pytest.approx(enumerated(grammar, 4), abs=1e-8)
    for rule in nltk.PCFG.fromstring((tmp_path / "g").read_text()).productions():
        assert [isinstance(symbol, str) for symbol in rule.rhs()] in ([True], [False, False], [])


def test_a_grammar_that_may_never_end_is_still_a_language_model(write, tmp_path):
    for share in 0.5, 0.8:
        lm.save(lm.read_grammar(write("g", f"S -> S S [{share}] | 'a' [{1 - share:.1f}]")), tmp_path / "m")
        grammar = lm.load(tmp_path / "m")
        assert probability(grammar, "...") == pytest.approx((1 - share) / share, abs=1e-5)
        assert total_probability(grammar, state_after(grammar, "aa")) == pytest.approx(1, abs=1e-4)


def test_growing_a_theory_computes_only_its_new_substrings(monkeypatch):
    grammar, calls = random_grammar(1, recursive=True), []
    combine = Probabilities._combine
    monkeypatch.setattr(
        Probabilities, "_combine", lambda self, units, *rest: calls.append(units) or combine(self, units, *rest)
    )
    theory = grammar.theory("a b b a _2 b a a b")
    for grown, pattern, most in [
        (theory.extended("a"), "a b b a _2 b a a b a", 11),
        (theory.inserted(0, "b"), "b a b b a _2 b a a b", 11),
        (theory.inserted(4), "a b b a _3 b a a b", 25),
        (theory.filled(4, "a"), "a b b a a _ b a a b", 30),
    ]:
        calls.clear()
        score = grown.log_probability
        assert 0 < len(calls) <= most
        assert score == random_grammar(1, recursive=True).theory(pattern).log_probability


@pytest.mark.parametrize("pattern", ["a ... b", "... a ..."])
def test_gaps_of_unknown_length_are_refused(pattern):
    with pytest.raises(VinsaError, match="intractable"):
        random_grammar(0, True).theory(pattern)


@SEEDS
def test_inside_outside_never_lowers_the_likelihood(seed, caplog):
    grammar = random_grammar(seed, recursive=True)
    text = [" ".join(sentence) for sentence in sorted(enumerated(grammar, 5), key=len) if sentence][:12]
    with caplog.at_level(logging.INFO, "vinsa"):
        trained = grammar.trained(text, 8)
    likelihoods = [record.args[1] for record in caplog.records if "Iteration" in record.msg]
    assert likelihoods[0] == pytest.approx(sum(map(grammar.log_probability, text)))
    assert np.diff([*likelihoods, sum(map(trained.log_probability, text))]).min() > -1e-6


def test_the_commands(vinsa, write, tmp_path):
    trees = write("t", "(S (NP a) (VP b))\n(S (NP a)\n   (VP b (NP c)))\n")
    assert vinsa("grammar", "estimate", trees, "-o", tmp_path / "g")[0] == 0
    assert "NP -> 'a' [0.666666666667]" in (tmp_path / "g").read_text()
    assert json.loads(vinsa("grammar", "probability", tmp_path / "g", "c ...", "--json")[1])[
        "probability"
    ] == pytest.approx(1 / 3)
    text = write("text", "c b\nc b\nc b\na b\n")
    assert vinsa("grammar", "train", tmp_path / "g", text, "-o", tmp_path / "new")[0] == 0
    result = json.loads(vinsa("lm", "ppl", tmp_path / "new", text, "--json")[1])
    assert result["log_probability"] == pytest.approx(3 * math.log(0.75) + math.log(0.25))
    assert vinsa("grammar", "cnf", tmp_path / "g")[1].startswith("%start S\n")
    with pytest.raises(FileError, match="line 1: a bracket is never closed"):
        lm.Grammar.from_trees(write("t", "(S (NP a)"))
