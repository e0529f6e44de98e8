"""N-grams listed word by word, as files hold them, and building a backoff model from those in any order."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from lm.ngram.trie import ABSENT, BackoffModel, Level, ngram_keys, ngram_words, unigram_level
from lm.text.vocabulary import BEGIN, Vocabulary

if TYPE_CHECKING:
    from lm.ngram.finding import Finder

_PART = 1 << 15


class Listing(NamedTuple):
    """The n-grams of one order. Of an n-gram listed twice, the first counts."""

    words: np.ndarray  # int32[n-gram, word]
    log_probabilities: np.ndarray
    log_backoffs: np.ndarray


def in_parts(levels: Sequence[Level], log_probabilities: np.ndarray, log_backoffs: np.ndarray) -> Iterator[Listing]:
    """List the last level."""
    for start in range(0, len(log_probabilities), _PART):
        part = slice(start, start + _PART)
        yield Listing(ngram_words(levels, part), log_probabilities[part], log_backoffs[part])


def from_listings(vocabulary: Vocabulary, listings: Sequence[Listing]) -> BackoffModel:
    """Return the model of some listings.

    Contexts and suffixes that pruning left out are added, with the probability that backoff gives.
    """
    from lm.ngram.finding import Finder  # imports numba, which training does without

    listings = list(listings)
    finders = list[Finder]()  # from bigrams up
    while len(listings) > 1 and not len(listings[-1].words):
        listings.pop()
    model = _unigram_model(vocabulary, listings[0])
    while (order := len(model.levels) + 1) <= len(listings):
        words = listings[order - 1].words
        finders += map(Finder, model.levels[len(finders) + 1 :])
        context = _locate(finders, words[:, :-1])
        is_complete = order > 2 and ABSENT not in context  # then a context's suffix saves most of the search
        if is_complete:
            suffix = finders[-1].find(model.levels[-1].suffix[context], words[:, -1])
        else:
            suffix = _locate(finders, words[:, 1:])
        missing = np.concatenate([words[context == ABSENT, :-1], words[suffix == ABSENT, 1:]])
        if len(missing):
            implied = Listing(missing, np.full(len(missing), np.nan), np.zeros(len(missing)))
            pairs = zip(listings[order - 2], implied, strict=True)
            listings[order - 2] = Listing(*map(np.concatenate, pairs))
            del model.levels[-1], model.log_probabilities[-1], model.log_backoffs[-1], finders[-1]
        else:
            _add_level(model, listings[order - 1], context, suffix)
    model.log_backoffs[-1][:] = 0
    return model


def _unigram_model(vocabulary: Vocabulary, listing: Listing) -> BackoffModel:
    probabilities = np.full(len(vocabulary), -np.inf)
    backoffs = np.zeros(len(vocabulary))
    words, firsts = np.unique(listing.words[:, 0], return_index=True)
    probabilities[words] = listing.log_probabilities[firsts]
    backoffs[words] = listing.log_backoffs[firsts]
    probabilities[BEGIN] = -np.inf
    return BackoffModel(vocabulary, [unigram_level(vocabulary)], [probabilities], [backoffs])


def _locate(finders: Sequence["Finder"], words: np.ndarray) -> np.ndarray:
    index = words[:, 0]
    for position in range(1, words.shape[1]):
        index = finders[position - 1].find(index, words[:, position])
    return index


def _add_level(model: BackoffModel, listing: Listing, context: np.ndarray, suffix: np.ndarray) -> None:
    firsts = _first_of_each(ngram_keys(context, listing.words[:, -1]))
    level = Level(context[firsts], np.ascontiguousarray(listing.words[firsts, -1]), suffix[firsts])
    listed = listing.log_probabilities[firsts]
    implied = np.flatnonzero(np.isnan(listed))
    if len(implied):
        listed = listed.copy()  # the level may have to be made again
    listed[implied] = (
        model.log_backoffs[-1][level.context[implied]] + model.log_probabilities[-1][level.suffix[implied]]
    )
    model.levels.append(level)
    model.log_probabilities.append(listed)
    model.log_backoffs.append(listing.log_backoffs[firsts])


def _first_of_each(keys: np.ndarray) -> np.ndarray | slice:
    """Return where each key first occurs, in the order of the keys. A stable sort is much slower, and seldom needed."""
    if (keys[1:] > keys[:-1]).all():
        return slice(None)
    order = np.argsort(keys)
    return order if np.diff(keys[order]).all() else np.unique(keys, return_index=True)[1]
