from vinsa.output.formats import format_transcript
from vinsa.results import Transcript, Word


def test_subtitles_break_at_the_longest_pause():
    text = "when the rain stopped we all went outside and played"
    starts = [0.3 * place + (0.2 if place > 3 else 0) for place in range(10)]
    words = tuple(
        Word(word=word, start=start, end=start + 0.3) for word, start in zip(text.split(), starts, strict=True)
    )
    lines = format_transcript(Transcript(id="u", words=words, duration=4), "srt").splitlines()
    assert lines[2::4] == ["when the rain stopped", "we all went outside and played"]
