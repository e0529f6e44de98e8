"""From audio to state scores: reading, features and HMM/GMM models."""

from typing import TYPE_CHECKING

from vinsa_support.lazy import lazy_exports

if TYPE_CHECKING:
    from acoustic.folder import load_model, save_model
    from acoustic.model import AcousticModel

__all__ = ["AcousticModel", "load_model", "save_model"]
__getattr__ = lazy_exports(__name__)
