"""Training the models that decode in the first pass: n-grams and VNSAs, with or without classes."""

from functools import partial
from typing import Any

from lm.automaton import Automaton
from lm.building.pruning import prune
from lm.classes.definitions import Classes, in_words_of, names_in_text, read_classes, read_probabilities
from lm.classes.model import ClassModel
from lm.classes.phrases import phrases_by_information
from lm.classes.training import train_classes
from lm.formats.detect import load
from lm.model import LanguageModel
from lm.ngram.smoothing import METHODS, additive, train_ngram
from lm.options import TrainOptions
from lm.text.corpus import Corpus, Text, read_nonempty_corpus, text_lines
from lm.text.prose import as_spoken
from lm.text.respelling import respelling_for
from lm.text.selection import AnyCorpus, commonest_words, read_word_list, restrict
from lm.text.vocabulary import case_of
from vinsa_support.errors import require, some_of, warn
from vinsa_support.type_checks import checks_types

_COUNT_OF_CERTAINTY = 1e7  # so large that discounting leaves a given probability as it is


@checks_types
def find_clusters(
    text: Text, count: int, *, layout: str | None = None, normalize: bool | None = None
) -> dict[str, list[str]]:
    """Divide a text's words into classes by exchange clustering.

    Args:
        text: A file, or a list of sentences (str) and files (Path).
        count: How many classes.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
        normalize: Turn the text into spoken words, or never. By default that is done if it is written.
    """
    text = as_spoken(text, normalize, layout)
    from lm.classes.exchange import word_clusters

    TrainOptions(clusters=count)
    return word_clusters(read_nonempty_corpus(text), count)


@checks_types
def find_phrases(
    text: Text, count: int, *, excluding: Any = None, layout: str | None = None, normalize: bool | None = None
) -> dict[str, list[str]]:
    """Find phrases by mutual information, each as a class. They avoid the words of the classes `excluding`.

    Args:
        text: A file, or a list of sentences (str) and files (Path).
        count: How many phrases.
        excluding: A class file, or each class's members.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
        normalize: Turn the text into spoken words, or never. By default that is done if it is written.
    """
    text = as_spoken(text, normalize, layout)
    TrainOptions(phrases=count)
    taken = [word for members in read_classes(excluding or {}).values() for member in members for word in member]
    return {
        phrase.replace(" ", "_"): [phrase]
        for phrase in phrases_by_information(read_nonempty_corpus(text), count, taken)
    }


def train_with_classes(corpus: Corpus, options: TrainOptions) -> LanguageModel:
    if options.clusters:
        classes = read_classes(find_clusters(restricted(corpus, options), options.clusters))
    else:
        classes = in_words_of(corpus.vocabulary, read_classes(options.classes or {}), options.normalize)
        _report_unseen(classes, corpus)
        classes |= read_classes(find_phrases(corpus, options.phrases, excluding=options.classes))
    viterbi = options.class_weights == "viterbi"
    rules = {}
    retrain = None
    tagged = {}
    if options.rules:
        from lm.classes.rule_classes import inheriting_rule, read_rule_classes, read_tagged_rules, trained_rule

        rules = read_rule_classes(options.rules)
        tagged = read_tagged_rules(options.rules)
        retrain = trained_rule
        require(not rules.keys() & classes.keys(), "A rule and a listed class have the same name. Rename one.")
        if options.inherit:
            source = options.inherit if isinstance(options.inherit, LanguageModel) else load(options.inherit)
            rules = {name: inheriting_rule(rule, source) for name, rule in rules.items()}
            retrain = None
    # A word that occurs only inside members must be possible on its own too. A cluster's words are whole members.
    inner = {word for members in classes.values() for member in members for word in member}
    inner = set() if options.clusters else inner.union(*(rule.vocabulary for rule in rules.values()))

    def train_skeleton(text: Corpus, labels: list[str]) -> Automaton:
        return train_automaton(text, [*labels, *sorted(inner)], options)

    model = train_classes(corpus, classes, rules, train_skeleton, viterbi, retrain)
    members = dict(model.members)
    respelled = respelling_for(corpus.vocabulary, options.normalize)
    for name, probabilities in read_probabilities(options.classes).items():
        counts = {respelled(member): _COUNT_OF_CERTAINTY * share for member, share in probabilities.items()}
        require(len(counts) >= len(members[name]), f"Only some members of {name} have a probability. Give each one.")
        members[name] = counts
    return ClassModel(model.skeleton, members, model.rules, tagged)


def _report_unseen(classes: Classes, corpus: Corpus) -> None:
    """A class is meant to hold members that the text lacks. But one with no other kind, or a phrase of known
    words that never come together, is more likely a slip.
    """
    text = "\n".join(f" {line} " for line in set(text_lines(corpus))) if classes else ""
    for name, members in classes.items():
        if any(form in corpus.vocabulary for form in names_in_text(name)):
            continue
        possible = (member for member in members if all(word in corpus.vocabulary for word in member))
        seen = {member for member in possible if f" {' '.join(member)} " in text}
        run_together = [
            member
            for member in members
            if member not in seen and len(member) > 1 and all(word in corpus.vocabulary for word in member)
        ]
        if suspect := run_together if seen else members:
            listed = some_of(repr(" ".join(member)) for member in suspect)
            warn(f"These members of [{name}] never occur in the text: {listed}. Check them, and put one on each line.")


def restricted(corpus: AnyCorpus, options: TrainOptions, labels: list[str] | None = None) -> AnyCorpus:
    """Apply the choice of vocabulary. Class labels always belong to it, seen or not."""
    words: list[str] | None = None
    if options.vocabulary is not None:
        words = read_word_list(options.vocabulary)
        respelled = respelling_for(corpus.vocabulary, options.normalize)
        tells_case = case_of(words) == case_of(corpus.vocabulary)
        words = [part for word in words for part in ([word] if tells_case and word.isalpha() else respelled((word,)))]
        known = any(word in corpus.vocabulary for word in words)
        require(known or labels, "No word of the vocabulary occurs in the text. Check that they belong together.")
    elif options.vocabulary_size:
        words = commonest_words(corpus, options.vocabulary_size)
    if labels and options.clusters:
        words = []
    if labels:
        words = (corpus.vocabulary.words if words is None else words) + labels
    return restrict(corpus, words, options.open_vocabulary)


def train_automaton(corpus: Corpus, labels: list[str], options: TrainOptions) -> Automaton:
    corpus = restricted(corpus, options, labels)
    model: Automaton
    if options.method == "vnsa":
        from lm.vnsa.training import train_vnsa

        model = train_vnsa(corpus, options)
    else:
        method = METHODS[options.method]
        if options.method == "additive":
            method = method._replace(shares=partial(additive, amount=options.add))
        model = train_ngram(corpus, options.order, method, options.min_counts)
    return pruned(model, options) if prunes(options) else model


def prunes(options: TrainOptions) -> bool:
    return options.prune_threshold is not None or options.prune_size is not None


def pruned(model: LanguageModel, options: TrainOptions) -> Automaton:
    return prune(model, threshold=options.prune_threshold, size=options.prune_size).automaton()
