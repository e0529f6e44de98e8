"""Reads Sphinx's binary language model: a bit-packed trie, last word first, in logs of base 1.0001."""

import math
import unicodedata

import numpy as np

from lm.ngram.listing import Listing
from lm.ngram.trie import BackoffModel
from lm.options import MAX_ORDER
from lm.text.vocabulary import Vocabulary, standard_spelling
from vinsa_support.errors import StrPath
from vinsa_support.files.binary import BinaryReader

SIGNATURE = b"Trie Language Model"
_NATS = math.log(1.0001)
_TABLE_BITS = 16
_UNIGRAM = np.dtype([("probability", "f4"), ("backoff", "f4"), ("first_child", "u4")])
_LOG_ZERO = -98 * math.log(10)
_MAX_LOG = 99 * math.log(10)


def read_sphinx(path: StrPath) -> BackoffModel:
    reader = BinaryReader(path)
    reader.take(len(SIGNATURE))
    order = reader.take(1)[0]
    if not 1 <= order <= MAX_ORDER:
        raise reader.damaged(f"the order {order} is impossible")
    counts = reader.array("u4", order).tolist()
    reader.take(4 * (order > 1))
    tables = reader.array("f4", max(2 * order - 3, 0) << _TABLE_BITS).reshape(-1, 1 << _TABLE_BITS)
    unigrams = reader.array(_UNIGRAM, counts[0] + 1)
    words = np.arange(counts[0], dtype=np.int32)[:, None]
    first_child = unigrams["first_child"]
    listings = [_listing(reader, words, unigrams["probability"][:-1], unigrams["backoff"][:-1])]
    for index in range(1, order):
        # The header's counts size the blocks, but only the child indices say how much of each is used.
        children: np.ndarray = np.diff(first_child.astype(np.int64))
        if first_child[0] != 0 or first_child[-1] > counts[index] or children.min(initial=0) < 0:
            raise reader.damaged("the child indices are out of order")
        used = int(first_child[-1])
        order_tables = tables[2 * index - 2 :]
        widths = [counts[0].bit_length(), _TABLE_BITS]
        if index < order - 1:
            widths += [_TABLE_BITS, counts[index + 1].bit_length()]
            word, backoff, probability, first_child = _unpack(reader, counts[index], used + 1, widths)
            backoffs = order_tables[1][backoff[:used]]
        else:
            word, probability = _unpack(reader, counts[index], used, widths)
            backoffs = np.zeros(used, np.float32)
        if word[:used].max(initial=0) >= counts[0]:
            raise reader.damaged("an n-gram's word is not in the vocabulary")
        words = np.column_stack([word[:used].astype(np.int32), np.repeat(words, children, axis=0)])
        listings.append(_listing(reader, words, order_tables[0][probability[:used]], backoffs))
    spellings = reader.take(reader.integer()).decode(errors="replace").split("\0")[:-1]
    if len(spellings) != counts[0] or any(len(word.encode().split()) != 1 for word in spellings):
        raise reader.damaged("the list of words does not match the unigrams")
    spellings = [standard_spelling(unicodedata.normalize("NFC", word)) for word in spellings]
    vocabulary = Vocabulary(spellings)
    numbers = vocabulary.numbers(spellings)
    from lm.ngram.assembling import from_listings  # imports numba, which the native format does without

    return from_listings(vocabulary, [listing._replace(words=numbers[listing.words]) for listing in listings])


def _unpack(reader: BinaryReader, capacity: int, count: int, widths: list[int]) -> list[np.ndarray]:
    """Read the fields of the first `count` records of a block packed from the low bit up."""
    block = reader.array("u1", ((capacity + 1) * sum(widths) + 7) // 8 + 8)
    at_each_byte = np.ndarray((len(block) - 7,), "<u8", block.data, strides=(1,))
    bit = np.arange(count, dtype=np.uint64) * sum(widths)
    fields = []
    for width in widths:
        fields.append(((at_each_byte[bit >> 3] >> (bit & 7)) & ((1 << width) - 1)).astype(np.uint32))
        bit += width
    return fields


def _listing(reader: BinaryReader, words: np.ndarray, *logs: np.ndarray) -> Listing:
    if not all((values < _MAX_LOG / _NATS).all() for values in logs):
        raise reader.damaged("a probability is far too large or not a number")
    return Listing(words, *(np.where(values > _LOG_ZERO / _NATS, values * _NATS, -np.inf) for values in logs))
