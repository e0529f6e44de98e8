"""Backing the model of one field with the general English trigram, as one n-gram for the first pass."""

import logging
from contextlib import suppress

from lm.automaton import Automaton
from lm.building.mixing import as_ngram, in_lower_case, mix
from lm.formats.native import read_native, write_native
from lm.model import LanguageModel
from vinsa.models.defaults import cached_model, english_lm
from vinsa_support.errors import collecting_warnings, option, require
from vinsa_support.files.cache import PRIVATE, writable_cache
from vinsa_support.files.reads import bytes_digest

_KEPT_MIXTURES = 6  # in the cache, where each takes about 50 MB


def with_general_english(model: LanguageModel, general_weight: float) -> Automaton:
    """Return the mixture. It is made once, and kept in the cache under a digest of both models and the weight."""
    require(
        not model.is_grammar, f"A grammar cannot be mixed with general English. Leave out {option('general-weight')}."
    )
    general = english_lm()
    described = [_content_digest(model.automaton()), str(general.arc_count), repr(float(general_weight))]
    name = f"{PRIVATE}/mixture-{bytes_digest(' '.join(described).encode())}"

    def merged() -> LanguageModel:
        logging.getLogger("vinsa").info("Mixing the model with general English. Later runs skip this step.")
        _forget_oldest()
        with collecting_warnings():  # a field may well share few of its words
            return mix([in_lower_case(as_ngram(model)), general], [1 - general_weight, general_weight])

    return cached_model(name, merged, write_native, read_native).automaton()


def _content_digest(model: Automaton) -> str:
    digests = [bytes_digest(array.tobytes()) for array in (*model.arcs, model.vocabulary.packed())]
    return f"{model.start_state} {' '.join(digests)}"


def _forget_oldest() -> None:
    with suppress(OSError):
        kept = sorted((writable_cache() / PRIVATE).glob("mixture-*"), key=lambda path: path.stat().st_mtime)
        for path in kept[: 1 - _KEPT_MIXTURES]:
            path.unlink()
