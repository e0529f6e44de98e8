"""Trying each piece of advice on the set itself, to count the errors that it would really save."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import lm
from decoder.search.options import SearchSettings
from decoder.wer.conventions import Conventions
from decoder.wer.score import errors_by
from lm.transcripts.files import with_first_choices
from vinsa.batch.groups import SessionPlan
from vinsa.corpora.utterance import Item
from vinsa.explaining.findings import Explanation
from vinsa.models.new_words import DEFAULT_BOOST
from vinsa.options import WordSource
from vinsa.recognition.assembly import Assembly, assemble
from vinsa.recognition.pipeline import Pipeline, Request
from vinsa.results import Transcript
from vinsa.tuning.searches import widened
from vinsa_support.errors import VinsaError, collecting_warnings
from vinsa_support.files.text import read_lines

_WIDENING = 2  # in steps of `widened`
_FOLDS = 5
_LEAST_SENTENCES = 20  # that differ. Fewer make no LM worth trying.


def wider_search(assembly: Assembly) -> SearchSettings:
    """Return the settings with wider beams, which are never narrower than the model's own."""
    wider = widened(assembly.pipeline.first_pass.options, _WIDENING)
    usual = replace(SearchSettings(), **assembly.shared.family.default_settings(assembly.constraint))  # type: ignore[arg-type]
    return replace(wider, beam=max(wider.beam, usual.beam), max_active=max(wider.max_active, usual.max_active))


@dataclass(frozen=True)
class Trials:
    """A set that has been decoded once, and is decoded again with each remedy."""

    assembly: Assembly
    items: Sequence[Item]
    said: Mapping[str, str]
    conventions: Conventions
    plan: SessionPlan
    jobs: int | None

    def savings(self, found: Explanation) -> dict[str, int]:
        """Return the errors that the remedy for each cause saves, where it can be tried."""
        missing = [word for word, _ in found.missing_words()]
        remedies: dict[str, Callable[[], dict[str, str] | None]] = {
            "vocabulary": lambda: self._with_words(missing),
            "search": lambda: self._with_wider_beam() if found.causes["search"] else None,
            "language": self._with_field_lms,
            "acoustic": self._adapted,
        }
        savings = {}
        for cause, remedy in remedies.items() if found.errors else ():
            with suppress(VinsaError), collecting_warnings():  # such as a model that cannot say the missing words
                if heard := remedy():
                    references = {key: self.said[key] for key in found.counts.alignments}
                    texts = {key: heard.get(key, "") for key in references}
                    savings[cause] = found.errors - errors_by(self.conventions, references, texts).errors
        return savings

    def _heard(self, pipeline: Pipeline, items: Sequence[Item]) -> dict[str, str]:
        results = pipeline.run(items, Request(plan=self.plan), self.jobs)
        return {result.id: result.text for result in results if isinstance(result, Transcript)}

    def _with_words(self, missing: list[str]) -> dict[str, str] | None:
        if not missing or self.assembly.setup.grammar:
            return None
        words = _with_more(self.assembly.setup.words, missing)
        return self._heard(self.assembly.with_language({"words": words}).pipeline, self.items)

    def _with_wider_beam(self) -> dict[str, str]:
        pipeline = self.assembly.pipeline
        return self._heard(pipeline.with_options(wider_search(self.assembly)), self.items)

    def _adapted(self) -> dict[str, str] | None:
        if self.assembly.setup.adapt or not self.assembly.shared.family.adapter():
            return None
        return self._heard(assemble(replace(self.assembly.setup, adapt=True), self.assembly.parts).pipeline, self.items)

    def _with_field_lms(self) -> dict[str, str] | None:
        if self.assembly.setup.grammar:
            return None
        heard: dict[str, str] = {}
        for held_out, sentences in self._folds():
            field = self.assembly.with_language({"lm": lm.train(sentences)})
            heard |= self._heard(field.pipeline, held_out)
        return heard

    def _folds(self) -> Iterator[tuple[list[Item], list[str]]]:
        """Yield some utterances and the sentences of the others. No LM sees a sentence that it is tested on."""
        texts = {item.id: with_first_choices(self.said[item.id]) for item in self.items if item.id in self.said}
        fold_of = {text: place % _FOLDS for place, text in enumerate(dict.fromkeys(texts.values()))}
        for fold in range(_FOLDS if len(fold_of) >= _LEAST_SENTENCES else 0):
            held_out = [item for item in self.items if item.id in texts and fold_of[texts[item.id]] == fold]
            yield held_out, [text for text in texts.values() if text and fold_of[text] != fold]


def _with_more(listed: WordSource | None, words: list[str]) -> WordSource:
    if isinstance(listed, Mapping):
        return dict.fromkeys(words, DEFAULT_BOOST) | dict(listed)
    lines = [line for _, line in read_lines(listed)] if isinstance(listed, str | os.PathLike) else listed or []
    return [*words, *lines]
