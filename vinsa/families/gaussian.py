"""HMMs of Gaussian mixtures, which Vinsa scores itself and can adapt."""

from acoustic.adaptation.profile import Adapter
from acoustic.gmm.model import GaussianModel, GaussianScorer
from acoustic.model import ScoreModel
from vinsa.families.hmm import HmmFamily


class GaussianFamily(HmmFamily):
    scorer: GaussianScorer

    def __init__(self, model: GaussianModel) -> None:
        self.model = model
        self.scorer = GaussianScorer(model)

    @classmethod
    def includes(cls, model: ScoreModel) -> bool:
        return type(model) is GaussianModel  # a subclass may score in its own way

    def adapter(self) -> Adapter:
        return Adapter(self.model, self.scorer)
