"""Perplexity."""

import math
from dataclasses import dataclass

import numpy as np

from lm.model import LanguageModel
from lm.text.corpus import Corpus, Text, in_layout, read_nonempty_corpus
from lm.text.prose import as_spoken
from lm.text.vocabulary import BEGIN, MISSING
from vinsa_support.errors import require, warn
from vinsa_support.type_checks import checks_types


@dataclass(frozen=True, kw_only=True)
class Perplexity:
    perplexity: float
    tokens: int  # those scored: words and sentence ends
    oovs: int  # words outside the vocabulary
    impossible: int  # tokens in the vocabulary that got probability 0; any makes the perplexity infinite
    sentences: int
    log_probability: float  # natural log, of the scored tokens


@checks_types
def perplexity(
    model: LanguageModel,
    text: Text,
    *,
    viterbi: bool = False,
    score_unknown: bool = False,
    layout: str | None = None,
    normalize: bool | None = None,
) -> Perplexity:
    """Measure a model on a text. Sentence ends count as tokens; OOVs do not.

    Args:
        model: The language model.
        text: A file, or a list of sentences (str) and files (Path).
        viterbi: Take each sentence's best path through the automaton, as the search does, not the sum.
        score_unknown: Count OOVs too, as `<unk>`.
        layout: The name of the files' layout, such as kaldi, trn or plain. By default it is told from each file.
        normalize: Turn the text into spoken words, or never. By default it is read as the model's words are.
    """
    text = in_layout(text, layout)
    can_score_unknown = model.spells_any_word or model.vocabulary.unknown != MISSING
    require(not score_unknown or can_score_unknown, "The model has no <unk> to score OOVs as.")
    corpus = read_to_score(model, text, normalize)
    known, scores = scored_tokens(model, corpus, viterbi)
    scores = scores[known | score_unknown]
    possible = scores[np.isfinite(scores)]
    require(len(scores), "The model knows no token of the text. Check that they belong together.")
    oovs = int(np.count_nonzero(~known))
    sentences = len(corpus.sentence_starts)
    if 2 * oovs > len(known) - sentences:
        warn("Most words of the text are not in the model. Check that they agree in language and punctuation.")
    impossible = len(scores) - len(possible)
    return Perplexity(
        perplexity=math.inf if impossible else math.exp(min(-possible.mean(), 700)),
        tokens=len(scores),
        oovs=oovs,
        impossible=impossible,
        sentences=sentences,
        log_probability=float(scores.sum()),
    )


def scored_tokens(model: LanguageModel, corpus: Corpus, viterbi: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Return whether the model knows each word and sentence end of a corpus, and its score."""
    tokens = corpus.numbered_by(model.vocabulary)
    known = (tokens[tokens != BEGIN] != MISSING) | model.spells_any_word
    return known, model.automaton().token_scores(corpus, best_path=True) if viterbi else model.token_scores(corpus)


def read_to_score(model: LanguageModel, text: Text, normalize: bool | None) -> Corpus:
    """Read a text as spoken words or literally, as `normalize` says, or by default as the model's words are."""
    if normalize is None or model.takes_dialogue_state:
        return model.read_text(text)
    return model.read_text(read_nonempty_corpus(as_spoken(text, normalize)))
