"""The one interface that every language model answers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from lm.text.corpus import Corpus, Text, read_nonempty_corpus
from lm.text.prose import as_spoken
from lm.text.vocabulary import BEGIN_WORD, END_WORD, Vocabulary
from lm.text.written import has_written_words
from vinsa_support.errors import VinsaError, option

State = Any  # opaque and immutable, so one state can be extended by many words
Lists = Mapping[str, Mapping[str, Sequence[tuple[str, ...]]]]  # by name: each entry as written, and the ways to say it


class Entry(str):
    """An entry of a list as it was written, which stands for a value."""

    value: Any

    def meaning(self, value: Any) -> Self:
        self.value = value
        return self


class Parts(NamedTuple):
    """A model as the native format stores it."""

    settings: dict[str, Any]  # as JSON
    arrays: Mapping[str, np.ndarray]
    models: Sequence["LanguageModel"] = ()


class Slots(NamedTuple):
    """What a sentence means to an application."""

    tags: Sequence[Any] = ()  # each is a `Tag`, as are the classes
    classes: Sequence[Any] = ()
    phrase: str | None = None  # the entry of a list of phrases that the sentence says


class LanguageModel(ABC):
    """To write your own, set `vocabulary` and define `start` and `step`."""

    vocabulary: Vocabulary
    kind = "custom"  # its name in files and in `lm info`
    takes_dialogue_state = False
    is_adaptive = True  # its state may remember earlier sentences, so a session's utterances depend on each other
    has_caches = False  # that `in_session` affects
    spells_any_word = False  # no word is outside its vocabulary, which lists none
    is_grammar = False  # it rules out what it does not list, and any earlier word may matter
    is_neural = False  # it is too slow to ask a word at a time
    has_slots = False  # that `slots` finds

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.kind}, {len(self.vocabulary):,} words>"

    @abstractmethod
    def start(self) -> State:
        """Return the state before the first word of a document."""

    @abstractmethod
    def step(self, state: State, word: str) -> tuple[float, State]:
        """Return the natural log of P(word | state), and the next state.

        `</s>` ends a sentence and leads to the start of the next. A word outside the vocabulary is scored
        as `<unk>`, or gets -inf if there is none; either way the next state is usable.

        Args:
            state: A state that `start` or `step` returned.
            word: The next word.
        """

    def read_text(self, text: Text) -> Corpus:
        """Read a text to be scored, in whatever form this model takes it.

        Args:
            text: A file, or a list of sentences (str) and files (Path).
        """
        return read_for(self.vocabulary, text, self.takes_dialogue_state)

    def condition(self, state: State, dialogue_state: str | None) -> State:
        """Return the state with the dialogue's state noted, at the start of a sentence. Most models ignore it.

        Args:
            state: A state that `start` or `step` returned.
            dialogue_state: The name of a state that a dialogue model was trained with.
        """
        return state

    def in_session(self, state: State, cache_scale: float) -> State:
        """Return the state with the weights of any caches scaled, at the start of a sentence that is being recognised.

        From then on they also learn words outside the vocabulary, for which `step` gives their share alone.

        Args:
            state: A state that `start` or `step` returned.
            cache_scale: What their weights are multiplied by.
        """
        return state

    def word_frequencies(self) -> np.ndarray:
        """About how probable each word is out of context, for caches that keep only rare words."""
        return np.full(len(self.vocabulary), 1 / len(self.vocabulary))

    def log_probability(self, sentence: str | Sequence[str]) -> float:
        """Return the natural log of a sentence's probability, its end included, at the start of a document.

        Args:
            sentence: Its words, as a string or a list.
        """
        return sum(score for _, score in self.word_scores(sentence))

    def word_scores(self, sentence: str | Sequence[str]) -> list[tuple[str, float]]:
        """Return each word of a sentence, then `</s>`, with its natural-log probability.

        Args:
            sentence: Its words, as a string or a list.
        """
        state = self.start()
        scores = []
        words = sentence.split() if isinstance(sentence, str) else sentence
        for word in [*(word for word in words if word not in (BEGIN_WORD, END_WORD)), END_WORD]:
            score, state = self.step(state, word)
            scores.append((word, score))
        return scores

    def token_scores(self, corpus: Corpus) -> np.ndarray:
        """Return what `step` gives for each word and sentence end of a corpus. Models do this faster in bulk.

        Args:
            corpus: A text that `read_text` has read.
        """
        scores = []
        dialogue_states = iter(corpus.dialogue_states)
        for document in corpus.documents():
            state = self.start()
            previous = END_WORD
            for word in document:
                if previous == END_WORD:
                    state = self.condition(state, next(dialogue_states, None))
                score, state = self.step(state, word)
                scores.append(score)
                previous = word
        return np.array(scores, np.float64)

    def slots(self, words: Sequence[str], offset: int = 0) -> Slots:
        """Internal: return the tags and the classes in a sentence. Places count from `offset`."""
        return Slots()

    def other_readings(self) -> dict[str, set[str]]:
        """Internal: return the words that stand for each other in the readings of a list's entry, as in `Dr. Lee`."""
        return {}

    def takes_list(self, name: str) -> bool:
        """Internal: return whether a list of this name would fill one of its rules or classes."""
        return False

    def with_lists(self, lists: Lists) -> "LanguageModel":
        """Internal: return the model with the rules or classes of these names filled."""
        return self

    def member_words(self, only_of_lists: bool = False) -> list[str]:
        """Internal: return the words of its classes' members."""
        return []

    def automaton(self) -> Any:
        """Return the model as an `Automaton`, the subclass that the search decodes with."""
        raise VinsaError(
            f"A {self.kind} model is not finite-state, which this needs. To decode with it, give {option('rescore')}."
        )

    def facts(self) -> dict[str, Any]:
        """Return what `lm info` prints."""
        return {"kind": self.kind, "words": len(self.vocabulary) - 2, "open_vocabulary": self.vocabulary.unknown >= 0}

    def parts(self) -> Parts:
        """Return its settings, arrays and inner models, for `save`."""
        raise VinsaError(f"A {self.kind} model cannot be saved.")

    @classmethod
    def from_parts(cls, parts: Parts) -> Self:
        """Rebuild a stored model, checking whatever a kernel would trust.

        Args:
            parts: What `parts` gave.
        """
        raise NotImplementedError

    def __reduce_ex__(self, protocol: Any) -> Any:
        """Our models are pickled, for a cluster's workers, as they are stored."""
        stored = type(self).parts is not LanguageModel.parts
        return (self.from_parts, (self.parts(),)) if stored else super().__reduce_ex__(protocol)


def read_for(vocabulary: Vocabulary, text: Text, with_dialogue_states: bool) -> Corpus:
    """Read a text as some models' words are: in their case, and as spoken words unless theirs keep punctuation."""
    if not (with_dialogue_states or isinstance(text, Corpus) or has_written_words(vocabulary.words)):
        text = as_spoken(text, None)
    return read_nonempty_corpus(text, with_dialogue_states).in_case_of(vocabulary)


def log_of(probability: float) -> float:
    return math.log(probability) if probability > 0 else -math.inf
