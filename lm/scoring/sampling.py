"""Drawing random sentences from a model."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from lm.arc_lookup import first_arc_for
from lm.arcs import NO_STATE, NULL_WORD, Arcs
from lm.automaton import Automaton
from lm.classes.model import ClassModel
from lm.model import LanguageModel
from lm.text.corpus import Corpus, read_corpus
from lm.text.vocabulary import END
from vinsa_support.kernels.jit import int64, kernel, subkernel, uint64
from vinsa_support.type_checks import checks_types

MAX_WORDS = 1000
_MAX_REJECTIONS = 100_000
_SENTENCES_AT_ONCE = 2000


class _Source(NamedTuple):
    arcs: Arcs
    cumulative: np.ndarray  # float64[arc + 1]: the probability of all the arcs before each
    start_state: int
    is_ngram: bool
    seed: np.ndarray  # uint64[1], which each draw moves on


@checks_types
def sample(model: LanguageModel, count: int = 1, *, seed: int | None = None) -> list[str]:
    """Return sentences drawn from a finite-state model, cut off at 1,000 words.

    Args:
        model: The language model.
        count: How many sentences.
        seed: To get the same ones again.
    """
    random = np.random.default_rng(seed)
    if not isinstance(model, ClassModel):
        return _sentences(model.automaton(), count, random)
    outer = [sentence.split() for sentence in _sentences(model.skeleton, count, random)]
    uses = Counter(token for sentence in outer for token in sentence)
    members = {label: _sentences(members, uses[label], random) for label, members in model.classes.items()}
    return [" ".join(members[token].pop() if token in members else token for token in sentence) for sentence in outer]


def sampled_corpus(model: LanguageModel, words: int) -> Corpus:
    """Return a sample of about this many words, always the same, numbered as the model's vocabulary."""
    length = (
        sum(len(sentence.split()) + 1 for sentence in sample(model, _SENTENCES_AT_ONCE, seed=0)) / _SENTENCES_AT_ONCE
    )
    return read_corpus(sample(model, round(words / length), seed=1)).with_vocabulary(model.vocabulary)


def _sentences(automaton: Automaton, count: int, random: np.random.Generator) -> list[str]:
    cumulative = np.append(0, np.cumsum(np.exp(automaton.arcs.weight.astype(np.float64))))
    seed = random.integers(2**63, size=1, dtype=np.uint64)
    source = _Source(automaton.arcs, cumulative, automaton.start_state, automaton.is_ngram, seed)
    spellings = np.array(automaton.vocabulary.words, object)
    sentences = []
    spellings[END] = "\n"
    tokens = np.empty(min(count, _SENTENCES_AT_ONCE) * (MAX_WORDS + 1), np.int32)
    for first in range(0, count, _SENTENCES_AT_ONCE):
        drawn = tokens[: _draw_sentences(source, min(count - first, _SENTENCES_AT_ONCE), tokens)]
        sentences += [line.strip(" ") for line in " ".join(spellings[drawn]).split("\n")[:-1]]
    return sentences


@subkernel
def _uniform(seed: np.ndarray) -> float:
    """Draw a number by SplitMix64, since a kernel cannot hold one of numpy's generators."""
    seed[0] += uint64(0x9E3779B97F4A7C15)
    bits = (seed[0] ^ (seed[0] >> uint64(30))) * uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> uint64(27))) * uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> uint64(31))) >> uint64(11)) / 2**53


@subkernel
def _arc_or_backoff(source: _Source, state: int) -> int:
    """Draw one of the state's arcs, or one past its last for the backoff or where there is no way on."""
    arcs = source.arcs
    cumulative = source.cumulative
    low, high = int64(arcs.first[state]), int64(arcs.first[state + 1])
    backs_off = arcs.backoff[state] != NO_STATE and arcs.backoff_weight[state] > -np.inf
    point = cumulative[low] + _uniform(source.seed) * (1.0 if backs_off else cumulative[high] - cumulative[low])
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if cumulative[middle + 1] <= point else (low, middle)
    return low


@subkernel
def _last_to_list(arcs: Arcs, top: int, bottom: int, word: int) -> int:
    """Return the lowest state from `top` to just above `bottom` that has an arc for the word, or NO_STATE."""
    found = NO_STATE
    while top != bottom:
        arc = first_arc_for(arcs, top, word)
        found = top if arc < arcs.first[top + 1] and arcs.word[arc] == word else found
        top = int64(arcs.backoff[top])
    return found


@subkernel
def _draw(source: _Source, top: int) -> tuple[int, int]:
    """Return a word, and the state after it."""
    arcs = source.arcs
    state = top
    for _ in range(_MAX_REJECTIONS):
        if state == NO_STATE:
            break
        arc = _arc_or_backoff(source, state)
        if arc == arcs.first[state + 1]:
            state = int64(arcs.backoff[state])
        elif arcs.word[arc] == NULL_WORD:
            state = int64(arcs.target[arc])
        else:  # an n-gram backs off only to words that it does not list
            lister = _last_to_list(arcs, top, state, arcs.word[arc]) if source.is_ngram else NO_STATE
            if lister == NO_STATE:
                return int64(arcs.word[arc]), int64(arcs.target[arc])
            state = int64(arcs.backoff[lister])
    return END, 0


@kernel
def _draw_sentences(source: _Source, count: int, tokens: np.ndarray) -> int:
    """Draw sentences, each of which ends in END. Returns the number of tokens."""
    length = 0
    for _ in range(count):
        state = source.start_state
        for _ in range(MAX_WORDS):
            word, state = _draw(source, state)
            if word == END:
                break
            tokens[length] = word
            length = length + 1
        tokens[length] = END
        length = length + 1
    return length
