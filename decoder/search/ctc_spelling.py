"""What a CTC model writes where no lexicon guides it: its own words, and the likeliest spellings of a stretch."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from heapq import nlargest
from itertools import groupby
from operator import itemgetter

import numpy as np

from acoustic.neural.tokens import MAY, MUST
from decoder.search.candidates import Spellings

_MOST_SPELLINGS = 8


def as_word(spelled: bytes) -> str:
    return unicodedata.normalize("NFC", "".join(spelled.decode(errors="ignore").split()))


class SpellingSearch:
    """A beam search over the few rival tokens that each frame's record keeps."""

    def __init__(self, spellings: Spellings) -> None:
        self._blank = spellings.blank
        self._opens = spellings.opens.tolist()
        self._next_opens = spellings.next_opens.tolist()
        self._first_byte = spellings.first_byte.tolist()
        self._spelled = spellings.spelled.tobytes()

    def spellings(self, frames: np.ndarray, beam: float) -> list[tuple[str, float]]:
        """Return the ways to read some frames as one word, best first, each with its loss against greedy decoding."""
        # A path is known by its text so far, its last label, and whether a blank has followed that.
        paths = {(b"", self._blank, True): 0.0}
        columns = (frames[name].tolist() for name in ("blank_score", "rival_count", "rivals", "rival_scores"))
        for blank_score, count, labels, scores in zip(*columns, strict=True):
            rivals = [rival for rival in zip(labels[:count], scores, strict=False) if rival[1] >= -beam]
            if not rivals and all(is_past for _, _, is_past in paths):  # a surely blank frame changes nothing
                continue
            longer: dict[tuple[bytes, int, bool], float] = defaultdict(lambda: -np.inf)
            for (text, last, is_past), score in paths.items():
                longer[text, last, True] = max(longer[text, last, True], score + blank_score)
                for label, label_score in rivals:
                    is_repeat = label == last and not is_past
                    if is_repeat or not (text and self._starts_word(last, label)):
                        path = text if is_repeat else text + self._bytes_of(label), label, False
                        longer[path] = max(longer[path], score + label_score)
            floor = max(longer.values()) - beam
            close = [entry for entry in longer.items() if entry[1] >= floor]
            paths = dict(nlargest(2 * _MOST_SPELLINGS, close, key=itemgetter(1)))
        words: dict[str, float] = {}
        for (text, _, _), score in paths.items():
            words.setdefault(as_word(text), score)
        return [(word, loss) for word, loss in words.items() if word][:_MOST_SPELLINGS]

    def _starts_word(self, previous: int, label: int) -> bool:
        return bool((self._opens[label] if self._next_opens[previous] == MAY else self._next_opens[previous]) == MUST)

    def _bytes_of(self, label: int) -> bytes:
        return bytes(self._spelled[self._first_byte[label] : self._first_byte[label + 1]])


def greedy_words(frames: np.ndarray, printed: Callable[[int], bytes]) -> Iterator[tuple[str, int, int]]:
    """Yield the words of greedy decoding as the model writes them, each with its first frame and one past its last."""
    starts = [0, *np.flatnonzero(frames["opens_word"]).tolist()]
    for start, stop in zip(starts, [*starts[1:], len(frames)], strict=True):
        labels: Sequence[int] = frames["token"][start:stop].tolist()
        if word := as_word(b"".join(printed(label) for label, _ in groupby(labels))):
            yield word, start, stop
