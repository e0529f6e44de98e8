"""Finding the slots of a sentence, by a class file or by a grammar's tags."""

from collections.abc import Sequence
from functools import partial
from itertools import islice

from decoder.wer.conventions import Conventions
from decoder.wer.marks import all_readings
from decoder.wer.options import ScoringOptions
from decoder.wer.score import WordErrors
from decoder.wer.slots import SlotFinder
from decoder.wer.spelling import mixed_units
from lm.classes.definitions import Classes, read_classes
from lm.classes.training import Tagger
from lm.grammar.files import grammar_syntax, read_grammar
from lm.grammar.model import MAX_PARSE_WORDS, Grammar
from vinsa_support.errors import FileError, StrPath, some_of, warn

_MOST_READINGS = 32


def slot_finder(path: StrPath, errors: WordErrors) -> SlotFinder:
    """Return what finds a file's slots. A warning names the references that a grammar does not cover."""
    if not grammar_syntax(path):
        return partial(_class_members, Tagger(_as_scored(read_classes(path), errors.unit != "words"), {}))
    grammar = read_grammar(path)
    if not grammar.rules.tags:
        raise FileError(path, "the grammar has no tags", "Mark each slot with one, as in: <city> {from}")
    said = {key: [word for word, _ in pairs if word] for key, pairs in errors.alignments.items()}
    outside = [key for key, words in said.items() if len(words) > MAX_PARSE_WORDS or not grammar.parse(words).count]
    if outside:
        warn(f"The references of {some_of(outside, 5)} are not in the grammar, so they have no slots.")
    return partial(_tags, grammar)


def _as_scored(classes: Classes, is_mixed: bool) -> Classes:
    """Return each member as it is written, and in the ways in which it may be said."""
    texts = {name: list(map(" ".join, members)) for name, members in classes.items()}
    options = ScoringOptions(normalize=True)
    spoken = Conventions([text for members in texts.values() for text in members], options=options)

    def forms(text: str) -> list[list[str]]:
        readings = [text.lower().split(), *islice(all_readings(spoken.items(text, "ref")), _MOST_READINGS)]
        return list(map(mixed_units, readings)) if is_mixed else readings

    return {
        name: list(dict.fromkeys(tuple(form) for text in members for form in forms(text) if form))
        for name, members in texts.items()
    }


def _class_members(tagger: Tagger, words: Sequence[str]) -> list[tuple[str, str]]:
    return [(name, " ".join(member)) for name, member in tagger.tag([word.lower() for word in words]) if name]


def _tags(grammar: Grammar, words: Sequence[str]) -> list[tuple[str, str]]:
    return [(tag.tag, tag.text) for tag in grammar.tags(words)] if len(words) <= MAX_PARSE_WORDS else []
