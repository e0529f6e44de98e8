"""HMMs of Gaussian mixtures, which Vinsa scores itself and can adapt."""

from contextlib import AbstractContextManager

from acoustic.adaptation.profile import Adapter
from acoustic.gmm.model import GaussianModel, GaussianScorer
from acoustic.model import ScoreModel
from decoder.word_times import Timing
from vinsa.families.hmm import HmmFamily
from vinsa.models.compiling import compiling_meanwhile


class GaussianFamily(HmmFamily):
    has_bulky_scores = True  # 7 GB for an hour with the default model

    scorer: GaussianScorer

    def __init__(self, model: GaussianModel) -> None:
        self.model = model
        self.scorer = GaussianScorer(model)
        front_end = model.front_end
        delay = (front_end.window_samples - front_end.step_samples) / 2 / model.sample_rate
        # Deltas see a word coming, so the frames just before it already sound like speech.
        self.timing = Timing(delay, least_pause=0.1, after_pause=0.02, before_pause=-0.03)

    @classmethod
    def includes(cls, model: ScoreModel) -> bool:
        return type(model) is GaussianModel  # a subclass may score in its own way

    def first_run(self) -> AbstractContextManager[None]:
        return compiling_meanwhile(self.scorer)

    def adapter(self) -> Adapter:
        return Adapter(self.model, self.scorer)
