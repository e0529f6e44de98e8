from dataclasses import replace

import numpy as np
import pytest

from decoder.search import cutting_back
from decoder.search.options import SearchOptions
from tests.decoder.tasks import WIDE_OPEN, exhaustive_search, random_task
from vinsa import VinsaError

NARROW = replace(WIDE_OPEN, beam=25, max_active=40)


def decode(search, scores, block=1000):
    search.start()
    for start in range(0, len(scores), block):
        search.feed(scores[start : start + block])
    return search.finish()


@pytest.mark.parametrize("ngram", [None, 1, 2, 4])
@pytest.mark.parametrize("seed", range(6))
def test_wide_open_search_equals_exhaustive_viterbi(seed, ngram):
    task = random_task(seed, ngram)
    score, words = exhaustive_search(task)
    path = decode(task.search(), task.scores)
    assert path.complete == np.isfinite(score)
    if path.complete:
        assert path.score == pytest.approx(score, abs=1e-2)
        assert task.words(path) == words


@pytest.mark.parametrize("length", [1, 5])
def test_hmms_of_other_lengths_across_blocks(length):
    task = random_task(length, 2, length, frames=55)
    assert decode(task.search(), task.scores).score == pytest.approx(exhaustive_search(task)[0], abs=1e-2)


@pytest.mark.parametrize("stem", [6, 7, 9])
def test_words_that_differ_only_after_the_phones_that_entries_carry(stem):
    task = random_task(stem, 2, frames=50, stem=stem)
    score, words = exhaustive_search(task)
    path = decode(task.search(), task.scores)
    assert path.score == pytest.approx(score, abs=1e-2)
    assert task.words(path) == words
    assert words


def test_tied_states_past_sixteen_bits():
    task = random_task(0, 2)
    renumbered = task._replace(
        hmms=replace(task.hmms, states=task.hmms.states + 65530), scores=np.pad(task.scores, ((0, 0), (65530, 0)))
    )
    assert decode(renumbered.search(), renumbered.scores) == decode(task.search(), task.scores)


@pytest.mark.parametrize("costly", [3, 256])
@pytest.mark.parametrize("seed", range(5))
def test_block_sizes_pool_sizes_and_earlier_utterances_change_nothing(seed, costly, monkeypatch):
    monkeypatch.setattr(cutting_back, "_COSTLY_ENTRIES", costly)
    task = random_task(seed, 4, frames=300)
    expected = decode(task.search(NARROW, pool_size=1024), task.scores)
    cramped = task.search(NARROW, pool_size=1)
    cramped._space = cramped._space._replace(nodes=cramped._space.nodes[:16], entries=cramped._space.entries[:16])
    decode(cramped, task.scores[::-1])
    for block in 1, 7, 48, 49:
        assert decode(cramped, task.scores, block) == expected


def test_segments_tile_the_utterance():
    task = random_task(0, 3, frames=200)
    segments = decode(task.search(NARROW), task.scores).segments
    assert [segment.start for segment in segments] == [0, *(segment.stop for segment in segments[:-1])]
    assert segments[-1].stop == 200


def test_hash_stamps_are_renewed_before_they_wrap():
    task = random_task(1, 3, frames=200)
    search = task.search(NARROW)
    expected = decode(search, task.scores)
    search._space.status["token_stamp"] = 2**30 - 50
    assert decode(search, task.scores) == expected
    assert search._space.status["token_stamp"] < 2**20


@pytest.mark.parametrize("frames", [0, 1])
def test_too_few_frames_give_no_words(frames):
    task = random_task(0, 2)
    path = decode(task.search(), task.scores[:frames])
    assert task.words(path) == []
    assert path.complete is False


@pytest.mark.parametrize(
    "setting", [{"beam": 0}, {"beam": np.nan}, {"lm_weight": -1}, {"max_active": 0}, {"word_penalty": np.inf}]
)
def test_settings_out_of_range_are_refused(setting):
    with pytest.raises(VinsaError, match="must be"):
        SearchOptions(**setting)
