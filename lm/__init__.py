"""Language models: training, files, perplexity, and the automaton that the search decodes with."""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)  # the names are in __init__.pyi
