import json
import math
from itertools import product

import nltk
import pytest

import lm
from tests.support import DATA, corpus, mutations, random_sentences, readable, state_after, total_probability
from vinsa import FileError, VinsaError


@pytest.fixture
def jsgf(write):
    return lambda rules: lm.read_grammar(write("g.gram", f"#JSGF V1.0 UTF-8 en;\ngrammar g;\n{rules}"))


def language(grammar, longest, words=None):
    """By the automaton, as {sentence: probability}; the parser must agree on every string."""
    found, automaton = {}, grammar.automaton()
    for sentence in (
        sentence for length in range(longest + 1) for sentence in product(words or grammar.rules.words, repeat=length)
    ):
        if (score := automaton.log_probability(sentence)) > -math.inf:
            found[" ".join(sentence)] = math.exp(score)
        assert (grammar.parse(sentence).count > 0) == (" ".join(sentence) in found)
    return found


@pytest.mark.parametrize(
    ("rules", "expected"),
    [
        ("public <s> = /3/ a | /1.0f/ b | /0/ c;", {"a": 0.75, "b": 0.25}),
        ('public <s> = [a] "b c"; // note', {"b c": 0.5, "a b c": 0.5}),
        ("public <s> = a+ | b;", {"a": 0.25, "a a": 0.125, "a a a": 0.0625, "b": 0.5}),
        ("public <s> = a b* {t\\}};", {"a": 0.5, "a b": 0.25, "a b b": 0.125}),
        ("public <s> = a <NULL> | b <VOID> | <NULL>;", {"a": 0.5, "": 0.5}),
        ("public <s> = b | a <g.s>;", {"b": 0.5, "a b": 0.25, "a a b": 0.125}),
        ("public <s> = b | <s> a;", {"b": 0.5, "b a": 0.25, "b a a": 0.125}),
        ("public <s> = <t> <t>; <t> = a | b <t>;", {"a a": 0.25, "a b a": 0.125, "b a a": 0.125}),
        ("public <s> = [a]*;", {"": 2 / 3, "a": 2 / 9, "a a": 2 / 27, "a a a": 2 / 81}),
        ("/** a doc */ public <s> = a; public <t> = public;", {"a": 0.5, "public": 0.5}),
    ],
)
def test_jsgf_gives_exactly_its_language(jsgf, rules, expected):
    grammar = jsgf(rules)
    assert language(grammar, 3) == pytest.approx(expected, rel=1e-5)
    assert {text: math.exp(grammar.log_probability(text)) for text in expected} == pytest.approx(expected, rel=1e-5)
    assert lm.normalization_error(grammar) < 1e-5


def test_imports(jsgf, write):
    write("lib/names.gram", "grammar lib.names; public <name> = ann | <other>; <other> = bob;")
    for rules in "import <lib.names.*>; public <s> = <name>;", "import <lib.names.name>; public <s> = <names.name>;":
        assert set(language(jsgf(rules + "<other> = eve;"), 1)) == {"ann", "bob"}
    with pytest.raises(FileError, match="<other> is not defined"):
        jsgf("import <lib.names.*>; public <s> = <other>;")


def test_tags_cover_their_words():
    tags = lm.read_grammar(DATA / "travel.gram").tags("SHOW me flights leaving salt lake city for denver")
    assert [(tag.tag, tag.text, tag.first, tag.stop) for tag in tags] == [
        ("from", "salt lake city", 4, 7),
        ("to", "denver", 8, 9),
    ]


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        ("public <s> = a\n  (b | );", r"line 4, column 8: unexpected '\)'"),
        ("public <s> = a", "ends in the middle"),
        ("public <s> = a <t>;", "line 3, column 16: <t> is not defined"),
        ("public <s> = /2/ a | b;", "only some"),
        ("public <s> = /x/ a;", "not a weight"),
        ("<s> = a;", "no public rule"),
        ("public <s> = a <s>;", "allows no sentence"),
        ("import <../x.*>; public <s> = <y>;", "not found"),
        ("public <s> = " + "(" * 3000 + "a" + ")" * 3000 + ";", "too deeply"),
    ],
    ids=range(9),
)
def test_bad_jsgf_is_refused_with_its_place(jsgf, rules, message):
    with pytest.raises(FileError, match=message):
        jsgf(rules)


@pytest.mark.parametrize("content", ["", "# S -> 'a'\n\n", "#JSGF V1.0;\n"])
def test_a_file_with_no_rules_is_told_of_both_syntaxes(write, content):
    with pytest.raises(FileError, match=r"it has no rules.*JSGF.*CFG"):
        lm.read_grammar(write("empty.pcfg", content))


def test_what_cannot_be_compiled_is_refused_and_still_scores(jsgf):
    nested = jsgf("public <s> = <pair>; <pair> = a [<pair>] b;")
    with pytest.raises(FileError, match=r"<pair> .* not finite-state.*--rescore"):
        nested.automaton()
    assert math.exp(nested.log_probability("a a b b")) == pytest.approx(0.25)
    with pytest.raises(FileError, match="past the limit"):
        jsgf(
            "public <r40> = <r0> <r0>;" + "".join(f"<r{n}> = <r{n + 1}> <r{n + 1}>;" for n in range(30)) + "<r30> = a;"
        ).automaton()


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
@pytest.mark.parametrize(
    "text", [(DATA / "travel.gram").read_text(), "S -> A 'b' [0.5] | [0.5]\nA -> S 'a' [1.0]\n"], ids="jc"
)
def test_altered_grammars_are_refused_or_usable(write, text):
    errors = readable(
        lambda data: lm.normalization_error(lm.read_grammar(write("g", data))), mutations(text.encode(), 100)
    )
    assert max(errors) < 1e-4


def test_other_tools_grammars_accept_exactly_their_languages():
    def accepted(name, longest, words, rule=None):
        return set(language(lm.read_grammar(corpus("formats/jsgf") / name, rule=rule), longest, words.split()))

    cards, ranks = {"two of clubs", "two clubs"}, {"two"}
    shapes = [cards] * 3, [cards] * 2, [cards], [ranks, cards], [ranks] * 2
    expected = {" ".join(parts) for shape in shapes for parts in product(*shape)}
    assert accepted("cards.gram", 7, "two of clubs") == {tag for tag in expected if len(tag.split()) <= 7}
    assert accepted("goforward.gram", 4, "go backward ten meter") == {"go backward ten", "go backward ten meter"}
    assert accepted("polite.gram", 2, "please could you thank") == {"", "please", "could you", "thank you"}
    assert accepted("weights.gram", 2, "one zero") == {
        "",
        "one",
        "zero",
        "one one",
        "one zero",
        "zero one",
        "zero zero",
    }
    assert accepted("right_recursion_53.gram", 6, "ONE MILE EQUAL TO") == {
        "ONE MILE EQUAL TO MILE",
        "ONE ONE MILE EQUAL TO MILE",
    }
    assert accepted("test.gram", 3, "stop and", "rightRecursion") == {"stop", "stop and stop"}
    assert accepted("test.gram", 3, "please don't crash", "repeatTest") == {"don't crash", "please don't crash"}
    assert accepted("test.gram", 2, "go stop thanks", "command") == {
        "",
        "go",
        "stop",
        "thanks",
        "go go",
        "stop stop",
        "go thanks",
        "stop thanks",
    }
    assert accepted("test.gram", 6, "one two three", "nulltest") == {"one one two two three three"}


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
def test_all_atis_tree_counts():
    grammar = lm.read_grammar(corpus("atis-cfg/atis.cfg"))
    lines = corpus("atis-cfg/atis_sentences.txt").read_text("latin-1").splitlines()
    cases = [line.split(" : ") for line in lines if line[:1].isdigit()]
    assert [grammar.parse(sentence).count for _, sentence in cases] == [int(count) for count, _ in cases]
    assert len(cases) == 98


AMBIGUOUS = "S -> S S [0.2] | 'a' [0.5] | S 'b' E S [0.3]\nE -> [0.6] | 'a' [0.4]\n"


@pytest.mark.parametrize("sentence", ["a", "a a a a", "a b a a b a a", "b a"])
def test_trees_are_nltks(write, sentence):
    forest = lm.read_grammar(write("g", AMBIGUOUS)).parse(sentence)
    expected = {
        tree.pformat(margin=999).replace(" )", ")")
        for tree in nltk.ChartParser(nltk.PCFG.fromstring(AMBIGUOUS)).parse(sentence.split())
    }
    assert sorted(map(str, forest.trees())) == sorted(expected)
    assert forest.count == len(expected)


def test_parse_command(vinsa, write):
    grammar = write("g", AMBIGUOUS)
    result = json.loads(vinsa("parse", grammar, "a b a a", "--json", "--trees", 9)[1])
    assert result["parses"] == 3
    assert len(result["trees"]) == 3
    assert result["best"] == "(S (S a) b (E a) (S a))"
    assert math.exp(result["best_log_probability"]) == pytest.approx(0.3 * 0.4 * 0.25)
    assert json.loads(vinsa("parse", grammar, " ".join("a" * 30), "--json")[1])["parses"] == math.comb(58, 29) // 30
    assert vinsa("parse", write("loop", "S -> S | 'a'"), "a")[1].startswith("Infinitely many parses")
    assert "line 2, column 8" in vinsa("parse", write("bad", "S -> A\nA -> B 'a"), "a")[2]


RULES = "public <pair> = a [b+] | c d;"


@pytest.mark.parametrize("settings", [{}, {"class_weights": "uniform"}, {"method": "vnsa"}, {"inherit": True}], ids=str)
def test_rules_as_classes_sum_to_one(write, settings, tmp_path):
    inherit = {"inherit": lm.train(random_sentences(1), order=2)} if "inherit" in settings else {}
    lm.save(lm.train(random_sentences(0), rules=write("g", RULES), **settings | inherit), tmp_path / "m")
    model = lm.load(tmp_path / "m")
    assert lm.normalization_error(model) < 1e-5
    for history in [], ["a", "b"], ["c"]:
        assert total_probability(model, state_after(model, history)) == pytest.approx(1, abs=1e-4)


def test_probabilities_within_a_rule_are_trained_or_inherited(write):
    def inner(**settings):
        rule = lm.train(["x a", "x a", "x a", "x b"], rules=write("g", "public <r> = a | b | c;"), **settings).classes[
            "[r]"
        ]
        return [math.exp(rule.log_probability(word)) for word in "abc"]

    assert inner() == pytest.approx([(count + 2 / 3) / 6 for count in (3, 1, 0)])
    assert inner(inherit=lm.train(["a b b c c c c x"], method="maximum-likelihood")) == pytest.approx(
        [1 / 7, 2 / 7, 4 / 7]
    )
    with pytest.raises(VinsaError, match="needs rules"):
        lm.train(["a"], inherit="model")
