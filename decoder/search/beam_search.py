"""The search as an object: start an utterance, feed it blocks of scores, finish."""

import numpy as np

from acoustic.hmm import HmmSet
from decoder.search.frame import advance
from decoder.search.lookahead import BLOCK_FRAMES, WINDOW_FRAMES, look_ahead, new_lookahead
from decoder.search.network import Network
from decoder.search.options import SearchOptions
from decoder.search.pools import make_room, renew_stamps
from decoder.search.result import BestPath, best_path, leading_path
from decoder.search.survivors import Survivors, find_survivors
from decoder.search.workspace import new_workspace


class BeamSearch:
    """For one thread at a time. It keeps its trees between utterances, which changes no result."""

    def __init__(self, network: Network, hmms: HmmSet, options: SearchOptions, pool_size: int = 1024) -> None:
        self._network = network
        self._ahead = new_lookahead(hmms)
        self._space = new_workspace(network, options, pool_size)
        self.start()

    def start(self) -> None:
        status = self._space.status
        for name in "frame", "previous_tokens", "traces", "offset", "best", "full":
            status[name] = 0
        status["width"] = status["beam"]
        self._received = self._bounded = self._searched = 0

    @property
    def frames(self) -> int:
        """How many it has been fed since it started."""
        return self._received

    def feed(self, scores: np.ndarray) -> None:
        """Take `float32[frames, tied states]` log-likelihoods. How they are cut into blocks changes nothing."""
        ring = self._ahead.scores
        while len(scores):
            # Waiting for one frame more than the window tells us that the window is not the last.
            if self._received - self._searched == WINDOW_FRAMES:
                self._search(self._searched + BLOCK_FRAMES, final=False)
            row = self._received % WINDOW_FRAMES
            count = min(len(scores), WINDOW_FRAMES - row, self._searched + WINDOW_FRAMES - self._received)
            ring[row : row + count] = scores[:count, : ring.shape[1]]
            self._received += count
            scores = scores[count:]

    def finish(self) -> BestPath:
        self._search(self._received, final=True)
        return best_path(self._network, self._space)

    def so_far(self) -> tuple[BestPath, bool]:
        """The best path up to where the search has got, which lags the scores; and whether it is now in a filler."""
        return leading_path(self._network, self._space)

    def survivors(self, beam: float) -> Survivors | None:
        """After `finish`: the words on complete paths within `beam` of the best; None if there are none."""
        return find_survivors(self._network, self._space, beam)

    def _search(self, stop: int, final: bool) -> None:
        look_ahead(self._ahead, self._searched, self._bounded, self._received, final)
        self._bounded = self._received
        abandoned = set()
        while True:
            renew_stamps(self._space)
            advance(self._network, self._space, self._ahead, self._searched, stop)
            status = self._space.status[0]
            if not status["full"]:
                break
            failure = int(status["frame"]), int(status["full"])
            self._space = make_room(self._space, stuck=failure in abandoned)
            abandoned.add(failure)
        self._searched = stop
