"""From an utterance to its segments' scores, whether it is audio or a CTC model's stored scores."""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

from acoustic.audio.reading import check_span
from acoustic.audio.segments import CUT_SECONDS, LONGEST_SECONDS, Clock, find_segments
from acoustic.neural.scores import best_cut, read_scores
from acoustic.scorers import CtcScorer, Scorer, score_array
from vinsa.corpora.utterance import Utterance
from vinsa.recognition.first_pass import Scores
from vinsa_support.errors import FileError, VinsaError, option


class Scored(NamedTuple):
    clock: Clock
    scores: Scores
    end: float  # in the recording


def takes_scores(scorer: Scorer) -> bool:
    return isinstance(scorer, CtcScorer) and not scorer.takes_audio


def holds_scores(utterance: Utterance, scorer: Scorer) -> bool:
    """Rather than audio. What the model cannot take is refused."""
    if utterance.member and not isinstance(scorer, CtcScorer):
        remedy = f"Name their {option('tokens', 'model=CtcModel(tokens)')}"
        raise FileError(utterance.source, "these are scores, not audio", remedy)
    if takes_scores(scorer) and not utterance.member and utterance.data is None:
        remedy = f"Give .npy or .npz scores, or {option('model')}"
        raise FileError(utterance.source, "tokens alone cannot score audio", remedy)
    return bool(utterance.member) or takes_scores(scorer)


def scored_segments(utterance: Utterance, scorer: Scorer) -> Iterator[Scored]:
    """Yield at least one."""
    if holds_scores(utterance, scorer) and isinstance(scorer, CtcScorer):
        yield from _stored_segments(utterance, scorer)
        return
    rate = scorer.sample_rate
    for clock, samples, end in find_segments(utterance.audio(rate), rate, utterance.span[0], scorer.trimming):
        yield Scored(clock, partial(scorer.blocks, samples), end)


def _stored_segments(utterance: Utterance, scorer: CtcScorer) -> Iterator[Scored]:
    stored = score_array(
        read_scores(utterance.source, utterance.member)
        if utterance.member and utterance.data is None
        else utterance.data
    )
    step, name = scorer.frame_seconds, f"{utterance.source}: the scores" if utterance.member else "The scores"
    if stored.ndim != 2 or stored.shape[1] != len(scorer.tokens.names):
        scorer.checked(stored, name)  # which says what is wrong
    check_span(utterance.source, *utterance.span, len(stored) * step)
    first, stop = (round(min(seconds / step, len(stored))) for seconds in utterance.span)
    earliest, latest = (round(seconds / step) for seconds in CUT_SECONDS)
    while True:
        try:
            scores = scorer.checked(stored[first : min(stop, first + round(LONGEST_SECONDS / step))], name)
        except VinsaError as error:
            raise VinsaError(f"{error} Frames count from {first}." if first else str(error)) from None
        if not (is_last := first + len(scores) == stop):
            scores = scores[: earliest + best_cut(scores[earliest:latest], scorer.tokens)]
        yield Scored(Clock(first * step), partial(list, [scores]), (first := first + len(scores)) * step)
        if is_last:
            return
