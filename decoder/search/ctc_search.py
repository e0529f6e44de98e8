"""The search over CTC scores as an object, and reading words and their times out of it."""

import unicodedata
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from acoustic.neural.tokens import MAY, MUST, NEVER
from decoder.ctc_lexicon import ANY_LETTERS, SYMBOLS
from decoder.search.beam_search import BeamSearch
from decoder.search.candidates import CANDIDATE, GREEDY, Spellings
from decoder.search.ctc_frame import Evidence, advance_ctc
from decoder.search.ctc_pauses import with_pauses
from decoder.search.ctc_spelling import SpellingSearch
from decoder.search.lookahead import Frame
from decoder.search.network import Network
from decoder.search.options import SearchSettings
from decoder.search.result import BestPath, Endings, Segment, final_weights_of
from decoder.search.survivors import Survivors, surviving_parts
from decoder.search.workspace import NONE, active_tokens, first_pool_size
from vinsa_support.files.store import read_only
from vinsa_support.kernels.jit import float32

_TOKEN_BEAM = 0.7  # of the beam: how far below a frame's best a label may be
_WORD_MARGIN = 0.25  # of the beam; see `workspace.py`
_LEAST_CANDIDATES = 8
_TOKENS_PER_CANDIDATE = 16
_SPELLING_BEAM = 0.6  # of the lattice beam
# A word piece has one frame, in which the blank is always the runner-up. So dropping a word would cost less than any LM
# charges for keeping it, and unlike a word bonus this cost invents no words.
_DROPPING_COST = 8.0
_LETTER_SCORE = -1.5  # about what a spelling model gives a letter of a likely word


class CtcRules(NamedTuple):
    """How one graph treats what its lexicon lacks."""

    in_case: Callable[[str], str] = str  # gives a spelled-out word the case of the language model's words
    charges_letters: bool = True  # False where no spelling model scores such words
    may_give_up: bool = False  # whether the search may skip a stretch that no word can spell
    has_pieces: bool = False


def token_spellings(meanings: Sequence[tuple[int, bytes] | None], next_opens: Sequence[int], blank: int) -> Spellings:
    opens, spelled = zip(*(meaning or (NEVER, b"") for meaning in [*meanings, (MUST, b"")]), strict=True)
    letters = [len(unicodedata.normalize("NFC", token_bytes.decode(errors="replace"))) for token_bytes in spelled]
    return Spellings(
        opens=np.array(opens, np.uint8),
        first_byte=np.cumsum([0, *map(len, spelled)], dtype=np.int32),
        spelled=np.frombuffer(b"".join(spelled), np.uint8).copy(),
        next_opens=np.array([*next_opens, MAY], np.uint8),
        letters=np.array(letters, np.float32),
        barred=np.array([0 if meaning else -np.inf for meaning in meanings], np.float32),
        blank=blank,
    )


class CtcSearch(BeamSearch):
    def __init__(
        self,
        network: Network,
        spellings: Spellings,
        options: SearchSettings,
        rules: CtcRules,
        pool_size: int | None = None,
    ) -> None:
        lexicon = network.lexicon
        tokens = len(spellings.barred)
        self._spellings = spellings
        self._spelling_search = SpellingSearch(spellings)
        self._in_case = rules.in_case
        self._silence = int(lexicon.first_of_word[-1])
        self._has_bytes = np.diff(spellings.first_byte) > 0
        candidates = min(max(options.max_active // _TOKENS_PER_CANDIDATE, _LEAST_CANDIDATES), tokens)
        letter_cost = options.lm_weight * _LETTER_SCORE if rules.charges_letters else 0.0
        no_lookahead = np.zeros(SYMBOLS, np.float32)
        self._evidence = Evidence(
            spellings=spellings,
            candidates=np.zeros(candidates, CANDIDATE),
            token_beam=float32(_TOKEN_BEAM * options.beam),
            frame=Frame(np.zeros(tokens + 1, np.float32), no_lookahead, no_lookahead, 0),
            spells_unknown=bool(lexicon.phones[-1] == ANY_LETTERS),
            letter_cost=float32(letter_cost),
            may_give_up=rules.may_give_up,
            dropping_cost=float32(_DROPPING_COST if rules.has_pieces else 0),
            end_label=tokens,
        )
        super().__init__(network, options, pool_size or first_pool_size(network, 2048))
        self._space.status["word_margin"] = _WORD_MARGIN * options.beam

    def start(self) -> None:
        super().start()
        self._space.status["frame"] = -1
        self._records = np.zeros(1, GREEDY)  # the first stands before the utterance
        self._records["token"] = self._records["last_label"] = self._evidence.end_label
        self._spelled_numbers: dict[str, int] = {}
        self.spelled: list[str] = []

    @property
    def greedy(self) -> np.ndarray:
        """What the model alone says of each frame so far."""
        return self._records[1:]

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
            _, _, last_stop = words[-1] if words else (NONE, 0, 0)
            words.append((pending, last_stop, self.frames))
        score = self._space.status["offset"][0] + token["rank"]
        in_pause = not self.speech[-1:].any()
        return BestPath(self._segments(words), float(score), complete=False), in_pause

    def survivors(self, beam: float) -> Survivors | None:
        if not (parts := surviving_parts(self._space, self._endings, len(self._spellings.opens), beam)):
            return None
        found = with_pauses(*parts, self.speech, self._silence)
        return self._with_spellings(found, beam) if found.pronunciation.max() > self._silence else found

    def _with_spellings(self, found: Survivors, beam: float) -> Survivors:
        """Replace each word that the LM lacks by its likeliest spellings, without the search's cost for letters."""
        spelling_beam = _SPELLING_BEAM * beam
        spellings_of = cache(
            lambda start, stop: self._spelling_search.spellings(self.greedy[start:stop], spelling_beam)
        )
        is_unknown = found.pronunciation > self._silence
        unknown = Survivors._make(column[is_unknown] for column in found).distinct()
        rows = []
        for start, stop, _, acoustic, slack in zip(*(column.tolist() for column in unknown), strict=True):
            spellings = spellings_of(start >> 32, stop >> 32) or [("", 0.0)]  # a boundary's high bits are its frame
            likeliest, least_loss = spellings[0]
            at_edges = min(acoustic - self._evidence.letter_cost * len(likeliest) - least_loss, 0.0)
            for word, loss in spellings:
                rows.append((start, stop, self._number_of(word), at_edges + loss, slack + (least_loss - loss) / 2))
        known = (column[~is_unknown] for column in found)
        spelled = zip(*rows, strict=True)
        return Survivors._make(map(np.append, known, spelled))

    @property
    def speech(self) -> np.ndarray:
        """Whether each frame's best token spells anything."""
        return np.asarray(self._has_bytes[self.greedy["token"]])

    @property
    def greedy_lengths(self) -> np.ndarray:
        """How many bytes a greedy decoder would spell at each frame."""
        tokens = self.greedy["token"]
        return np.asarray(np.diff(self._spellings.first_byte)[tokens] * (np.diff(tokens, prepend=-1) != 0))

    def _advance(self, scores: np.ndarray, stop: int) -> None:
        block = read_only(scores, np.float32)
        records = self._records = np.concatenate([self._records, np.zeros(len(scores), GREEDY)])
        self._run(lambda space: advance_ctc(self._network, space, self._evidence, block, records, self.frames, stop))
        self.frames += len(scores)

    def _words(self, trace: int) -> list[tuple[int, int, int]]:
        """Return each pronunciation of a path, with the frames of the boundaries around it."""
        links = self._space.traces[["previous", "pronunciation", "frame"]]
        ends = []
        while trace != NONE:
            trace, word, frame = links[trace].item()
            if word >= 0:
                ends.append((word, max(frame, 0)))
        return [(word, start, stop) for (_, start), (word, stop) in pairwise(reversed(ends))]

    def _word_at(self, node: np.void) -> int:
        entries = self._space.entries[node["first_entry"] :][: node["entries"]]
        first_phone = self._network.lexicon.first_phone
        words = entries["pronunciation"]
        ends_here = first_phone[words + 1] - first_phone[words] == node["depth"]
        weights = np.where(ends_here, entries["weight"], -np.inf)
        return int(words[weights.argmax()]) if weights.max() > -np.inf else NONE

    def _segments(self, words: list[tuple[int, int, int]]) -> list[Segment]:
        _, starts, stops = np.array(words, np.int64).reshape(-1, 3).T
        numbers = [
            self._likeliest_spelling(start, stop) if word > self._silence else word for word, start, stop in words
        ]
        starts, stops = self._spoken_span(starts, stops)
        return list(map(Segment, numbers, starts.tolist(), stops.tolist()))

    def _spoken_span(self, starts: np.ndarray, stops: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the spans without the blank frames at their edges. One that is all blank stays as it is."""
        spoken = np.flatnonzero(self.speech)
        first = np.searchsorted(spoken, starts)
        after = np.searchsorted(spoken, stops)
        has_speech = first < after
        padded = np.append(spoken, 0)  # so that every index is valid
        return np.where(has_speech, padded[first], starts), np.where(has_speech, padded[after - 1] + 1, stops)

    def _likeliest_spelling(self, start: int, stop: int) -> int:
        spellings = self._spelling_search.spellings(self.greedy[start:stop], self._evidence.token_beam)
        return self._number_of(spellings[0][0] if spellings else "")

    def _number_of(self, word: str) -> int:
        """Return the number of a spelled-out word, which follows the lexicon's. One with no letters is a pause."""
        if not word:
            return self._silence
        if word not in self._spelled_numbers:
            self._spelled_numbers[word] = self._silence + 2 + len(self.spelled)
            self.spelled.append(self._in_case(word))
        return self._spelled_numbers[word]
