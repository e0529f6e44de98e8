import math
from dataclasses import replace
from itertools import islice

import numpy as np
import pytest

import lm
from decoder.lattice.compose import compose
from decoder.lattice.confidence import timed_words
from decoder.lattice.from_search import acoustic_lattice, with_lm_scores
from decoder.lattice.graph import SENTENCE_END, Lattice, make_edges
from decoder.lattice.join import join_lattices
from decoder.lattice.nbest import alternatives, best_alternatives
from decoder.lattice.oracle import oracle_errors
from decoder.lattice.search import search_lattice
from decoder.lattice.slf import read_slf
from decoder.lexicon import Lexicon
from decoder.search.options import SearchOptions
from decoder.search.survivors import Survivors
from decoder.wer.conventions import Conventions
from decoder.wer.options import ScoringOptions
from lm.text.corpus import read_corpus
from tests.decoder.tasks import WIDE_OPEN, random_automaton, random_task
from tests.support import FORMATS, mutations, random_sentences, readable
from vinsa import FileError, read_lattice, tune_weights, word_errors, write_lattice
from vinsa.tuning.grid import best_text

SEEDS = pytest.mark.parametrize("seed", range(8))
SLF = (FORMATS / "lattice-v1.slf").read_text()


def random_lattice(seed, nodes=6):
    random = np.random.default_rng(seed)
    source = np.repeat(np.arange(nodes), 3)
    target = np.minimum(source + np.tile([1, 1, 2], nodes), nodes)
    label, scores = random.integers(-1, 4, len(source)), -random.exponential(3, (2, len(source) + 1))
    edges = make_edges(np.append(source, nodes), np.append(target, nodes + 1), np.append(label, SENTENCE_END), *scores)
    return Lattice(list("abcd"), np.arange(nodes + 2) / 10, edges, 2.0, -0.5)


def all_paths(lattice, node=0):
    if node == len(lattice.times) - 1:
        return [[]]
    leaving = np.flatnonzero(lattice.edges.source == node)
    return [[edge, *rest] for edge in leaving for rest in all_paths(lattice, lattice.edges.target[edge])]


def text_of(lattice, path):
    return " ".join(lattice.words[label] for label in lattice.edges.label[path] if label >= 0)


def best_by_text(lattice, lm_score=None):
    best = {}
    for path in all_paths(lattice):
        text, score = text_of(lattice, path), lattice.scores[path].sum()
        if lm_score:
            score += lattice.lm_weight * (lm_score(text) - lattice.edges.lm[path].sum())
        best[text] = max(score, best.get(text, -math.inf))
    return {text: score for text, score in best.items() if score > -math.inf}


def listed(lattice):
    return {alternative.text: alternative.score for alternative in alternatives(lattice)}


@SEEDS
def test_posteriors_and_confidences_match_brute_force(seed):
    lattice = random_lattice(seed)
    paths, edges = all_paths(lattice), lattice.edges
    shares = np.exp([lattice.scores[path].sum() / 2 for path in paths])
    shares /= shares.sum()
    expected = [sum(share for share, path in zip(shares, paths, strict=True) if edge in path) for edge in range(19)]
    np.testing.assert_allclose(lattice.posteriors(), expected)
    for word in timed_words(lattice, lattice.best_edges()):
        middle = (word.start + word.end) / 2
        says_it = (edges.label == "abcd".index(word.word)) & (lattice.times[edges.source] <= middle)
        assert word.confidence == pytest.approx(np.dot(expected, says_it & (middle < lattice.times[edges.target])))


@SEEDS
def test_nbest_lists_each_sequence_once_in_order(seed):
    lattice = random_lattice(seed)
    found, expected = list(alternatives(lattice)), best_by_text(lattice)
    assert [alternative.score for alternative in found] == pytest.approx(sorted(expected.values(), reverse=True))
    assert listed(lattice) == pytest.approx(expected)
    assert found[0].text == best_text(lattice)
    assert all(
        alternative.score
        == pytest.approx(alternative.acoustic + 2 * alternative.lm - len(alternative.text.split()) / 2)
        for alternative in found
    )


@SEEDS
def test_pruning_keeps_exactly_the_edges_of_good_paths(seed):
    lattice = random_lattice(seed)
    least = max(best_by_text(lattice).values()) - 6
    kept = {edge for path in all_paths(lattice) if lattice.scores[path].sum() >= least for edge in path}
    assert lattice.pruned(6).scores.tolist() == lattice.scores[sorted(kept)].tolist()


@SEEDS
def test_oracle_matches_brute_force(seed):
    lattice, reference = random_lattice(seed, 4), random_sentences(seed, 1, "abcde")[0]
    expected = min(word_errors(reference, text).errors for text in best_by_text(lattice))
    assert oracle_errors(lattice, reference.upper(), Conventions([reference], [], ScoringOptions())) == expected


@SEEDS
def test_rescoring_is_exact_for_any_order(seed):
    lattice, model = (
        random_lattice(seed),
        lm.train(random_sentences(seed, 40, "abcd"), order=1 + seed % 5, method="katz"),
    )
    assert listed(compose(lattice, model)) == pytest.approx(best_by_text(lattice, model.log_probability), abs=1e-4)


@SEEDS
def test_rescoring_takes_the_best_path_of_other_automata(seed):
    lattice, model = random_lattice(seed, 4), random_automaton(np.random.default_rng(seed))
    expected = best_by_text(
        lattice, lambda text: model.token_scores(read_corpus([text]), True).sum() if text else -math.inf
    )
    found = {text: score for text, score in listed(compose(lattice, model)).items() if text}
    assert found == pytest.approx(expected, abs=1e-4)


@SEEDS
def test_lattice_search_scores_its_result_with_the_whole_history(seed):
    lattice = random_lattice(seed)
    model = lm.mix([lm.train(random_sentences(seed, 40, "abcd"))], caches=[lm.Cache(), lm.Cache(order=2)])
    best = next(alternatives(search_lattice(lattice, model, model.start(), math.inf, 1000)))
    assert best.lm == pytest.approx(model.log_probability(best.text))
    assert best.score == pytest.approx(max(best_by_text(lattice, model.log_probability).values()))


def test_a_word_that_the_model_lacks_keeps_its_score():
    lattice, model = read_lattice(FORMATS / "lattice-v1.slf"), lm.train(["GO"], order=1)
    for rescored in compose(lattice, model), search_lattice(lattice, model, model.start(), 99, 9):
        assert {alternative.text: alternative.lm for alternative in alternatives(rescored)} == pytest.approx(
            {"go": 2 * math.log(0.5), "'em": -2 + math.log(0.5)}
        )


@pytest.mark.parametrize("ngram", [None, 3])
@SEEDS
def test_the_lattices_best_path_is_the_searchs(seed, ngram):
    task = random_task(seed, ngram, frames=60)
    search = task.search()
    search.feed(task.scores)
    path = search.finish()
    lattice, slack, _ = acoustic_lattice(search.survivors(12), task.lexicon, WIDE_OPEN, 0.01)
    best, second = islice(alternatives(compose(lattice, task.model, 12, slack=slack, exact_backoff=False)), 2)
    assert best.text.split() == task.words(path)
    assert second.score <= best.score == pytest.approx(path.score, abs=1e-2)


def test_joined_lattices_restart_the_model():
    parts, model = [random_lattice(0, 3), random_lattice(1, 3)], lm.train(random_sentences(0, 40, "abcd"))
    expected = sum(next(alternatives(compose(part, model))).score for part in parts)
    assert next(alternatives(compose(join_lattices(parts), model))).score == pytest.approx(expected)


def test_tuning_finds_weights_that_fix_an_error():
    lattice = read_lattice(FORMATS / "lattice-v1.slf")
    tuning = tune_weights({"one": replace(lattice, lm_weight=0.8)}, {"one": "go"})
    assert tuning.wer == 0
    assert tuning.untuned_wer == 100
    assert tuning.lm_weight > 1


def test_slf_version_1_opens():
    key, speaker, lattice = read_slf(FORMATS / "lattice-v1.slf")
    assert key == "one"
    assert speaker == "ann"
    assert listed(lattice) == {"go": -19, "'em": -20}


@SEEDS
def test_slf_keeps_everything(seed, tmp_path):
    lattice = replace(random_lattice(seed), words=["a", "'b", '"c"', "d\\é"])
    write_lattice(lattice, tmp_path / "l.slf")
    assert listed(read_lattice(tmp_path / "l.slf")) == pytest.approx(listed(lattice), abs=1e-3)


def test_slf_with_words_on_nodes_in_any_order_and_base(write):
    text = "base=10 lmscale=1\nNODES=3\tLINKS=2\nI=0 time=0.9 W=home\nI=2 t=0 W=<s>\nI=1 t=0.4 WORD=go\n"
    lattice = read_lattice(write("l", text + "J=0 S=1 E=0 a=-1\nJ=1 START=2 END=1 acoustic=-2 l=-1\n"))
    assert listed(lattice) == pytest.approx({"go home": -4 * math.log(10)})
    assert [word[:3] for word in timed_words(lattice, lattice.best_edges())] == [("go", 0, 0.4), ("home", 0.4, 0.9)]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (SLF[: SLF.index("J=3")], "declares 4 nodes and 4 links, but has 4 and 3"),
        (SLF.replace("S=2 E=3", "S=2 E=9"), "line 13"),
        (SLF.replace("a=-9.0000", "a=nan"), "line 12"),
        (SLF.replace("S=1 E=2 W=go", "S=2 E=1 W=go"), "cycle"),
        ("some words\n", "line 1"),
        ("", "no links"),
    ],
    ids=range(6),
)
def test_malformed_lattices_are_refused(write, content, message):
    with pytest.raises(FileError, match=message):
        read_lattice(write("l", content))


@pytest.mark.filterwarnings("ignore::vinsa.VinsaWarning")
def test_altered_lattices_are_refused_or_usable(write):
    for lattice in readable(lambda data: read_lattice(write("l", data)), mutations(SLF.encode(), 400)):
        assert np.isfinite(lattice.posteriors()).all()


def test_a_history_that_cannot_end_does_not_prune_the_one_that_can(write):
    """Both words sound alike onward, but only the worse is followed by the grammar's end."""
    grammar = lm.read_grammar(write("g", "public <s> = a c c | b c;")).automaton()
    words = [*grammar.vocabulary, "<sil>"]
    lexicon = Lexicon(None, np.arange(len(words)), words, len(words) - 1)
    start, stop = np.array([0, 0, 5]) << 32, np.array([5, 5, 9]) << 32
    survivors = Survivors(start, stop, grammar.vocabulary.numbers(list("abc")), np.array([0.0, -99, 0]), np.zeros(3))
    assert (
        best_text(with_lm_scores(acoustic_lattice(survivors, lexicon, SearchOptions(), 0.01), grammar, 50, -150.0))
        == "b c"
    )


@SEEDS
def test_the_alternatives_of_segments_are_those_of_their_whole(seed):
    segments = [random_lattice(seed + number, 4) for number in range(5)]
    whole = best_alternatives([join_lattices(segments)], 30)
    joined = best_alternatives(segments, 30)
    assert [each.score for each in joined] == pytest.approx([each.score for each in whole])
    assert len({each.text for each in joined}) == 30
    assert all(len(each.times) == len(each.text.split()) for each in joined)
