"""A transcript's slots: the tags of a grammar, and the classes of a class model."""

from collections.abc import Sequence
from dataclasses import replace

from lm.classes.model import ClassModel
from lm.classes.slots import find_slots
from lm.grammar.model import Grammar
from lm.model import LanguageModel
from vinsa.recognition.hypotheses import Hypothesis, in_model_spelling, with_words
from vinsa.results import Transcript


def gives_tags(model: LanguageModel) -> bool:
    return isinstance(model, Grammar | ClassModel)


def tagged(header: Transcript, segments: Sequence[Hypothesis], model: LanguageModel | None) -> Transcript:
    tags = []
    classes = []
    offset = 0
    for segment in segments:
        words = [word.word for word in segment.words]
        if isinstance(model, Grammar) and segment.matched is not False:
            tags += model.tags(words, offset)
        elif isinstance(model, ClassModel):
            segment_classes, segment_tags = find_slots(model, words, offset)
            classes += segment_classes
            tags += segment_tags
        offset += len(words)
    words_only = with_words(header, [word for segment in segments for word in in_model_spelling(segment)])
    return replace(words_only, tags=tuple(tags), classes=tuple(classes))
