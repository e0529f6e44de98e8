"""Perplexity."""

import math
from dataclasses import dataclass

import numpy as np

from lm.model import LanguageModel
from lm.text.corpus import Text, in_layout
from lm.text.vocabulary import BEGIN, MISSING
from vinsa_support.errors import require, warn
from vinsa_support.type_checks import checks_types


@dataclass(frozen=True, kw_only=True)
class Perplexity:
    perplexity: float
    tokens: int  # those scored: words and sentence ends
    oovs: int  # words outside the vocabulary
    impossible: int  # tokens in the vocabulary that got probability 0; left out, like OOVs
    sentences: int
    log_probability: float  # natural log, of the scored tokens


@checks_types
def perplexity(
    model: LanguageModel, text: Text, *, viterbi: bool = False, score_unknown: bool = False, layout: str | None = None
) -> Perplexity:
    """Measure a model on a text. Sentence ends count as tokens; OOVs do not.

    Args:
        model: The language model.
        text: A file, or a list of sentences (str) and files (Path).
        viterbi: Take each sentence's best path through the automaton, as the search does, not the sum.
        score_unknown: Count OOVs too, as `<unk>`.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
    """
    text = in_layout(text, layout)
    can_score_unknown = model.spells_any_word or model.vocabulary.unknown != MISSING
    require(not score_unknown or can_score_unknown, "The model has no <unk> to score OOVs as.")
    corpus = model.read_text(text)
    tokens = corpus.numbered_by(model.vocabulary)
    known = (tokens[tokens != BEGIN] != MISSING) | model.spells_any_word
    scores = model.automaton().token_scores(corpus, best_path=True) if viterbi else model.token_scores(corpus)
    scores = scores[known | score_unknown]
    possible = scores[np.isfinite(scores)]
    require(len(possible), "The model gives every token of the text probability 0. Check that they belong together.")
    oovs = int(np.count_nonzero(~known))
    sentences = len(corpus.sentence_starts)
    if 2 * oovs > len(known) - sentences:
        warn("Most words of the text are not in the model. Check that they agree in language and punctuation.")
    if len(possible) < len(scores):
        warn(f"{len(scores) - len(possible):,} token(s) have probability 0. They are left out of the perplexity.")
    return Perplexity(
        perplexity=math.exp(min(-possible.mean(), 700)),
        tokens=len(possible),
        oovs=oovs,
        impossible=len(scores) - len(possible),
        sentences=sentences,
        log_probability=float(possible.sum()),
    )
