"""Training a class model (Riccardi, section 6.2): tag the text, model the tags, then train the classes."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence

from lm.automaton import Automaton
from lm.classes.definitions import Classes, class_label, names_in_text
from lm.classes.members import member_automaton
from lm.classes.model import ClassModel
from lm.text.corpus import Corpus, read_corpus, text_lines
from lm.text.vocabulary import END, END_WORD, Phrase, case_of

Unit = tuple[str | None, Phrase]  # a class's name and its member, or None and one word
_Path = tuple[Unit, "_Path"] | None  # its last unit and the path before that, so that paths share their beginnings
_VITERBI_ROUNDS = 2
_HYPOTHESES = 8  # a VNSA's states are sets of paths, which seldom merge
_IMPOSSIBLE = -100.0  # lets a reading pass a word that is outside the vocabulary


class Tagger:
    """Finds class members in sentences."""

    def __init__(self, classes: Classes, rules: Mapping[str, Automaton]) -> None:
        listed = {name: member_automaton(dict.fromkeys(members, 1.0)) for name, members in classes.items()}
        self._moves: dict[str, dict[tuple[int, str], list[int]]] = {}
        self._openers: dict[str, list[tuple[str, int]]] = {}
        for name, automaton in {**listed, **rules}.items():
            moves = self._moves[name] = {}
            arcs = automaton.arcs
            for source, word, target in zip(
                arcs.sources().tolist(), arcs.word.tolist(), arcs.target.tolist(), strict=True
            ):
                key = source, automaton.vocabulary.words[word]
                if key not in moves and source == automaton.start_state and word != END:
                    self._openers.setdefault(key[1], []).append((name, source))
                moves.setdefault(key, []).append(target)

    def matches(self, words: Sequence[str], start: int) -> Iterator[Unit]:
        for name, first_state in self._openers.get(words[start], ()):
            moves = self._moves[name]
            states = {first_state}
            for stop in range(start + 1, len(words) + 1):
                if not (states := {target for state in states for target in moves.get((state, words[stop - 1]), ())}):
                    break
                if any((state, END_WORD) in moves for state in states):
                    yield name, tuple(words[start:stop])

    def tag(self, words: Sequence[str]) -> list[Unit]:
        """From the left, take the longest member; of equals, that of the class listed first."""
        units: list[Unit] = []
        start = 0
        while start < len(words):
            units.append(
                max(self.matches(words, start), key=lambda unit: len(unit[1]), default=(None, (words[start],)))
            )
            start += len(units[-1][1])
        return units


def train_classes(
    corpus: Corpus,
    classes: Classes,
    rules: Mapping[str, Automaton],
    train_skeleton: Callable[[Corpus, list[str]], Automaton],
    viterbi: bool,
    train_rule: Callable[[Automaton, Mapping[Phrase, int]], Automaton] | None,
) -> ClassModel:
    """Train a class model.

    `train_skeleton` gets the tagged text and the labels. Without `viterbi`, members are equally likely.
    """
    labels = [class_label(name) for name in (*classes, *rules)]
    in_capitals = case_of(corpus.vocabulary) == "upper"  # where a class's bare name is no more than a word
    named = {form: class_label(name) for name in (*classes, *rules) for form in names_in_text(name)}
    named = {form: label for form, label in named.items() if not (in_capitals and form.isalpha())}
    tagger = Tagger(classes, rules)
    lines = [" ".join(named.get(word, word) for word in line.split()) for line in text_lines(corpus)]
    repeats = Counter(lines)
    tagged = {line: tagger.tag(line.split()) for line in repeats}
    spelled = {line: " ".join(map(_token, units)) for line, units in tagged.items()}
    skeleton = train_skeleton(read_corpus(spelled[line] for line in lines), labels)
    model = ClassModel(skeleton, {name: dict.fromkeys(members, 0) for name, members in classes.items()}, rules)
    for _ in range(_VITERBI_ROUNDS if viterbi else 0):
        counts = {name: Counter[Phrase]() for name in (*classes, *rules)}
        for line, repeat in repeats.items():
            for name, member in best_reading(model, tagger, line.split()):
                if name:
                    counts[name][member] += repeat
        members = {name: {member: counts[name][member] for member in phrases} for name, phrases in classes.items()}
        trained = {name: train_rule(rule, counts[name]) if train_rule else rule for name, rule in rules.items()}
        model = ClassModel(skeleton, members, trained)
    return model


def best_reading(model: ClassModel, tagger: Tagger, words: Sequence[str]) -> list[Unit]:
    """Return the most probable division into words and members, by Viterbi search over the skeleton's states."""
    skeleton = model.skeleton
    choices = [list(tagger.matches(words, start)) for start in range(len(words))]
    for word, units in zip(words, choices, strict=True):
        if word in skeleton.vocabulary or not units:
            units.append((None, (word,)))
    if all(len(units) == 1 and len(units[0][1]) == 1 for units in choices):
        return [units[0] for units in choices]
    best: list[dict[object, tuple[float, _Path]]] = [{} for _ in range(len(words) + 1)]
    best[0][skeleton.start()] = 0.0, None
    for start, units in enumerate(choices):
        hypotheses = sorted(best[start].items(), key=lambda item: -item[1][0])[:_HYPOTHESES]
        best[start] = {}
        for unit in units:
            inner = _member_score(model, unit)
            reached = best[start + len(unit[1])]
            for state, (score, path) in hypotheses:
                outer, onward = skeleton.step(state, _token(unit))
                total = score + max(outer, _IMPOSSIBLE) + inner
                if total > reached.get(onward, (-math.inf,))[0]:
                    reached[onward] = total, (unit, path)
    endings = [(score + skeleton.step(state, END_WORD)[0], path) for state, (score, path) in best[-1].items()]
    _, path = max(endings, key=lambda ending: ending[0])
    reading = []
    while path:
        unit, path = path
        reading.append(unit)
    return reading[::-1]


def _token(unit: Unit) -> str:
    return class_label(unit[0]) if unit[0] else unit[1][0]


def _member_score(model: ClassModel, unit: Unit) -> float:
    return model.classes[_token(unit)].log_probability(unit[1]) if unit[0] else 0.0
