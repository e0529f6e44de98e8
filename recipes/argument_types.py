"""Write the types of the keyword options, which editors and type checkers read, from their declarations."""

import inspect
import re
from collections.abc import Iterator
from typing import NamedTuple

from decoder.search.options import SearchSettings
from decoder.wer.options import CountingOptions, ScoringOptions
from lm.options import TrainOptions
from vinsa import options
from vinsa_support.files.text import write_lines
from vinsa_support.own_source import SOURCE_ROOT
from vinsa_support.settings import settings_of


class Derived(NamedTuple):
    """One TypedDict to write."""

    name: str
    declared_by: type
    bases: str = "TypedDict"
    without: tuple[str, ...] = ()  # the options that a base has, or that are arguments of their own


_HEADER = '''"""The types of keyword options. Do not edit them: `python -m recipes.argument_types` derives them."""

from __future__ import annotations
'''
_VINSA_IMPORTS = """from typing import TYPE_CHECKING, TypedDict

from decoder.search.arguments import SearchArguments
from decoder.wer.arguments import ScoringArguments

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping, Sequence

    from acoustic.adaptation.profile import SpeakerProfile
    from acoustic.model import ScoreModel
    from decoder.dictionary import Dictionary
    from decoder.search.options import SearchOptions
    from lm.grammar.model import Grammar
    from lm.model import LanguageModel
    from vinsa.options import LoadedRescoring, WordSource
    from vinsa_support.errors import StrPath"""
_LM_IMPORTS = """from typing import TYPE_CHECKING, TypedDict

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping, Sequence

    from lm.model import LanguageModel
    from lm.text.corpus import Text
    from vinsa_support.errors import StrPath"""
_ACOUSTIC = tuple(settings_of(options.AcousticOptions))
_DETAILS = tuple(name for name in _ACOUSTIC if name not in ("model", "tokens"))
_LANGUAGE = tuple(settings_of(options.LanguageOptions))
MODULES = {
    "decoder/search/arguments.py": ("from typing import TypedDict", [Derived("SearchArguments", SearchSettings)]),
    "decoder/wer/arguments.py": (
        "from typing import TypedDict\n\nfrom vinsa_support.errors import StrPath",
        [
            Derived("ScoringArguments", ScoringOptions),
            Derived("CountingArguments", CountingOptions, "ScoringArguments", tuple(settings_of(ScoringOptions))),
        ],
    ),
    "lm/arguments.py": (_LM_IMPORTS, [Derived("TrainArguments", TrainOptions)]),
    "vinsa/arguments.py": (
        _VINSA_IMPORTS,
        [
            Derived("ModelDetails", options.AcousticOptions, without=("model", "tokens")),
            Derived("AcousticArguments", options.AcousticOptions, "ModelDetails", _DETAILS),
            Derived("KnownTextArguments", options.KnownTextOptions, "AcousticArguments", _ACOUSTIC),
            Derived("LanguageArguments", options.LanguageOptions, without=("lm",)),
            Derived(
                "RecognizerArguments",
                options.RecognizerOptions,
                "AcousticArguments, LanguageArguments, SearchArguments",
                _ACOUSTIC + _LANGUAGE,
            ),
            Derived("InputArguments", options.InputOptions),
            Derived("DevSetArguments", options.Options, "RecognizerArguments, InputArguments, ScoringArguments"),
            Derived("EndpointArguments", options.EndpointOptions),
            Derived("SpeakArguments", options.SpeakOptions),
            Derived("ServeArguments", options.ServeOptions),
        ],
    ),
}


def module_lines(imports: str, derived: list[Derived]) -> Iterator[str]:
    yield _HEADER
    yield imports
    for each in derived:
        yield f"\n\nclass {each.name}({each.bases}, total=False):"
        names = [name for name in settings_of(each.declared_by) if name not in each.without]
        yield from [f"    {name}: {_annotation(each.declared_by, name)}" for name in names] or ["    pass"]


def _annotation(declared_by: type, name: str) -> str:
    """Return an option's type as its declaration spells it. Any option may be None, which is to leave it out."""
    owner = next(base for base in declared_by.__mro__ if name in inspect.get_annotations(base))
    (written,) = re.findall(rf'(?m)^    {name}: "?(.*?)"? = ', inspect.getsource(owner))
    return f"{written.removesuffix(' | None')} | None"


if __name__ == "__main__":
    for path, content in MODULES.items():
        write_lines(SOURCE_ROOT / path, module_lines(*content))
