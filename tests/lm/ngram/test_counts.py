from collections import Counter

import pytest

from lm.ngram import counts as counting
from lm.ngram.trie import ngram_words
from lm.text.corpus import read_corpus
from tests.support import random_sentences


@pytest.mark.parametrize("piece", [1, 7, 10_000])
@pytest.mark.parametrize("seed", range(3))
def test_counts_are_those_of_a_plain_tally_in_order(seed, piece, monkeypatch):
    monkeypatch.setattr(counting, "_PIECE", piece)
    corpus = read_corpus(sentences := random_sentences(seed, longest=4))
    marked = [corpus.vocabulary.numbers(["<s>", *sentence.split(), "</s>"]).tolist() for sentence in sentences]
    found = counting.count_ngrams(corpus, 7)
    for order in range(2, 8):
        tally = Counter(
            tuple(sentence[start : start + order]) for sentence in marked for start in range(len(sentence) - order + 1)
        )
        ngrams = map(tuple, ngram_words(found.levels[:order]).tolist())
        assert list(zip(ngrams, found.counts[order - 1], strict=True)) == sorted(tally.items())
