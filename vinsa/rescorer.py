"""The second pass, as users set it up."""

from decoder.lattice.graph import Lattice
from decoder.search.options import SearchOptions
from lm.building.mixing import with_cache
from lm.grammar.model import Grammar
from lm.model import LanguageModel
from vinsa.models.defaults import load_lm_to_decode
from vinsa.recognition.hypotheses import from_lattice
from vinsa.recognition.pipeline import Finisher, Request
from vinsa.recognition.rescoring import CACHE_SCALE, SecondPass
from vinsa.recognition.sessions import Session
from vinsa.results import Transcript
from vinsa_support.errors import StrPath, option, require


class Rescorer:
    """Gives lattices the scores of another model, or only other weights if there is none.

    Its field is internal.

    Args:
        lm: The model or its file.
        cache: Add caches of the session's recent words to it.
        islands: Let a grammar's search grow outward from the most confident word, not from the left.
        lm_weight: Multiplies the model's log probabilities. By default as in the first pass.
        word_penalty: Added for each word. Likewise.
        cache_scale: Multiplies the weights of caches, unless the last utterance was corrected. By default 0.3.
        sum_paths: Score words by all their paths through a VNSA or class model, not by the best one.
    """

    def __init__(
        self,
        lm: StrPath | LanguageModel | None = None,
        *,
        cache: bool = False,
        islands: bool = False,
        lm_weight: float | None = None,
        word_penalty: float | None = None,
        cache_scale: float | None = None,
        sum_paths: bool = False,
    ) -> None:
        require(lm is not None or not cache, f"A cache needs a model to add to. Give {option('rescore', 'lm=')}.")
        model = None if lm is None else with_cache(load_lm_to_decode(lm)) if cache else load_lm_to_decode(lm)
        require(not islands or isinstance(model, Grammar), "Island-driven rescoring needs a grammar as its model.")
        given = {"lm_weight": lm_weight, "word_penalty": word_penalty}
        weights = {name: value for name, value in given.items() if value is not None}
        SearchOptions(**weights)  # type: ignore[arg-type]
        scale = CACHE_SCALE if cache_scale is None else cache_scale
        require(0 <= scale <= 10, f"The cache scale must be from 0 to 10, not {scale}.")
        require(model or not sum_paths, f"Summing paths needs a model. Give {option('rescore', 'lm=')}.")
        self.second_pass = SecondPass(model, islands, weights, scale, sum_paths)

    def new_session(self) -> Session:
        """Pass this to `rescore` for each utterance of one speaker or dialogue, in order."""
        return Session(self.second_pass.model)

    def rescore(
        self, lattice: Lattice, *, session: Session | None = None, dialogue_state: str | None = None, nbest: int = 0
    ) -> Transcript:
        """The best words of one lattice. The result carries the rescored lattice.

        Args:
            lattice: From a `Transcript`, or from `read_lattice`.
            session: What adaptive models remember of earlier utterances, from `new_session`.
            dialogue_state: The name of a state that a dialogue model was trained with.
            nbest: How many distinct word sequences to give.
        """
        request = Request(nbest, keep_lattice=True)
        return Finisher(self.second_pass).finish(from_lattice(lattice), request, session, dialogue_state)
