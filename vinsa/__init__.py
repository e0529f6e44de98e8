"""Vinsa: a one-pass speech recogniser. Language models are in the package `lm`."""

from typing import TYPE_CHECKING

from vinsa_support.lazy import lazy_exports

if TYPE_CHECKING:
    from decoder.lattice.graph import Lattice
    from decoder.lattice.nbest import Alternative
    from decoder.lattice.tuning import Tuning, tune_weights
    from decoder.search.options import SearchOptions
    from decoder.wer.score import word_errors
    from decoder.wer.significance import Comparison, compare_errors, wer_interval
    from decoder.wer.transcripts import read_transcripts
    from vinsa.ablation.results import SystemResult
    from vinsa.ablation.run import ablate
    from vinsa.acoustic_training import train_model
    from vinsa.adapting import adapt_model
    from vinsa.aligner import Aligner
    from vinsa.defaults import english_lm
    from vinsa.lattices import oracle_wer, read_lattice, rescore_lattices, write_lattice
    from vinsa.models import pronounce
    from vinsa.output import format_transcript
    from vinsa.recognizer import Recognizer
    from vinsa.rescoring import Rescorer
    from vinsa.results import Failure, Phone, Transcript, Word
    from vinsa.sessions import Session, SessionPlan
    from vinsa.streaming import Stream
    from vinsa_support.errors import FileError, VinsaError, VinsaWarning

__version__ = "0.1.0"
__all__ = [
    "Aligner",
    "Alternative",
    "Comparison",
    "Failure",
    "FileError",
    "Lattice",
    "Phone",
    "Recognizer",
    "Rescorer",
    "SearchOptions",
    "Session",
    "SessionPlan",
    "Stream",
    "SystemResult",
    "Transcript",
    "Tuning",
    "VinsaError",
    "VinsaWarning",
    "Word",
    "ablate",
    "adapt_model",
    "compare_errors",
    "english_lm",
    "format_transcript",
    "oracle_wer",
    "pronounce",
    "read_lattice",
    "read_transcripts",
    "rescore_lattices",
    "train_model",
    "tune_weights",
    "wer_interval",
    "word_errors",
    "write_lattice",
]
__getattr__ = lazy_exports(__name__)
