"""HMMs of Gaussian mixtures, which Vinsa scores itself and can adapt."""

from contextlib import AbstractContextManager
from pathlib import Path

from acoustic.adaptation.profile import Adapter
from acoustic.gmm.model import GaussianModel, GaussianScorer
from acoustic.model import ScoreModel
from vinsa.families.hmm import HmmFamily
from vinsa.models.compiling import compiling_meanwhile


class GaussianFamily(HmmFamily):
    scorer: GaussianScorer

    def __init__(self, model: GaussianModel) -> None:
        self.model = model
        self.scorer = GaussianScorer(model)

    @classmethod
    def includes(cls, model: ScoreModel) -> bool:
        return type(model) is GaussianModel  # a subclass may score in its own way

    def first_run(self) -> AbstractContextManager[None]:
        return compiling_meanwhile(self.scorer)

    def keep_scores(self, folder: Path) -> None:
        """Keep nothing. These scores would take 7 GB for an hour, and cost less than a search to compute again."""

    def adapter(self) -> Adapter:
        return Adapter(self.model, self.scorer)
