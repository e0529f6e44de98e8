"""From state scores to words: dictionaries, the beam search, and word error rate."""

import lazy_loader

from vinsa_support.own_source import refuse_hidden_packages

refuse_hidden_packages("acoustic", "lm")
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # the names are in __init__.pyi
