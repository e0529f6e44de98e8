import numpy as np
import pytest

from vinsa import Cue, Transcript, Word, format_transcript
from vinsa.aligning.retiming import retimed_cues
from vinsa.output.cues import cues_of


def test_subtitles_break_at_the_longest_pause():
    text = "when the rain stopped we all went outside and played"
    starts = [0.3 * place + (0.2 if place > 3 else 0) for place in range(10)]
    words = tuple(
        Word(word=word, start=start, end=start + 0.3) for word, start in zip(text.split(), starts, strict=True)
    )
    lines = format_transcript(Transcript(id="u", words=words, duration=4), "srt").splitlines()
    assert lines[2:4] == ["when the rain stopped", "we all went outside and played"]


@pytest.mark.parametrize(
    ("heading", "text", "output_format", "shown"),
    [
        ("WEBVTT\n\n", "<v Ann><i>Tom</i> &amp; <00:01.000>Jo", "srt", "<i>Tom</i> & Jo"),
        ("1\n", "<i>I</i> <3 Tom & Jo", "vtt", "<i>I</i> &lt;3 Tom &amp; Jo"),
    ],
)
def test_a_cue_shows_the_same_text_in_the_other_format(heading, text, output_format, shown):
    cue = Cue(start=0, end=1, text=text, heading=heading)
    assert format_transcript(Transcript(id="a", words=(), duration=1, cues=(cue,)), output_format).endswith(
        f"{shown}\n\n"
    )


def test_the_times_inside_a_cue_move_with_its_words():
    words = [Word(word="go", start=5, end=6), Word(word="home", start=6.5, end=7)]
    (cue,) = retimed_cues(["WEBVTT", "", "00:00.000 --> 00:02.000", "go <00:01.000>home"], words, [0, 0])
    assert cue.text == "go <00:00:06.500>home"


@pytest.mark.parametrize("seed", range(5))
def test_cues_are_long_enough_to_read_and_end_where_a_phrase_can(seed):
    random = np.random.default_rng(seed)
    texts = [word for _ in range(40) for word in random.choice(["the garden", "walked", "of summer", "slowly"]).split()]
    starts = np.cumsum(random.uniform(0.3, 0.5, len(texts)))
    cues = cues_of([Word(word=text, start=start, end=start + 0.3) for text, start in zip(texts, starts, strict=True)])
    assert " ".join(text for _, _, text in cues).split() == texts
    for start, end, text in cues:
        assert 1 <= end - start <= 6
        assert text.split()[-1] not in ("the", "of")
        assert len(text.splitlines()) <= 2
        assert max(map(len, text.splitlines())) <= 42
