"""A class model: an n-gram or VNSA over words and class labels, and an automaton for each class."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from statistics import fmean
from typing import Any, NamedTuple, Self

import numpy as np

from lm.automaton import Automaton
from lm.boosting import boosted
from lm.classes.definitions import ClassSource, class_label, in_words_of, read_classes
from lm.classes.expand import expand_classes
from lm.classes.members import member_automaton, member_probabilities
from lm.grammar.model import Grammar
from lm.model import LanguageModel, Lists, Parts, Slots, State
from lm.text.corpus import Corpus
from lm.text.vocabulary import END, END_WORD, UNKNOWN_WORD, Phrase, Vocabulary
from vinsa_support.errors import require, some_of

MemberCounts = Mapping[str, Mapping[Phrase, float]]
_LONE_WORD_BOOST = 0.001  # so little that the states still sum to one, within rounding


class Reading(NamedTuple):
    """One way to read the words so far."""

    outer: State  # the skeleton's, after the label of any class that is under way
    label: str | None = None
    inner: State = None


class ClassModel(LanguageModel):
    """Its probabilities sum over every way of dividing a sentence into words and class members.

    Get one from `train` with `classes`, or from `load`.
    """

    kind = "class"
    has_slots = True
    is_adaptive = False

    def __init__(
        self,
        skeleton: Automaton,
        members: MemberCounts,
        rules: Mapping[str, Automaton] | None = None,
        tagged_rules: Mapping[str, Grammar] | None = None,
    ) -> None:
        """Listed classes come with their members' counts. `rules` are classes given as automata, and `tagged_rules`
        the grammars of those that have tags.
        """
        self.written: dict[tuple[str, Phrase], str] = {}  # the entries of lists, by their class and their words
        self.tagged_rules = dict(tagged_rules or {})
        self.skeleton = skeleton
        self.members = members
        self.rules = dict(rules or {})
        listed = {name: member_automaton(member_probabilities(counts)) for name, counts in members.items()}
        self.classes = {class_label(name): automaton for name, automaton in (listed | self.rules).items()}
        require(all(label in skeleton.vocabulary for label in self.classes), "a class has no label in the model")
        inner_words = (word for automaton in self.classes.values() for word in automaton.vocabulary)
        self.vocabulary = Vocabulary(
            [*(word for word in skeleton.vocabulary if word not in self.classes), *inner_words]
        )

    def with_classes(self, classes: ClassSource) -> "ClassModel":
        """Replace the members of the classes named, without retraining. New members count as never seen.

        Args:
            classes: A class file, or each class's members.
        """
        edited = in_words_of(self.vocabulary, read_classes(classes))
        self._require_listed(edited)
        counts = {
            name: {member: self.members[name].get(member, 0) for member in phrases} for name, phrases in edited.items()
        }
        return self._with({**self.members, **counts})

    def with_members(self, boosts: Mapping[str, Mapping[Phrase, float]]) -> "ClassModel":
        """Add members, each about `boost` times as likely as one never seen, and at least as likely as that.

        Args:
            boosts: For each class, its new members as tuples of words, with their boosts.
        """
        self._require_listed(boosts)
        members = dict(self.members)
        for name, class_boosts in boosts.items():
            counts = members[name] = dict.fromkeys(class_boosts, 0.0) | dict(members[name])
            unseen = max(sum(count > 0 for count in counts.values()), 1) / len(counts)
            counts.update(
                {member: counts[member] + max(boost - 1, 0) * unseen for member, boost in class_boosts.items()}
            )
        return self._with(members)

    def _with(self, members: MemberCounts) -> "ClassModel":
        """A new word that is only ever part of a member must be possible on its own too."""
        phrases = {member for counts in members.values() for member in counts}
        inner = sorted({(word,) for member in phrases for word in member if word not in self.vocabulary} - phrases)
        skeleton = boosted(self.skeleton, dict.fromkeys(inner, _LONE_WORD_BOOST)) if inner else self.skeleton
        model = ClassModel(skeleton, members, self.rules, self.tagged_rules)
        model.written = self.written
        return model

    def slots(self, words: Sequence[str], offset: int = 0) -> Slots:
        from lm.classes.slots import find_slots  # which needs this class

        return find_slots(self, words, offset)

    def takes_list(self, name: str) -> bool:
        return name in self.members or name in self.rules

    def member_words(self, only_of_lists: bool = False) -> list[str]:
        if only_of_lists:
            return [word for _, member in self.written for word in member]
        return [word for members in self.members.values() for member in members for word in member]

    def with_lists(self, lists: Lists) -> "ClassModel":
        """The classes keep their places in the n-gram. An entry never seen is as likely as an average one."""
        if not lists:
            return self
        members = dict(self.members)
        written = {key: text for key, text in self.written.items() if key[0] not in lists}
        for name, entries in lists.items():
            require(entries, f"The list {name} is empty, and a class needs a member. Give one, or leave the list out.")
            trained = self.members.get(name, {})
            seen = [trained[reading] for readings in entries.values() for reading in readings if trained.get(reading)]
            usual_count = fmean(seen) if seen else 1.0
            counts = members[name] = {}
            for text, readings in entries.items():
                for reading in readings:
                    counts.setdefault(reading, trained.get(reading) or usual_count / len(readings))
                    written.setdefault((name, reading), text)
        rules = {name: rule for name, rule in self.rules.items() if name not in lists}
        tagged_rules = {name: rule for name, rule in self.tagged_rules.items() if name not in lists}
        model = ClassModel(self.skeleton, members, rules, tagged_rules)
        model.written = written
        return model

    def _require_listed(self, names: Iterable[str]) -> None:
        unknown = [name for name in names if name not in self.members]
        require(not unknown, f"The model has no listed class {some_of(unknown)}. To add a class, train it again.")

    def start(self) -> State:
        return ((Reading(self.skeleton.start()), 1.0),)

    def step(self, state: State, word: str) -> tuple[float, State]:
        word = word if word in self.vocabulary else UNKNOWN_WORD
        shares: dict[Reading, float] = defaultdict(float)
        for reading, share in state:
            for onward, score in self.readings_after(reading, word):
                shares[onward] += share * math.exp(score)
        if not (total := sum(shares.values())):
            return -math.inf, self.start() if word == END_WORD else ((Reading(self.skeleton.restart()), 1.0),)
        return math.log(total), tuple((reading, share / total) for reading, share in shares.items() if share)

    def readings_after(self, reading: Reading, word: str) -> Iterator[tuple[Reading, float]]:
        """Internal: each way to take one more word, with its log probability."""
        leaving = 0.0
        if reading.label:
            automaton = self.classes[reading.label]
            if word != END_WORD and word in automaton.vocabulary:
                score, inner = automaton.step(reading.inner, word)
                yield reading._replace(inner=inner), score
            leaving, _ = automaton.step(reading.inner, END_WORD)
        if leaving == -math.inf:
            return
        if word in self.skeleton.vocabulary and word not in self.classes:
            score, outer = self.skeleton.step(reading.outer, word)
            yield Reading(outer), leaving + score
        for label in self._labels_by_first_word.get(word, ()):
            score, outer = self.skeleton.step(reading.outer, label)
            first_score, inner = self.classes[label].step(self.classes[label].start(), word)
            yield Reading(outer, label, inner), leaving + score + first_score

    def token_scores(self, corpus: Corpus) -> np.ndarray:
        # Expansion keeps a sum over paths, but not an n-gram's rule of backing off only for unseen words.
        return super().token_scores(corpus) if self.skeleton.is_ngram else self.automaton().token_scores(corpus)

    def automaton(self) -> Automaton:
        return self._expanded

    def word_frequencies(self) -> np.ndarray:
        return self.automaton().word_frequencies()

    @cached_property
    def _expanded(self) -> Automaton:
        return expand_classes(self.skeleton, self.classes, self.vocabulary)

    @cached_property
    def _labels_by_first_word(self) -> dict[str, list[str]]:
        labels = defaultdict(list)
        for label, automaton in self.classes.items():
            arcs = automaton.arcs
            start = automaton.start_state
            for word in set(arcs.word[arcs.first[start] : arcs.first[start + 1]].tolist()) - {END}:
                labels[automaton.vocabulary.words[word]].append(label)
        return dict(labels)

    def facts(self) -> dict[str, Any]:
        outer = self.skeleton.facts()
        members = sum(map(len, self.members.values()))
        return (
            outer
            | super().facts()
            | {"kind": f"class {outer['kind']}", "classes": len(self.classes), "members": members}
        )

    def sizes_with_members(self) -> dict[str, int]:
        """Internal: return its size with each class's members stored once, and with a copy at each use of the class."""
        words = [len(member) for members in self.members.values() for member in members]
        parts = [self.skeleton, *(rule.automaton() for rule in self.rules.values())]
        return {
            "states": sum(part.state_count for part in parts) + sum(words) - len(words),
            "arcs": sum(part.arc_count for part in parts) + sum(words),
            "expanded_states": self.automaton().state_count,
            "expanded_arcs": self.automaton().arc_count,
        }

    def parts(self) -> Parts:
        members = [
            [name, [[" ".join(member), n] for member, n in counts.items()]] for name, counts in self.members.items()
        ]
        tagged = {name: grammar.parts().settings for name, grammar in self.tagged_rules.items()}
        settings = {"members": members, "rules": list(self.rules), "tagged_rules": tagged}
        return Parts(settings, {}, [self.skeleton, *self.rules.values()])

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        skeleton, *rules = (model.automaton() for model in parts.models)
        listed = parts.settings["members"]
        read_classes({name: [member for member, _ in counts] for name, counts in listed})
        members = {
            name: {tuple(member.split()): abs(float(count)) for member, count in counts} for name, counts in listed
        }
        stored = parts.settings.get("tagged_rules", {})  # from version 2
        tagged = {name: Grammar.from_parts(Parts(settings, {})) for name, settings in stored.items()}
        return cls(skeleton, members, dict(zip(parts.settings["rules"], rules, strict=True)), tagged)
