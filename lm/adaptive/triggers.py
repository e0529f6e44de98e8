"""Trigger pairs, chosen by MI-3g (Rosenfeld, 1996, section 5.2.2).

That is the mutual information between "B is next" and "A is in the window, leaving out the last two
words", which a trigram already sees. It costs one scan of the window for each token of the text.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from lm.options import TrainOptions
from lm.text.corpus import Corpus, Text, read_nonempty_corpus
from lm.text.prose import as_spoken
from lm.text.vocabulary import END
from vinsa_support.kernels.jit import kernel, subkernel
from vinsa_support.parallel.threads import map_in_threads
from vinsa_support.type_checks import checks_types

NO_TRIGGER = -1
_NGRAM_REACH = 2
_WORDS_AT_ONCE = 500
_MIN_DOCUMENTS = 5
_TALLY = np.dtype([("together", "i4"), ("documents", "i4"), ("last_document", "i8")])


@dataclass(frozen=True, kw_only=True)
class Trigger:
    trigger: str
    word: str
    bits: float  # MI-3g


class _Text(NamedTuple):
    tokens: np.ndarray
    window_start: np.ndarray  # for each token
    document: np.ndarray  # for each token; a long document counts as one for every window of it
    next_same: np.ndarray  # where the same word next occurs
    places: np.ndarray  # the tokens, grouped by word
    first_place: np.ndarray  # [word + 1]
    active: np.ndarray  # [word]: how many tokens have it in their window
    predicted: int
    min_documents: int


@checks_types
def find_triggers(
    text: Text,
    per_word: int = 3,
    *,
    window: int = 1000,
    jobs: int | None = None,
    layout: str | None = None,
    normalize: bool | None = None,
) -> list[Trigger]:
    """Return each word's best triggers, most informative first. A word may trigger itself.

    Args:
        text: A file, or a list of sentences (str) and files (Path).
        per_word: The most triggers of a word.
        window: For how many tokens a trigger lasts.
        jobs: How many cores to use. By default all.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
        normalize: Turn the text into spoken words, or never. By default that is done if it is written.
    """
    text = as_spoken(text, normalize, layout)
    TrainOptions(method="maxent", triggers_per_word=per_word, trigger_window=window)
    corpus = read_nonempty_corpus(text)
    triggers, information = best_triggers(corpus, per_word, window, jobs)
    words = corpus.vocabulary.words
    found = [
        Trigger(trigger=words[triggers[word, rank]], word=words[word], bits=float(information[word, rank] / np.log(2)))
        for word, rank in np.argwhere(triggers != NO_TRIGGER)
    ]
    return sorted(found, key=lambda pair: -pair.bits)


def window_starts(corpus: Corpus, window: int) -> np.ndarray:
    return np.asarray(np.maximum(corpus.document_start_of_tokens(), np.arange(len(corpus.tokens)) - window))


def best_triggers(corpus: Corpus, per_word: int, window: int, jobs: int | None) -> tuple[np.ndarray, np.ndarray]:
    """Return `[word, rank]` triggers, or NO_TRIGGER, and their information in nats."""
    text = _index(corpus, window)
    words = len(corpus.vocabulary)
    triggers = np.full((words, per_word), NO_TRIGGER)
    information = np.zeros((words, per_word))

    def search(first: int) -> None:
        scratch = np.zeros(words, _TALLY), np.zeros(words, np.int32)
        _search(text, first, min(first + _WORDS_AT_ONCE, words), *scratch, triggers, information)

    list(map_in_threads(search, range(END + 1, words, _WORDS_AT_ONCE), jobs))
    return triggers, information


def _index(corpus: Corpus, window: int) -> _Text:
    tokens = corpus.tokens
    position = np.arange(len(corpus.tokens))
    start = corpus.document_start_of_tokens()
    places = np.argsort(tokens, kind="stable")
    next_same = np.full(len(tokens), len(tokens))
    repeats = tokens[places[1:]] == tokens[places[:-1]]
    next_same[places[:-1][repeats]] = places[1:][repeats]
    # An occurrence is the latest in view from just beyond the n-gram's reach until its successor takes over.
    end = np.append(corpus.document_starts, len(tokens))[np.searchsorted(corpus.document_starts, position, "right")]
    until = np.minimum(np.minimum(next_same + _NGRAM_REACH, position + window) + 1, end)
    predicted_before = np.append(0, np.cumsum(tokens != 0))
    in_view = predicted_before[until] - predicted_before[np.minimum(position + _NGRAM_REACH + 1, until)]
    is_word = tokens > END
    document = start + (position - start) // (4 * window)
    return _Text(
        tokens,
        window_starts(corpus, window),
        document,
        next_same,
        places,
        np.searchsorted(tokens[places], np.arange(len(corpus.vocabulary) + 1)),
        np.bincount(tokens[is_word], in_view[is_word], len(corpus.vocabulary)),
        int(predicted_before[-1]),
        min(_MIN_DOCUMENTS, (len(np.unique(document)) + 3) // 4),
    )


@subkernel
def _term(together: float, row: float, column: float, total: float) -> float:
    return together / total * np.log(together * total / (row * column)) if together > 0 else 0.0


@subkernel
def _information(together: float, active: float, occurs: float, total: float) -> float:
    """Return a pair's information, which is 0 unless the trigger makes the word more likely."""
    if together * total <= active * occurs:
        return 0.0
    return (
        _term(together, active, occurs, total)
        + _term(active - together, active, total - occurs, total)
        + _term(occurs - together, total - active, occurs, total)
        + _term(total - active - occurs + together, total - active, total - occurs, total)
    )


@subkernel
def _count_triggers(text: _Text, word: int, tallies: np.ndarray, seen: np.ndarray) -> int:
    count = 0
    for place in text.places[text.first_place[word] : text.first_place[word + 1]]:
        stop = place - _NGRAM_REACH
        for earlier in range(text.window_start[place], stop):
            if text.next_same[np.uint64(earlier)] >= stop and text.tokens[np.uint64(earlier)] > END:
                tally = tallies[text.tokens[np.uint64(earlier)]]
                if not tally.together:
                    seen[count] = text.tokens[np.uint64(earlier)]
                    count += 1
                tally.documents += not tally.together or tally.last_document != text.document[place]
                tally.together += 1
                tally.last_document = text.document[place]
    return count


@kernel
def _search(
    text: _Text, first: int, stop: int, tallies: np.ndarray, seen: np.ndarray, triggers: np.ndarray, best: np.ndarray
) -> None:
    for word in range(first, stop):
        occurs = text.first_place[word + 1] - text.first_place[word]
        for trigger in seen[: _count_triggers(text, word, tallies, seen)]:
            tally = tallies[trigger]
            if tally.documents >= text.min_documents:
                information = _information(tally.together, text.active[trigger], occurs, text.predicted)
                rank = best.shape[1]
                while rank and information > best[word, rank - 1]:
                    if rank < best.shape[1]:
                        best[word, rank] = best[word, rank - 1]
                        triggers[word, rank] = triggers[word, rank - 1]
                    rank -= 1
                if rank < best.shape[1]:
                    best[word, rank] = information
                    triggers[word, rank] = trigger
            tally.together = tally.documents = 0
