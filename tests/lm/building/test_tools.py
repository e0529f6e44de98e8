import json
import math
import subprocess
from collections import Counter

import numpy as np
import pytest

import lm
from lm.ngram.compile import to_automaton, to_backoff_model
from lm.ngram.prune import pruning_losses
from lm.ngram.trie import ngram_words
from tests.support import CLIP, CLIP_TEXT, DATA, FORMATS, peer_command, random_sentences, state_after
from vinsa import Recognizer, VinsaError

KINDS = {
    "katz": {"method": "katz"},
    "vnsa": {"method": "vnsa"},
    "class": {"classes": {"x": ["a b", "c"]}},
    "tree": {"method": "decision-tree", "clusters": 3},
}


def distribution(model, history):
    state = state_after(model, history)
    return np.exp([model.step(state, word)[0] for word in model.vocabulary.words[1:]])


def test_pruning_losses_are_relative_entropies():
    automaton = lm.train(random_sentences(0))
    model = to_backoff_model(automaton)
    for index, row in list(enumerate(ngram_words(model.levels).tolist()))[-40::7]:
        history = [model.vocabulary.words[word] for word in row[:2]]
        masks = [np.ones(len(level.word), bool) for level in model.levels]
        masks[2][index] = False
        pruned = model.keeping(masks)
        pruned.normalize()
        before, after = distribution(automaton, history), distribution(to_automaton(pruned), history)
        weight = math.exp(
            model.log_probabilities[0][row[0]] + model.log_probabilities[1][model.levels[2].context[index]]
        )
        assert pruning_losses(model)[2][index] == pytest.approx(weight * before @ np.log(before / after), abs=1e-7)


def test_pruning_to_a_size(travel_lm):
    pruned = lm.prune(travel_lm, size=1000)
    assert sum(pruned.facts()["ngrams"]) == 1000
    assert lm.normalization_error(pruned) < 1e-4
    with pytest.raises(VinsaError, match="Unigrams are never pruned"):
        lm.prune(travel_lm, size=5)


def test_merging_gives_listed_ngrams_the_exact_mixture():
    one, other = lm.train(random_sentences(0, words="abcd")), lm.train(random_sentences(1, words="cdef"), order=2)
    merged = lm.mix([one, other], [3, 1])
    assert lm.normalization_error(merged) < 1e-5
    for history, word in ([], "c"), (["a"], "a"), (["z", "c"], "e"):
        parts = [math.exp(model.step(state_after(model, history), word)[0]) for model in (one, other)]
        assert math.exp(merged.step(state_after(merged, history), word)[0]) == pytest.approx(
            np.dot(parts, [0.75, 0.25])
        )


def test_em_recovers_the_weights():
    models = [lm.train([words], order=1) for words in ("a a a b", "c d")]
    assert lm.mixture_weights(models, ["a " * 700 + "c " * 300]) == pytest.approx([0.7, 0.3], abs=0.01)


def test_a_domain_text_mixed_with_the_general_model_decodes(vinsa, tmp_path, travel_arpa, english_model):
    status, _, messages = vinsa("lm", "mix", "en-us", travel_arpa, "--dev", DATA / "dev.txt", "-o", tmp_path / "m")
    assert status == 0
    assert messages[:12] == "Weights: 0.0"
    assert Recognizer(tmp_path / "m", model=english_model).transcribe(CLIP).text == CLIP_TEXT


@pytest.mark.parametrize("settings", KINDS.values(), ids=KINDS)
def test_samples_follow_the_model(settings):
    model = lm.train(random_sentences(0, 30, "abc", 2), **settings)
    drawn = Counter(lm.sample(model, 4000, seed=0))
    for sentence, count in drawn.most_common(5):
        assert count / 4000 == pytest.approx(math.exp(model.log_probability(sentence)), abs=0.025)


@pytest.mark.parametrize("settings", KINDS.values(), ids=KINDS)
def test_saving_and_batch_scoring_change_nothing(settings, tmp_path):
    model = lm.train([*random_sentences(0), "café <unk>"], **settings)
    lm.save(model, tmp_path / "m")
    loaded = lm.load(tmp_path / "m")
    assert loaded.facts() == model.facts()
    for sentences in [*random_sentences(1, 9), "", " a\t b  zz ", "<s> a </s>"], ["café\u00a0a", "a\nb"]:
        assert lm.score_sentences(loaded, sentences) == pytest.approx(
            [model.log_probability(sentence) for sentence in sentences]
        )


@pytest.mark.parametrize("path", sorted(FORMATS.glob("*.vlm")), ids=lambda path: path.name)
def test_every_released_file_opens_and_scores_as_it_did(path):
    expected = json.loads((FORMATS / "expected.json").read_text())[path.name]
    assert lm.perplexity(lm.load(path), ["go home go home", "home go"]).log_probability == pytest.approx(expected)


def test_openfst_reads_the_export_and_finds_the_same_total(tmp_path, vinsa):
    model = lm.train(random_sentences(0), method="vnsa")
    lm.save(model, tmp_path / "m")
    vinsa("lm", "convert", tmp_path / "m", "-o", tmp_path / "m.fst.txt")
    (tmp_path / "s.txt").write_text("0 1 a a\n1 2 c c\n2\n")
    compile_fst = f"{peer_command('fstcompile')} --arc_type=log --isymbols=m.fst.txt.syms --osymbols=m.fst.txt.syms"
    script = (
        f"{compile_fst} s.txt s.fst && {compile_fst} m.fst.txt | fstcompose s.fst - | fstshortestdistance --reverse"
    )
    cost = float(subprocess.check_output(script, shell=True, cwd=tmp_path).split()[1])
    assert -cost == pytest.approx(model.log_probability("a c"), abs=1e-4)


def test_the_drawing_shows_histories_and_keeps_words_as_text(tmp_path):
    lm.write_dot(lm.train(['a "b\\ c'], method="vnsa"), tmp_path / "m.dot")
    text = (tmp_path / "m.dot").read_text()
    assert '[label="<s> a", shape=ellipse]' in text
    assert '[label="a", shape=box]' in text
    assert 'label="\\"b\\\\ c"' in text
    assert text.count("style=dashed") == text.count("shape=") - 2


@pytest.mark.parametrize(
    ("prose", "spoken"),
    [
        ("Hello, World! It\u2019s Dr. Smith\u2019s café.", "hello world|it's doctor smith's cafe"),
        (
            "Fly to St. Louis on May 3rd, 1994 at 5:05pm.",
            "fly to saint louis on may third nineteen ninety four at five oh five p m",
        ),
        (
            "It cost $1,250.50, up 3.5% in the 1980s.",
            "it cost one thousand two hundred fifty dollars fifty cents "
            "up three point five percent in the nineteen eighties",
        ),
        (
            "Leave at 9:00 a.m. The U.S. Army re-opens gate 007",
            "leave at nine a m|the u s army re opens gate zero zero seven",
        ),
        (
            "This line was wrapped by an editor at a fixed width, so that it\nends here.\n\nNext.",
            "this line was wrapped by an editor at a fixed width so that it ends here||next",
        ),
    ],
    ids=range(5),
)
def test_prose_becomes_speakable(prose, spoken):
    assert "|".join(lm.normalize(prose.split("\n"))) == spoken


def test_written_text_is_trained_on_as_it_is_spoken(vinsa, write, tmp_path):
    text = write("t", "Hello, world! We leave at 5.\n")
    vinsa("lm", "train", text, "-o", tmp_path / "m")
    assert set(lm.load(tmp_path / "m").vocabulary) == {"<s>", "</s>", "hello", "world", "we", "leave", "at", "five"}
    vinsa("lm", "train", text, "-o", tmp_path / "m", "--no-normalize")
    assert "Hello," in lm.load(tmp_path / "m").vocabulary


def test_the_commands(vinsa, tmp_path):
    train, model, classes = DATA / "train.txt", tmp_path / "m", tmp_path / "classes"
    assert vinsa("lm", "phrases", train, "-n", 3, "-o", classes)[0] == 0
    assert vinsa("lm", "train", train, "-o", model, "--method", "vnsa", "--classes", classes)[0] == 0
    facts = json.loads(vinsa("lm", "info", model, "--json")[1])
    assert facts["kind"] == "class vnsa"
    assert facts["classes"] == 3
    assert facts["discount"] == "add-c"
    whole, model = model, tmp_path / "smaller"
    assert vinsa("lm", "prune", whole, "-o", model, "--threshold", 1)[0] == 0
    assert json.loads(vinsa("lm", "info", model, "--json")[1])["arcs"] < facts["arcs"]
    assert vinsa("lm", "check", model)[0] == 0
    assert vinsa("lm", "check", FORMATS / "small.arpa")[0] == 1
    result = json.loads(vinsa("lm", "ppl", model, DATA / "test.txt", "--json", "--viterbi", "--per-word")[1])
    assert result["non_determinism"] == pytest.approx(result["perplexity"] - result["forward_perplexity"])
    assert result["non_determinism"] > 0
    assert sum(word["log_probability"] or 0 for word in result["words"]) == pytest.approx(result["log_probability"])
    assert len(vinsa("lm", "sample", model, "-n", 4, "--seed", 1)[1].splitlines()) == 4
    assert "ARPA can hold only" in vinsa("lm", "convert", model, "-o", tmp_path / "m.arpa")[2]
    assert vinsa("lm", "vocab", train, "--size", 1)[1] == Counter(train.read_text().split()).most_common(1)[0][0] + "\n"
    assert vinsa("lm", "cluster", train, "-n", 5)[1].count("[cluster-") == 5
    assert "OOV %" in vinsa("lm", "vocab", train, "--oov-curve", DATA / "test.txt")[1]


@pytest.mark.parametrize("options", [{}, {"method": "vnsa"}, {"method": "vnsa", "classes": DATA / "classes.txt"}])
def test_kaldi_s_grammar_is_deterministic_and_keeps_the_probabilities(options, tmp_path, vinsa, write):
    model = lm.train(DATA / "train.txt", **options)
    lm.save(model, tmp_path / "m")
    listed = ["<eps>", *sorted(word.upper() for word in model.vocabulary.words[2:] if word != "boston"), "#0"]
    table = write("words.txt", "".join(f"{word} {number}\n" for number, word in enumerate(listed)))
    _, _, messages = vinsa("lm", "convert", tmp_path / "m", "-o", tmp_path / "g.fst.txt", "--symbols", table)
    rows = [line.split() for line in (tmp_path / "g.fst.txt").read_text().splitlines()]
    arcs = {(row[0], row[2]): (row[1], float(row[4])) for row in rows if len(row) == 5}
    arcs |= {(row[0], "</S>"): ("end", float(row[1])) for row in rows if len(row) == 2}
    assert "boston" in messages
    assert len(arcs) == len(rows)
    assert {word for _, word in arcs} <= {*listed[1:], "</S>"}

    def probability(state, words):
        """An n-gram backs off only where it must, and any other model sums over its paths."""
        if not words:
            return 1.0
        total = 0.0
        for symbol, rest in (words[0], words[1:]), ("#0", words):
            if (state, symbol) in arcs and (options or symbol != "#0" or (state, words[0]) not in arcs):
                target, cost = arcs[state, symbol]
                total += math.exp(-cost) * probability(target, rest)
        return total

    sentence = "flights to salt lake city denver"
    found = probability(rows[0][0], [*sentence.upper().split(), "</S>"])
    assert math.log(found) == pytest.approx(model.log_probability(sentence), abs=1e-3)


@pytest.mark.parametrize(("table", "problem"), [("<eps> 0\na 1\n", "#0"), ("<eps> 0\na\n", "line 2"), ("", "#0")])
def test_a_faulty_symbol_table_is_refused(table, problem, write, tmp_path):
    with pytest.raises(VinsaError, match=problem):
        lm.write_openfst(lm.train(["a b"]), tmp_path / "G.fst.txt", symbols=write("words.txt", table))
