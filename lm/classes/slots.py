"""Which words of a sentence a class model reads as members of its classes, and the tags within its rules."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

from lm.classes.model import ClassModel
from lm.classes.training import Tagger, best_reading
from lm.grammar.model import MAX_PARSE_WORDS
from lm.grammar.trees import Tag
from lm.model import Slots

_taggers = WeakKeyDictionary[ClassModel, Tagger]()


def find_slots(model: ClassModel, words: Sequence[str], offset: int = 0) -> Slots:
    """Return the classes of the most probable reading, and the JSGF tags. Places count from `offset`."""
    if model not in _taggers:
        _taggers[model] = Tagger({name: list(members) for name, members in model.members.items()}, model.rules)
    classes = []
    tags = []
    for name, member in best_reading(model, _taggers[model], words):
        grammar = model.tagged_rules.get(name or "") if len(member) <= MAX_PARSE_WORDS else None
        if name:
            text = model.written.get((name, member), " ".join(member))
            value = grammar.value(member) if grammar else getattr(text, "value", None)
            classes.append(Tag(tag=name, text=str(text), first=offset, stop=offset + len(member), value=value))
        if grammar:
            tags += grammar.tags(member, offset)
        offset += len(member)
    return Slots(tags, classes)
