"""Resolving a recogniser's settings, in one order: the caller's, the settings file's, the preset's, the model's."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from decoder.search.options import PRESETS, SearchOptions, SearchSettings, suited_settings
from decoder.wer.options import ScoringOptions
from vinsa.families import Constraint, Family
from vinsa.options import InputOptions, LoadedRescoring, RecognizerOptions
from vinsa.recognition.rescoring import has_neural_lm
from vinsa.settings_file import read_settings
from vinsa_support.errors import VinsaError, option
from vinsa_support.settings import given_only, only_of, refuse_unknown, settings_of

# What depends on each way to name a language. It goes when a later choice replaces that language.
_OF_A_LANGUAGE = {"lm": ("general_weight", "classes"), "grammar": ("rule",), "no_lm": ()}


def resolve_settings(arguments: Mapping[str, Any]) -> RecognizerOptions:
    """Return what `Recognizer`'s arguments say. In `options`, the numbers that are left to the model stay unset."""
    declared = settings_of(RecognizerOptions, SearchSettings)
    refuse_unknown(arguments, declared)
    given = given_only(arguments)
    for name, value in given.items():
        declared[name].check(name, value)
    search = given.get("options", SearchOptions())
    given = _with_objects_unpacked(given)
    stored = read_settings(given["settings"]) if "settings" in given else {}
    if "preset" in given:  # so the caller has chosen the beams
        stored = {name: value for name, value in stored.items() if name not in PRESETS["fast"]}
    values = overridden(stored, given)
    if "preset" in values:
        search = SearchOptions.preset(values["preset"])
    if values.get("adapt") is False:
        search = replace(search, may_adapt=False)
    values["options"] = replace(search, **only_of(SearchSettings, values))
    return RecognizerOptions(**only_of(RecognizerOptions, values))


def resolve_for_set(arguments: Mapping[str, Any]) -> tuple[RecognizerOptions, InputOptions, ScoringOptions]:
    """Return how a set with references is decoded, read and scored."""
    refuse_unknown(arguments, settings_of(RecognizerOptions, SearchSettings, InputOptions, ScoringOptions))
    setup = resolve_settings(only_of(RecognizerOptions, arguments) | only_of(SearchSettings, arguments))
    reading = InputOptions.from_arguments(only_of(InputOptions, arguments))
    return setup, reading, ScoringOptions.from_arguments(only_of(ScoringOptions, arguments))


def overridden(earlier: Mapping[str, Any], later: Mapping[str, Any]) -> dict[str, Any]:
    """Return the options of both. A language in the later ones replaces an earlier one of any other kind."""
    kept = dict(earlier)
    named = [kind for kind in _OF_A_LANGUAGE if later.get(kind, False) is not False]
    if named:
        for kind, dependents in _OF_A_LANGUAGE.items():
            if kind not in named:
                kept = {name: value for name, value in kept.items() if name not in (kind, *dependents)}
    if later.get("cache") is False and not kept.get("rescore"):
        kept.pop("cache_scale", None)
    return kept | dict(later)


def with_other_language(setup: RecognizerOptions, changes: Mapping[str, Any]) -> RecognizerOptions:
    """Return the options with some of the language's changed. What a new LM or grammar has no use for goes."""
    values = {name: getattr(setup, name) for name in settings_of(RecognizerOptions)}
    if changes.keys() & _OF_A_LANGUAGE.keys():
        values |= {"rule": None, "classes": None}
    if "grammar" in changes:
        values["learn_words"] = False
    elif "lm" in changes and setup.grammar is not None:
        values["reject_below"] = None
    return RecognizerOptions.from_arguments(overridden(values, changes))


def search_settings(setup: RecognizerOptions, family: Family, constraint: Constraint) -> SearchSettings:
    """Return the numbers of the search, with the model's defaults filled in. Those that cannot apply are refused."""
    options = setup.options or SearchOptions()
    for name in dict(options.given).keys() & family.inapplicable_settings:
        raise VinsaError(f"{option(name.replace('_', '-'))} does not apply to {family.name}. Leave it out.")
    return suited_settings(options, family.default_settings(constraint, has_neural_lm(setup)))


def _with_objects_unpacked(given: dict[str, Any]) -> dict[str, Any]:
    """Return the arguments with those inside a `SearchOptions` or a `Rescorer`. One given by itself overrides them."""
    plain = dict(given)
    packed: dict[str, Any] = {}
    if "options" in plain:
        packed |= dict(plain.pop("options").given)
    if isinstance(plain.get("rescore"), LoadedRescoring):
        packed |= plain.pop("rescore").given
    return packed | plain
