"""The search over CTC scores as an object, and reading words and their times out of it."""

import unicodedata
from collections.abc import Callable, Sequence
from itertools import groupby

import numpy as np

from acoustic.neural.tokens import MUST, NEVER
from decoder.ctc_lexicon import ANY_LETTERS, SYMBOLS
from decoder.search.beam_search import BeamSearch
from decoder.search.candidates import CANDIDATE, GREEDY, Spellings
from decoder.search.ctc_frame import Evidence, advance_ctc
from decoder.search.ctc_pauses import with_pauses
from decoder.search.lookahead import Frame
from decoder.search.network import Network
from decoder.search.options import SearchOptions
from decoder.search.result import BestPath, Endings, Segment, final_weights_of
from decoder.search.survivors import Survivors, surviving_parts
from decoder.search.workspace import NONE, active_tokens
from vinsa_support.store import read_only

_TOKEN_BEAM = 0.7  # of the beam: how far below a frame's best a label may be
_WORD_MARGIN = 0.25  # of the beam; see `workspace.py`
_LEAST_CANDIDATES = 8
_TOKENS_PER_CANDIDATE = 16
_LETTER_COST = -0.8  # in a word that the LM lacks, so that one such word does not swallow its neighbours


def token_spellings(meanings: Sequence[tuple[int, bytes] | None], blank: int) -> Spellings:
    opens, spelled = zip(*(meaning or (NEVER, b"") for meaning in [*meanings, (MUST, b"")]), strict=True)
    letters = [len(unicodedata.normalize("NFC", token_bytes.decode(errors="replace"))) for token_bytes in spelled]
    return Spellings(
        np.array(opens, np.uint8),
        np.cumsum([0, *map(len, spelled)], dtype=np.int32),
        np.frombuffer(b"".join(spelled), np.uint8).copy(),
        np.array(letters, np.float32) * np.float32(_LETTER_COST),
        np.array([0 if meaning else -np.inf for meaning in meanings], np.float32),
        blank,
    )


class CtcSearch(BeamSearch):
    """`in_case` gives a spelled-out word the case of the language model's."""

    def __init__(
        self,
        network: Network,
        spellings: Spellings,
        options: SearchOptions,
        in_case: Callable[[str], str] = str,
        pool_size: int = 2048,
    ) -> None:
        lexicon = network.lexicon
        tokens = len(spellings.barred)
        self._spellings = spellings
        self._in_case = in_case
        self._silence = int(lexicon.first_of_word[-1])
        self._has_bytes = np.diff(spellings.first_byte) > 0
        no_lookahead = np.zeros(SYMBOLS, np.float32)
        self._evidence = Evidence(
            spellings,
            np.zeros(min(max(options.max_active // _TOKENS_PER_CANDIDATE, _LEAST_CANDIDATES), tokens), CANDIDATE),
            np.float32(_TOKEN_BEAM * options.beam),  # type: ignore[arg-type]
            Frame(np.zeros(tokens + 1, np.float32), no_lookahead, no_lookahead, 0),
            bool(lexicon.phones[-1] == ANY_LETTERS),
            end_label=tokens,
        )
        super().__init__(network, options, pool_size)
        self._space.status["word_margin"] = _WORD_MARGIN * options.beam

    def start(self) -> None:
        super().start()
        self._space.status["frame"] = -1
        self._greedy = np.zeros(0, GREEDY)
        self.spelled = list[str]()

    def feed(self, scores: np.ndarray) -> None:
        self._advance(scores, self.frames + len(scores))

    def _end(self) -> Endings:
        self._advance(np.zeros((0, len(self._spellings.barred)), np.float32), self.frames + 1)
        tokens = active_tokens(self._space)
        status = self._space.status[0]
        ended = np.flatnonzero(tokens["label"] == self._evidence.end_label)
        final_weights = final_weights_of(self._network, self._space.nodes["state"][tokens["node"][ended]])
        scores = status["offset"] + tokens["scores"][ended, 0].astype(np.float64)
        return tokens["traces"][ended, 0], scores, status["lm_weight"] * final_weights

    def _segments_to(self, trace: int) -> list[Segment]:
        return self._segments(self._words(trace))

    def so_far(self) -> tuple[BestPath, bool]:
        tokens = active_tokens(self._space)
        if not len(tokens):
            return BestPath([], -np.inf, complete=False), False
        token = tokens[tokens["rank"].argmax()]
        words = self._words(int(token["traces"][token["scores"].argmax()]))
        node = self._space.nodes[token["node"]]
        if node["depth"] and (pending := self._word_at(node)) != NONE:  # only what follows a word ends it
            words.append((pending, words[-1][2] if words else 0, self.frames))
        score = self._space.status["offset"][0] + token["rank"]
        in_pause = not self.speech[-1:].any()
        return BestPath(self._segments(words), float(score), complete=False), in_pause

    def survivors(self, beam: float) -> Survivors | None:
        if not (parts := surviving_parts(self._space, self._endings, len(self._spellings.opens), beam)):
            return None
        found = with_pauses(*parts, self.speech, self._silence)
        for index in np.flatnonzero(found.pronunciation > self._silence).tolist():
            found.pronunciation[index] = self._spell_out(int(found.start[index] >> 32), int(found.stop[index] >> 32))
        return found

    @property
    def speech(self) -> np.ndarray:
        """Whether each frame's best token spells anything."""
        return np.asarray(self._has_bytes[self._greedy["token"]])

    @property
    def greedy_length(self) -> int:
        """How many bytes a greedy decoder would spell."""
        tokens = self._greedy["token"]
        return int(np.diff(self._spellings.first_byte)[tokens[np.diff(tokens, prepend=-1) != 0]].sum())

    def _advance(self, scores: np.ndarray, stop: int) -> None:
        block = read_only(scores, np.float32)
        greedy = np.zeros(len(scores), GREEDY)
        self._run(lambda space: advance_ctc(self._network, space, self._evidence, block, greedy, self.frames, stop))
        self._greedy = np.concatenate([self._greedy, greedy])
        self.frames = self.frames + len(scores)

    def _words(self, trace: int) -> list[tuple[int, int, int]]:
        """Return each pronunciation of a path, with the frames of the boundaries around it."""
        links = self._space.traces[["previous", "pronunciation", "frame"]]
        ends = []
        while trace != NONE:
            trace, word, frame = links[trace].item()
            ends += [(word, max(frame, 0))] * (word >= 0)
        return [(word, start, stop) for (word, stop), (_, start) in zip(ends[-2::-1], ends[::-1], strict=False)]

    def _word_at(self, node: np.void) -> int:
        entries = self._space.entries[node["first_entry"] :][: node["entries"]]
        first_phone = self._network.lexicon.first_phone
        words = entries["pronunciation"]
        weights = np.where(first_phone[words + 1] - first_phone[words] == node["depth"], entries["weight"], -np.inf)
        return int(words[weights.argmax()]) if weights.max() > -np.inf else NONE

    def _segments(self, words: list[tuple[int, int, int]]) -> list[Segment]:
        _, starts, stops = np.array(words, np.int64).reshape(-1, 3).T
        numbers = [self._spell_out(start, stop) if word > self._silence else word for word, start, stop in words]
        return list(map(Segment, numbers, *(frames.tolist() for frames in self._spoken_span(starts, stops))))

    def _spoken_span(self, starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        spoken = np.append(np.flatnonzero(self.speech), 0)
        first, after = np.searchsorted(spoken[:-1], starts), np.searchsorted(spoken[:-1], stops)
        return np.where(first < after, spoken[first], starts), np.where(first < after, spoken[after - 1] + 1, stops)

    def _spell_out(self, start: int, stop: int) -> int:
        """Return the number of a word that the LM lacks.

        With no word to follow, the best path between two boundaries is the greedy one.
        """
        first_byte = self._spellings.first_byte
        spelled = self._spellings.spelled
        labels = self._greedy["inner_token"][start:stop].tolist()
        greedy = self._greedy["token"][start:stop]
        opener = np.flatnonzero(self._has_bytes[greedy])
        if len(opener):
            labels[opener[0]] = int(greedy[opener[0]])
        text = b"".join(spelled[first_byte[label] : first_byte[label + 1]].tobytes() for label, _ in groupby(labels))
        word = self._in_case(unicodedata.normalize("NFC", "".join(text.decode(errors="ignore").split())))
        if not word:
            return self._silence
        self.spelled = [*self.spelled, word] if word not in self.spelled else self.spelled
        return self._silence + 2 + self.spelled.index(word)
