"""The second pass, as users set it up."""

from typing import Any

from decoder.lattice.graph import Lattice
from lm.model import LanguageModel
from vinsa.options import RescoringOptions
from vinsa.recognition.pipeline import Finisher, Request
from vinsa.recognition.rescoring import has_neural_lm, load_rescoring_model, rescoring_for
from vinsa.recognition.sessions import Session
from vinsa.recognition.transcripts import from_lattice
from vinsa.results import Transcript
from vinsa_support.errors import StrPath
from vinsa_support.settings import given_only, takes_options
from vinsa_support.type_checks import checks_types


@takes_options(RescoringOptions)
class Rescorer:
    """Gives lattices the scores of another model, or only other weights if there is none.

    Its fields are internal.

    Args:
        lm: The model, its file, or a causal LM's name on the Hugging Face hub.
        lm_weight: Multiplies the model's log probabilities. By default as in the first pass.
        word_penalty: Added for each word. By default as in the first pass.
    """

    def __init__(
        self,
        lm: StrPath | LanguageModel | None = None,
        *,
        lm_weight: float | None = None,
        word_penalty: float | None = None,
        **options: Any,
    ) -> None:
        given = options | given_only({"rescore": lm, "rescore_weight": lm_weight, "rescore_penalty": word_penalty})
        setup = RescoringOptions.from_arguments(given)
        loaded = load_rescoring_model(setup.rescore)
        self.rescoring = rescoring_for(setup, loaded)
        if setup.cache and not has_neural_lm(setup):  # so that a recogniser shares this model, and its sessions
            loaded = self.rescoring.model
            del given["cache"]
        self.given = given_only(given | {"rescore": loaded})

    def new_session(self) -> Session:
        """Pass this to `rescore` for each utterance of one speaker or dialogue, in order."""
        return Session(self.rescoring.model)

    @checks_types
    def rescore(
        self, lattice: Lattice, *, session: Session | None = None, dialogue_state: str | None = None, nbest: int = 0
    ) -> Transcript:
        """Return the best words of one lattice. The result carries the rescored lattice.

        Args:
            lattice: The lattice of a `Transcript`, or one from `read_lattice`.
            session: What adaptive models remember of earlier utterances, from `new_session`.
            dialogue_state: The name of a state that a dialogue model was trained with.
            nbest: How many distinct word sequences to give.
        """
        request = Request(nbest, keep_lattice=True)
        return Finisher(self.rescoring).finish(from_lattice(lattice), request, session, dialogue_state)
