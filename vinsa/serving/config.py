"""A client's `config` message, checked so that it can name no file and no model."""

import json
import logging
from contextlib import suppress
from typing import Any

from acoustic.audio.raw import ENCODINGS
from vinsa.options import EndpointOptions, LanguageOptions
from vinsa_support.errors import VinsaError, excerpt, require
from vinsa_support.files.text import is_jsgf_text
from vinsa_support.settings import settings_of

MAX_ALTERNATIVES = 100
_CHARACTERS_PER_ENTRY = 60
_SWITCHES = "words", "partial_words"
AUDIO_KEYS = "sample_rate", "encoding"
LANGUAGE_KEYS = {"grammar", "lists", "phrase_list", "reject_below"}
_KEYS = {*AUDIO_KEYS, *_SWITCHES, *LANGUAGE_KEYS, *settings_of(EndpointOptions), "max_alternatives"}
_MOST_UNKNOWN_KEYS = 100  # that are logged
_unknown_keys: set[str] = set()
_log = logging.getLogger("vinsa")


def read_command(text: str) -> tuple[str, Any]:
    """Return the name of a text message, which is config, reset or eof, and its value."""
    try:
        message = json.loads(text)
    except (ValueError, RecursionError):
        raise VinsaError(f"{excerpt(text)} is not JSON. Send audio in binary messages.") from None
    is_command = isinstance(message, dict) and len(message) == 1 and message.keys() <= {"config", "reset", "eof"}
    require(is_command, f'{excerpt(text)} is no command. Send {{"config": {{...}}}}, {{"reset": 1}} or {{"eof": 1}}.')
    ((name, value),) = message.items()
    return name, value


def checked_config(config: Any, max_entries: int) -> dict[str, Any]:
    """Return a config's known keys. One that has a value of the wrong kind, or too many entries, is refused."""
    require(isinstance(config, dict), 'The config must be an object, such as {"sample_rate": 16000}.')
    require(config.get("model") is None, "A client cannot choose the model. Leave out the key `model`.")
    for key in config.keys() - {*_KEYS, "model"} - _unknown_keys:
        if len(_unknown_keys) < _MOST_UNKNOWN_KEYS:
            _unknown_keys.add(key)
            _log.warning("A client's config has the unknown key %s, which is ignored.", excerpt(key))
    config = {key: value for key, value in config.items() if key in _KEYS}
    for key in AUDIO_KEYS:
        if config.get(key) is None:
            config.pop(key, None)
    if isinstance(config.get("sample_rate"), str):
        with suppress(ValueError):
            config["sample_rate"] = float(config["sample_rate"])

    rate = config.get("sample_rate", 8000)
    require(type(rate) in (int, float) and 0 < rate < 1e7, "The sample_rate must be a number, such as 16000.")
    require(config.get("encoding", "pcm16") in list(ENCODINGS), f"The encoding must be one of {', '.join(ENCODINGS)}.")
    for name in _SWITCHES:
        require(config.get(name) in (None, True, False), f"The key {name} takes true or false.")
    count = config.get("max_alternatives") or 0
    is_count = type(count) is int and 0 <= count <= MAX_ALTERNATIVES
    require(is_count, f"The max_alternatives must be a whole number from 0 to {MAX_ALTERNATIVES}.")
    LanguageOptions(reject_below=config.get("reject_below"))
    require(
        language_size(config) <= max_entries,
        f"The config has more than {max_entries:,} entries, which is this server's limit. Shorten its lists.",
    )
    for name, entries in (config.get("lists") or {}).items():
        if not entries:
            _log.warning("A client's list %s is empty, so nothing can match it.", excerpt(name))
    return config


def language_size(config: dict[str, Any]) -> float:
    """Return how many entries a config has. Long ones count for several, as does a grammar's text."""
    grammar = config.get("grammar")
    require(not (grammar and config.get("phrase_list")), "Give a grammar or a phrase_list, not both.")
    lists = {} if config.get("lists") is None else config["lists"]
    require(isinstance(lists, dict), 'The lists must be an object, such as {"contact": ["Ada Byron"]}.')
    arrays = {f"The list {excerpt(name)}": entries for name, entries in lists.items()}
    if config.get("phrase_list") is not None:
        arrays["The phrase_list"] = config["phrase_list"]
    is_text = isinstance(grammar, str) and is_jsgf_text(grammar)
    if grammar is not None and not is_text:
        arrays["A grammar that does not start with #JSGF"] = grammar
    for name, entries in arrays.items():
        has_values = name.startswith("The list") and isinstance(entries, dict)
        is_array = (isinstance(entries, list) or has_values) and all(isinstance(entry, str) for entry in entries)
        require(is_array, f'{name} must be an array of texts, such as ["yes", "no"].')
    text_size = len(config["grammar"]) / _CHARACTERS_PER_ENTRY if is_text else 0
    sizes = (max(len(entries), sum(map(len, entries)) / _CHARACTERS_PER_ENTRY) for entries in arrays.values())
    return text_size + sum(sizes)
