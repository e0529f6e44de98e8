"""Random small recognition tasks, and a plain exhaustive Viterbi search to check against."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

import lm
from acoustic.hmm import FIRST, LAST, HmmSet
from decoder.dictionary import make_dictionary
from decoder.lexicon import Lexicon, build_lexicon
from decoder.search.beam_search import HmmSearch
from decoder.search.network import build_network
from decoder.search.options import SearchOptions
from lm.arcs import NO_STATE, NULL_WORD, sorted_arcs
from lm.automaton import Automaton
from lm.text.vocabulary import END, Vocabulary
from tests.support import random_sentences

PHONES = ("SIL", "NOISE", "P", "Q", "R")
WIDE_OPEN = SearchOptions(
    beam=5000, max_active=10**6, lm_weight=2, word_penalty=-1, silence_penalty=-2, noise_penalty=-3, lattice_beam=12
)


class Task(NamedTuple):
    hmms: HmmSet
    lexicon: Lexicon
    model: Automaton
    scores: np.ndarray

    def search(self, options=WIDE_OPEN, pool_size=16):
        network = build_network(self.model, self.lexicon.pronunciations, self.hmms)
        return HmmSearch(network, self.hmms, options, pool_size)

    def words(self, path):
        numbers = [self.lexicon.word_of[segment.pronunciation] for segment in path.segments]
        return [self.lexicon.spellings[number] for number in numbers if number < self.lexicon.first_filler]


def random_task(seed, ngram=None, length=3, frames=24, stem=0):
    """Every word starts with the same `stem` phones."""
    random = np.random.default_rng(seed)
    hmms = random_hmms(random, length)
    shared = list(random.choice(PHONES[2:], stem))
    variants = {
        word: [shared + list(random.choice(PHONES[2:], random.integers(1, 4))) for _ in range(random.integers(1, 3))]
        for word in "abcd"
    }
    model = lm.train(random_sentences(seed, 12, "abcd"), order=ngram) if ngram else random_automaton(random)
    lexicon = build_lexicon(model.vocabulary, make_dictionary(variants), hmms.phones, hmms.silence, {"[noise]": [1]})
    scores = random.normal(-50, 4, (frames, hmms.states.max() + 1)).astype(np.float32)
    scores[:, hmms.states[:2]] -= 2 + stem  # so that fillers do not take over
    return Task(hmms, lexicon, model, scores)


def random_hmms(random, length):
    count, variants = len(PHONES), 4
    base_phone = np.array([0, 1, *np.repeat(np.arange(2, count), variants)], np.int32)
    lookup = np.zeros((4, count, count, count), np.int32)
    for phone in range(count):
        lookup[:, phone] = random.choice(np.flatnonzero(base_phone == phone), (4, count, count))
    allowed = np.triu(np.ones((length, length + 1))) - np.triu(np.ones((length, length + 1)), 3)
    shares = random.uniform(0.1, 1, (count, length, length + 1)) * allowed
    with np.errstate(divide="ignore"):
        transitions = np.log(shares / shares.sum(axis=2, keepdims=True)).astype(np.float32)
    states = np.arange(len(base_phone) * length, dtype=np.int32).reshape(-1, length)
    return HmmSet(PHONES, 0, lookup, base_phone, states, base_phone, transitions)


def random_automaton(random, states=5):
    """With several arcs for one word, several null transitions, and states that cannot end."""
    vocabulary = Vocabulary("abcd")
    arcs = [(0, word, random.integers(states)) for word in range(END, len(vocabulary))]
    for state in range(1, states):
        arcs += [(state, random.integers(END, len(vocabulary)), random.integers(states)) for _ in range(4)]
        arcs += [(state, NULL_WORD, random.integers(state)) for _ in range(random.integers(3))]
    source, word, target = np.array(arcs).T
    backoff = np.array([random.integers(-1, state) for state in range(states)])
    weights = -random.exponential(1.5, len(arcs)), -random.exponential(1, states)
    return Automaton(vocabulary, sorted_arcs(source, word, weights[0], target, backoff, weights[1]), states - 1)


def exhaustive_search(task, options=WIDE_OPEN):
    """The best (score, words) over every word sequence and alignment, with no trees and no pruning."""
    arcs, lexicon, hmms, scores = task.model.arcs, task.lexicon, task.hmms, task.scores.astype(float)
    bounds, frames = lexicon.pronunciations.first_phone, len(task.scores)
    spoken = [tuple(spelled.tolist()) for spelled in np.split(lexicon.pronunciations.phones, bounds[1:-1])]
    nothing = -math.inf, ()

    @cache
    def transitions(state):
        """(word, weight, target) for each arc, through any null transitions."""
        leaving = [(arcs.word[a], float(arcs.weight[a]), arcs.target[a]) for a in range(*arcs.first[state : state + 2])]
        leaving += [(NULL_WORD, float(arcs.backoff_weight[state]), arcs.backoff[state])] * int(
            arcs.backoff[state] != NO_STATE
        )
        found = [arc for arc in leaving if arc[0] != NULL_WORD]
        for _, weight, target in (arc for arc in leaving if arc[0] == NULL_WORD):
            found += [(word, weight + more, onward) for word, more, onward in transitions(target)]
        return found

    @cache
    def choices(state):
        """(phones, words written, score, next state) for each word or filler that can come next."""
        found = [((0,), (), options.silence_penalty, state), ((1,), (), options.noise_penalty, state)]
        for word, weight, target in transitions(state):
            for pronunciation in np.flatnonzero(lexicon.word_of == word):
                score = options.lm_weight * weight + options.word_penalty
                found.append((spoken[pronunciation], (lexicon.spellings[word],), score, target))
        return found

    @cache
    def durations(hmm, start):
        """{stop: best score} for one HMM."""
        moves, best, found = hmms.transitions[hmms.matrix[hmm]], None, {}
        for frame in range(start, frames):
            entered = [0] + [-math.inf] * (len(moves) - 1) if best is None else best[:-1]
            best = ((entered + scores[frame, hmms.states[hmm]])[:, None] + moves).max(axis=0)
            found[frame + 1] = best[-1]
        return found

    @cache
    def onward(start, left, phones, first, state):
        """The best way on from a frame, given the phones that remain of the current word."""
        position = FIRST * first + LAST * (len(phones) == 1)
        following = [(phones[1:], (), 0, state)] if len(phones) > 1 else choices(state)
        found = [nothing]
        for next_phones, words, weight, target in following:
            for stop, score in durations(hmms.lookup[position, phones[0], left, next_phones[0]], start).items():
                if stop < frames and score > -math.inf:
                    more, later = onward(stop, phones[0], next_phones, len(phones) == 1, target)
                    found.append((score + weight + more, words + later))
        if len(phones) == 1:
            last = durations(hmms.lookup[position, phones[0], left, 0], start)[frames]
            found += [(last + options.lm_weight * weight, ()) for word, weight, _ in transitions(state) if word == END]
        return max(found)

    score, words = onward(0, 0, (0,), True, task.model.start_state)
    return score, list(words)
