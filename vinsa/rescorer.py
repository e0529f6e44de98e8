"""The second pass, as users set it up."""

from decoder.lattice.graph import Lattice
from lm.model import LanguageModel
from vinsa.options import RescoringOptions
from vinsa.recognition.pipeline import Finisher, Request
from vinsa.recognition.rescoring import has_neural_lm, load_rescoring_model, rescoring_for
from vinsa.recognition.sessions import Session
from vinsa.recognition.transcripts import from_lattice
from vinsa.results import Transcript
from vinsa_support.errors import StrPath
from vinsa_support.settings import given_only
from vinsa_support.type_checks import checks_types


class Rescorer:
    """Gives lattices the scores of another model, or only other weights if there is none.

    Its fields are internal.

    Args:
        lm: The model, its file, or a causal LM's name on the Hugging Face hub.
        cache: Add caches of the session's recent words to it.
        islands: Let a grammar's search grow outward from the most confident word, not from the left.
        lm_weight: Multiplies the model's log probabilities. By default as in the first pass.
        word_penalty: Added for each word. By default as in the first pass.
        cache_scale: Multiplies the weights of caches, unless the last utterance was corrected. By default 0.3.
        sum_paths: Score words by all their paths through a VNSA or class model, not by the best one.
        neural_weight: A neural LM's share of each word's score.
        neural_effort: A neural LM runs on about this many tokens for each second of speech.
        neural_context: A neural LM sees up to this many tokens of the session's earlier utterances.
        topic: A text about the topic, which a neural LM reads first.
    """

    def __init__(
        self,
        lm: StrPath | LanguageModel | None = None,
        *,
        cache: bool | None = None,
        islands: bool | None = None,
        lm_weight: float | None = None,
        word_penalty: float | None = None,
        cache_scale: float | None = None,
        sum_paths: bool | None = None,
        neural_weight: float | None = None,
        neural_effort: float | None = None,
        neural_context: int | None = None,
        topic: StrPath | None = None,
    ) -> None:
        given = {
            "rescore": lm,
            "cache": cache,
            "islands": islands,
            "rescore_weight": lm_weight,
            "rescore_penalty": word_penalty,
            "cache_scale": cache_scale,
            "sum_paths": sum_paths,
            "neural_weight": neural_weight,
            "neural_effort": neural_effort,
            "neural_context": neural_context,
            "topic": topic,
        }
        setup = RescoringOptions.from_arguments(given)
        loaded = load_rescoring_model(lm)
        self.rescoring = rescoring_for(setup, loaded)
        if cache and not has_neural_lm(setup):  # so that a recogniser shares this model, and its sessions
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
