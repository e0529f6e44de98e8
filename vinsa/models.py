"""Opening the acoustic model and dictionary that the user names, or the defaults."""

from acoustic.folder import load_model
from acoustic.model import AcousticModel
from decoder.dictionary import Dictionary, read_dictionary
from vinsa.defaults import default_dictionary, default_model_folder
from vinsa_support.errors import StrPath


def load_acoustic(source: StrPath | AcousticModel | None) -> AcousticModel:
    return (
        source
        if isinstance(source, AcousticModel)
        else load_model(default_model_folder() if source is None else source)
    )


def load_dictionary(source: StrPath | Dictionary | None, model: AcousticModel) -> Dictionary:
    """None means the model's own, or else CMUdict."""
    source = source or model.dictionary
    return (
        source
        if isinstance(source, Dictionary)
        else default_dictionary()
        if source is None
        else read_dictionary(source)
    )
