"""Checking that a system is not tested on what it was trained or tuned on."""

from collections.abc import Iterable, Sequence
from functools import cache
from pathlib import Path

from lm.text.corpus import Text
from lm.text.prose import spoken_text
from vinsa.corpora.transcripts import as_text
from vinsa.corpora.utterance import Utterance
from vinsa_support.errors import require, some_of
from vinsa_support.files.reads import file_digest


def refuse_shared_audio(name: str, dev: Sequence[Utterance], test: Sequence[Utterance]) -> None:
    """Refuse dev audio that is test audio too, under any name."""
    digest = cache(file_digest)

    def sound(utterance: Utterance) -> tuple:
        return digest(utterance.source) or utterance.source, utterance.member, utterance.span, utterance.channel

    tuned_on = set(map(sound, dev))
    shared = [utterance.id for utterance in test if sound(utterance) in tuned_on]
    require(not shared, f"{name}: its dev audio holds test audio ({some_of(shared, 3)}). Keep the two sets apart.")


def overlap_percent(name: str, train: Sequence[Path], test: Text, layout: str | None) -> float:
    """Return the share of the test sentences that the training text has too. If that is all of them, refuse."""
    sentences = list(_plain(test))
    unseen = set(sentences)
    unseen.difference_update(_plain(as_text(train, layout)))
    require(unseen or not sentences, f"{name}: all of its test text is in its training text. Hold the test text out.")
    return 100 * sum(sentence not in unseen for sentence in sentences) / max(len(sentences), 1)


def _plain(text: Text) -> Iterable[str]:
    return filter(None, (" ".join(line.lower().split()) for line in spoken_text(text, None)))
