"""Finding the slots of a sentence, by a class file or by a grammar's tags."""

from collections.abc import Sequence
from functools import partial

from decoder.wer.score import WordErrors
from decoder.wer.slots import SlotFinder
from lm.classes.definitions import read_classes
from lm.classes.training import Tagger
from lm.grammar.files import grammar_syntax, read_grammar
from lm.grammar.model import MAX_PARSE_WORDS, Grammar
from vinsa_support.errors import FileError, StrPath, some_of, warn


def slot_finder(path: StrPath, errors: WordErrors) -> SlotFinder:
    """Return what finds a file's slots. A warning names the references that a grammar does not cover."""
    if not grammar_syntax(path):
        classes = read_classes(path)
        folded = {name: [tuple(map(str.lower, member)) for member in members] for name, members in classes.items()}
        return partial(_class_members, Tagger(folded, {}))
    grammar = read_grammar(path)
    if not grammar.rules.tags:
        raise FileError(path, "the grammar has no tags", "Mark each slot with one, as in: <city> {from}")
    said = {key: [word for word, _ in pairs if word] for key, pairs in errors.alignments.items()}
    outside = [key for key, words in said.items() if len(words) > MAX_PARSE_WORDS or not grammar.parse(words).count]
    if outside:
        warn(f"The references of {some_of(outside, 5)} are not in the grammar, so they have no slots.")
    return partial(_tags, grammar)


def _class_members(tagger: Tagger, words: Sequence[str]) -> list[tuple[str, str]]:
    return [(name, " ".join(member)) for name, member in tagger.tag([word.lower() for word in words]) if name]


def _tags(grammar: Grammar, words: Sequence[str]) -> list[tuple[str, str]]:
    return [(tag.tag, tag.text) for tag in grammar.tags(words)] if len(words) <= MAX_PARSE_WORDS else []
