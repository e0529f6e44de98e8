"""What differs between kinds of acoustic model. No code outside this package asks which kind it has."""

from acoustic.model import ScoreModel
from vinsa.families.ctc import CtcFamily
from vinsa.families.family import Constraint, Family
from vinsa.families.hmm import GaussianFamily, HmmFamily

__all__ = ["Constraint", "Family", "family_of"]

FAMILIES: tuple[type[Family], ...] = (CtcFamily, GaussianFamily, HmmFamily)  # the most specific first


def family_of(model: ScoreModel) -> Family:
    """Return the object that answers for this model."""
    return next(family(model) for family in FAMILIES if family.includes(model))
