from .gmm.folder import load_model as load_model
from .gmm.folder import save_model as save_model
from .gmm.model import AcousticModel as AcousticModel
from .gmm.model import GaussianModel as GaussianModel
from .hmm import HmmSet as HmmSet
from .model import ScoreModel as ScoreModel
from .neural.model import CtcModel as CtcModel
