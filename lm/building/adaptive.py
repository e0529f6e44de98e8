"""Training the adaptive models, with held-out text for those that have weights to find."""

import numpy as np

from lm.adaptive.dialogue import train_dialogue
from lm.adaptive.maxent.training import train_maxent
from lm.adaptive.pos_cache import count_tagged, fit_cache_weights, without_tags
from lm.adaptive.retrieval import RetrievalModel, held_out_probabilities
from lm.adaptive.topics import train_topics
from lm.adaptive.weights import estimate_weights
from lm.formats.detect import load
from lm.model import LanguageModel
from lm.ngram.smoothing import train_ngram
from lm.options import TrainOptions
from lm.text.corpus import Corpus, read_nonempty_corpus
from vinsa_support.errors import require
from vinsa_support.parallel.threads import Progress

_HELD_OUT_EVERY = 10


def train_adaptive(corpus: Corpus, options: TrainOptions, progress: Progress) -> LanguageModel:
    if options.method == "maxent":
        prior = options.prior if isinstance(options.prior, LanguageModel | None) else load(options.prior)
        return train_maxent(corpus, options, prior, progress)
    if options.method == "topics":
        return train_topics(corpus, options.order, options.topics)
    if options.method == "dialogue":
        return train_dialogue(corpus, options.order)
    rest, dev = (corpus, read_nonempty_corpus(options.dev)) if options.dev else _hold_out(corpus)
    if options.method == "pos-cache":
        weights = fit_cache_weights(count_tagged(rest, options.order, options.cache_size), without_tags(dev))
        return count_tagged(corpus, options.order, options.cache_size, weights)
    trial = RetrievalModel(train_ngram(rest, options.order), rest, options.documents, 0.0)
    weight = float(estimate_weights(held_out_probabilities(trial, dev), strength=1)[1])
    return RetrievalModel(train_ngram(corpus, options.order), corpus, options.documents, weight)


def _hold_out(corpus: Corpus) -> tuple[Corpus, Corpus]:
    """Hold out every tenth document, or from a text with fewer, its last tenth."""
    sentences = len(corpus.sentence_starts)
    require(sentences > 1, "One sentence is too little to hold some out. Give more text, or a dev text.")
    if len(corpus.document_starts) >= _HELD_OUT_EVERY:
        held_out = corpus.document_of_sentences() % _HELD_OUT_EVERY == _HELD_OUT_EVERY - 1
    else:
        held_out = np.arange(sentences) >= sentences - max(sentences // _HELD_OUT_EVERY, 1)
    return corpus.sentences_where(~held_out), corpus.sentences_where(held_out)
