from dataclasses import replace

import pytest
from typer.main import get_command

from tests.support import CLIP, DATA
from vinsa import Rescorer, SearchOptions
from vinsa.cli import app
from vinsa.options import RecognizerOptions
from vinsa.recognition.settings import resolve_settings
from vinsa_support.settings import settings_of

SWITCHES = [name for name, declared in settings_of(RecognizerOptions).items() if declared.kind is bool]


@pytest.mark.parametrize("name", SWITCHES)
def test_the_caller_turns_off_what_a_file_turns_on(write, name):
    settings = write("s.toml", f"{name} = true")
    assert getattr(resolve_settings({"settings": settings}), name)
    assert getattr(resolve_settings({"settings": settings, name: None}), name)
    assert not getattr(resolve_settings({"settings": settings, name: False}), name)
    negations = [flag for each in get_command(app).commands["decode"].params for flag in each.secondary_opts]
    assert (f"--no-{name.replace('_', '-')}" in negations) == (name != "no_lm")


def test_the_order_is_caller_then_file_then_preset_then_model(write):
    settings = write("s.toml", 'preset = "fast"\nbeam = 50\nlm_weight = 3')
    options = resolve_settings({"settings": settings, "lm_weight": 4}).options
    assert options.lm_weight == 4
    assert options.beam == 50
    assert options.max_active == 350
    assert "word_penalty" in options.unset


def test_the_callers_language_replaces_the_files(write):
    settings = write("s.toml", f'grammar = "{DATA / "travel.gram"}"\nrule = "request"')
    setup = resolve_settings({"settings": settings, "lm": "other.arpa"})
    assert setup.grammar is None
    assert setup.rule is None


def test_a_default_that_is_given_overrides_a_rescorers_value():
    rescorer = Rescorer(neural_weight=0.2)
    assert resolve_settings({"rescore": rescorer}).neural_weight == 0.2
    assert resolve_settings({"rescore": rescorer, "neural_weight": 0.65}).neural_weight == 0.65


def test_replacing_a_number_by_its_default_sets_it_alone():
    options = replace(SearchOptions(), lm_weight=SearchOptions().lm_weight)
    assert set(SearchOptions().unset) - set(options.unset) == {"lm_weight"}


def test_no_cache_overrides_a_file_on_the_command_line(vinsa, write, travel_arpa):
    settings = write("s.toml", "cache = true\ncache_scale = 0.5\nlattice_beam = 0")
    command = "decode", CLIP, "--lm", travel_arpa, "--settings", settings
    assert "needs lattices" in vinsa(*command)[2]
    assert vinsa(*command, "--no-cache")[0] == 0


@pytest.mark.parametrize("command", [["decode"], ["spot", "--keyword", "go"], ["align"]], ids=lambda words: words[0])
def test_a_missing_input_is_noticed_before_a_model_is_loaded(vinsa, command):
    status, _, messages = vinsa(*command, "missing.wav", "--model", "no-such-model")
    assert status == 2
    assert "missing.wav: no such file" in messages
