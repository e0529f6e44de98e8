"""How a test set is scored. It is settled once for the whole set, from the options and from the texts themselves."""

import re
from collections.abc import Iterable, Sequence

from decoder.wer.edits import Pair, align_words
from decoder.wer.marks import FRAGMENT, OPTIONAL, TAG, Marks, Reference, first_reading, with_choices
from decoder.wer.options import CountingOptions, ScoringOptions
from decoder.wer.spelling import (
    characters,
    has_unspaced_script,
    mixed_units,
    named_normalizer,
    needs_normalizing,
    spoken_choices,
)
from lm.text.labels import in_turns, speaker_labels, spoken_lines
from lm.text.written import is_english
from vinsa_support.writing_systems import has_dotless_i, lower_case

Sentence = str | Sequence[str]  # text, or its tokens
_NOT_WORDS = {"<s>", "</s>", "<sil>", "@"}  # the last is sclite's word for nothing
_VARIANT = re.compile(r"(?<=\S)\(\d+\)(?!\S)")
_MARKED = re.compile(f"({OPTIONAL.pattern}|{FRAGMENT.pattern})")


class Conventions:
    def __init__(
        self,
        references: Iterable[Sentence],
        hypotheses: Iterable[Sentence] = (),
        options: ScoringOptions | None = None,
        layouts: tuple[str, str] = ("trn", "trn"),
    ) -> None:
        self._options = options = CountingOptions(**vars(options or ScoringOptions()))
        self._layouts = dict(zip(("ref", "hyp"), layouts, strict=True))
        said, heard = ([text for text in side if isinstance(text, str)] for side in (references, hypotheses))
        whole = "\n".join(said)
        self.marks = Marks(
            _is_on(options.optional, OPTIONAL, whole, "("), _is_on(options.fragments, FRAGMENT, whole, "-")
        )
        self._normalizer = named_normalizer(options.normalizer) if options.normalizer else None
        has_choices = "{" in whole and re.search(r"\{[^{}]*/", whole) is not None
        self._is_as_sclite = any(self.marks) or has_choices or options.glm is not None
        if options.normalize is None:
            is_spoken = self._is_as_sclite or layouts[0] == "stm"
            self.is_normalized = not self._normalizer and needs_normalizing(said, heard, is_spoken)
        else:
            self.is_normalized = options.normalize
        self.is_mixed = not options.cer and (has_unspaced_script(said) if options.mixed is None else options.mixed)
        self._is_english = self.is_normalized and is_english(said)
        self._labels = speaker_labels(map(in_turns, [*said, *heard])) if self.is_normalized else set()
        self._is_turkish = has_dotless_i(whole) or any(map(has_dotless_i, heard))
        self._map = None
        if options.glm is not None:
            from decoder.wer.global_map import GlobalMap

            self._map = GlobalMap(options.glm)

    @property
    def unit(self) -> str:
        if self._options.cer:
            return "characters"
        return "characters and words" if self.is_mixed else "words"

    def notes(self) -> list[str]:
        """Return a sentence for each thing that is done to the texts, although no option asked for it."""
        options = self._options
        notes = []
        if self.is_normalized and options.normalize is None:
            notes.append("Written text is scored as spoken words. --no-normalize takes it literally.")
        if self.is_mixed and options.mixed is None:
            notes.append("Each character of a script without spaces counts as a word. --no-mixed counts whole phrases.")
        if self.marks.optional and options.optional is None:
            notes.append("Words in brackets are optional, as with sclite's -D. --no-optional takes them literally.")
        if self.marks.fragments and options.fragments is None:
            notes.append("Fragments match whole words, as with sclite's -F. --no-fragments takes them literally.")
        return notes

    def align(self, reference: Sentence, hypothesis: Sentence) -> list[Pair]:
        said = self.items(reference, "ref")
        heard = self.items(hypothesis, "hyp")
        marks = self.marks if self._is_as_sclite else None
        if not (self._options.cer or self.is_mixed):
            return align_words(said, heard, marks)
        if tuple in {*map(type, said), *map(type, heard)} or marks:  # the words choose, so that spaces fall right
            pairs = align_words(said, heard, marks)
            said = [word for word, _ in pairs if word]
            heard = [word for _, word in pairs if word]
        split = characters if self._options.cer else mixed_units
        return align_words(split(first_reading(said)), split(first_reading(heard)))

    def counted_items(self, sentence: Sentence, side: str) -> Reference:
        """Return one side's sentence in the units that are counted."""
        items = self.items(sentence, side)
        return list(mixed_units(first_reading(items))) if self.is_mixed else items

    def items(self, sentence: Sentence, side: str) -> Reference:
        """Return the words and the choices of one side's sentence."""
        if not isinstance(sentence, str):
            if not (self.is_normalized or self._normalizer):
                return list(map(self._in_case, sentence))
            sentence = " ".join(sentence)
        if self._map:
            sentence = self._map.apply(sentence, side, self._layouts[side])
        if self.is_normalized:
            sentence = " ".join(spoken_lines(in_turns(sentence), self._labels))
        return with_choices(sentence, self._words)

    def _words(self, text: str) -> Reference:
        words = (_VARIANT.sub("", text) if "(" in text else text).split()
        text = (
            " ".join(word for word in words if word.lower() not in _NOT_WORDS)
            if "<" in text or "@" in text
            else " ".join(words)
        )
        if self._normalizer:
            return list(self._normalizer(text.lower()).split())
        if not self.is_normalized:
            return list(self._in_case(TAG.sub("", text) if ";" in text else text).split())
        items: Reference = []
        for place, part in enumerate(_MARKED.split(text) if any(self.marks) else [text]):
            items += [self._in_case(part)] if place % 2 else spoken_choices(part, self._is_english, self._in_case)
        return items

    def _in_case(self, text: str) -> str:
        return text if self._options.keep_case else lower_case(text, self._is_turkish)


def _is_on(given: bool | None, mark: re.Pattern[str], references: str, character: str) -> bool:
    return bool(character in references and mark.search(references)) if given is None else given
