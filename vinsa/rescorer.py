"""The second pass, as users set it up."""

from decoder.lattice.graph import Lattice
from lm.model import LanguageModel
from vinsa.options import RescoringOptions
from vinsa.recognition.hypotheses import from_lattice
from vinsa.recognition.pipeline import Finisher, Request
from vinsa.recognition.rescoring import second_pass_for
from vinsa.recognition.sessions import Session
from vinsa.results import Transcript
from vinsa_support.arguments import checks_types
from vinsa_support.errors import StrPath


class Rescorer:
    """Gives lattices the scores of another model, or only other weights if there is none.

    Its field is internal.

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
        cache: bool = False,
        islands: bool = False,
        lm_weight: float | None = None,
        word_penalty: float | None = None,
        cache_scale: float | None = None,
        sum_paths: bool = False,
        neural_weight: float = RescoringOptions.neural_weight,
        neural_effort: float = RescoringOptions.neural_effort,
        neural_context: int = RescoringOptions.neural_context,
        topic: StrPath | None = None,
    ) -> None:
        setup = RescoringOptions(
            rescore=lm,
            cache=cache,
            islands=islands,
            rescore_weight=lm_weight,
            rescore_penalty=word_penalty,
            cache_scale=cache_scale,
            sum_paths=sum_paths,
            neural_weight=neural_weight,
            neural_effort=neural_effort,
            neural_context=neural_context,
            topic=topic,
        )
        self.second_pass = second_pass_for(setup)

    def new_session(self) -> Session:
        """Pass this to `rescore` for each utterance of one speaker or dialogue, in order."""
        return Session(self.second_pass.model)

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
        return Finisher(self.second_pass).finish(from_lattice(lattice), request, session, dialogue_state)
