"""Perplexity."""

import math
from dataclasses import dataclass

import numpy as np

from lm.corpus import Text, read_nonempty_corpus
from lm.model import LanguageModel
from lm.vocabulary import BEGIN, MISSING
from vinsa_support.errors import VinsaError, warn


@dataclass(frozen=True, kw_only=True)
class Perplexity:
    perplexity: float
    tokens: int  # those scored: words and sentence ends
    oovs: int  # words outside the vocabulary
    impossible: int  # tokens in the vocabulary that got probability 0; left out, like OOVs
    sentences: int
    log_probability: float  # natural log, of the scored tokens


def perplexity(model: LanguageModel, text: Text) -> Perplexity:
    """Measure a model on a file, or on a list of sentences. Sentence ends count as tokens; OOVs do not."""
    corpus = read_nonempty_corpus(text)
    tokens = corpus.numbered_by(model.vocabulary)
    known = tokens[tokens != BEGIN] != MISSING
    scores = model.token_scores(corpus)[known]
    possible = scores[np.isfinite(scores)]
    if not len(possible):
        raise VinsaError("The model gives every token of the text probability 0. Check that they belong together.")
    oovs, sentences = len(known) - len(scores), len(corpus.sentence_starts)
    if 2 * oovs > len(known) - sentences:
        warn("Most words of the text are not in the model. Check that they agree in case and punctuation.")
    return Perplexity(
        perplexity=math.exp(min(-possible.mean(), 700)),
        tokens=len(possible),
        oovs=oovs,
        impossible=len(scores) - len(possible),
        sentences=sentences,
        log_probability=float(possible.sum()),
    )
