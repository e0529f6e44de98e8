"""The options of scoring."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path

from lm.options import NORMALIZE_HELP
from vinsa_support.errors import StrPath, option, require
from vinsa_support.settings import Options, setting

_spelling = partial(setting, group="Spelling and marks")


@dataclass(frozen=True, kw_only=True)
class ScoringOptions(Options):
    """How the words of a reference and a hypothesis are compared."""

    normalize: bool | None = _spelling(None, NORMALIZE_HELP, bool)
    normalizer: str | None = _spelling(None, "Normalise as published figures do: whisper, or whisper-basic.", str)
    optional: bool | None = _spelling(
        None, "A word in brackets may be left out, as with sclite's -D. This is on if a reference has one.", bool
    )
    fragments: bool | None = _spelling(
        None,
        "A fragment such as fli- matches a whole word, as with sclite's -F. This is on if a reference has one.",
        bool,
    )
    glm: StrPath | None = _spelling(None, "A NIST mapping file, whose rules respell both sides.", Path)

    def __post_init__(self) -> None:
        super().__post_init__()
        both = f"{option('normalize')} and {option('normalizer')}"
        require(not (self.normalize and self.normalizer), f"Give only one of {both}.")


@dataclass(frozen=True, kw_only=True)
class CountingOptions(ScoringOptions):
    """All the options of `word_errors`."""

    keep_case: bool = _spelling(False, "Count a difference in case as an error.")
    cer: bool = _spelling(False, "Count characters, not words.")
    mixed: bool | None = _spelling(
        None, "Count each character of Chinese or Japanese as a word. This is on if a reference has such text.", bool
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(not (self.cer and self.mixed), f"Give only one of {option('cer')} and {option('mixed')}.")
