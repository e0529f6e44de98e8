"""A client's `config` message, checked so that it can name no file and no model."""

import json
from typing import Any

from acoustic.audio.raw import ENCODINGS
from vinsa_support.errors import VinsaError, excerpt, require, some_of
from vinsa_support.files.text import is_jsgf_text

MAX_ALTERNATIVES = 100
_CHARACTERS_PER_ENTRY = 100  # of a grammar's text, which has no entries to count
_SWITCHES = "words", "partial_words"
_KEYS = "sample_rate", "encoding", *_SWITCHES, "max_alternatives", "phrase_list", "grammar", "lists"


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


def check_config(config: Any, max_entries: int) -> None:
    """Refuse a config that has an unknown key, a value of the wrong kind, or too many entries."""
    require(isinstance(config, dict), 'The config must be an object, such as {"sample_rate": 16000}.')
    require("model" not in config, "A client cannot choose the model. Leave out the key `model`.")
    unknown = [excerpt(key) for key in config if key not in _KEYS]
    require(not unknown, f"The config has no key {some_of(unknown)}. Its keys are {', '.join(_KEYS)}.")

    rate = config.get("sample_rate", 8000)
    require(type(rate) in (int, float) and 0 < rate < 1e7, "The sample_rate must be a number, such as 16000.")
    require(config.get("encoding", "pcm16") in list(ENCODINGS), f"The encoding must be one of {', '.join(ENCODINGS)}.")
    for name in _SWITCHES:
        require(config.get(name) in (None, True, False), f"The key {name} takes true or false.")
    count = config.get("max_alternatives") or 0
    is_count = type(count) is int and 0 <= count <= MAX_ALTERNATIVES
    require(is_count, f"The max_alternatives must be a whole number from 0 to {MAX_ALTERNATIVES}.")
    require(
        _entry_count(config) <= max_entries,
        f"The config has more than {max_entries:,} entries, which is this server's limit. Shorten its lists.",
    )


def _entry_count(config: dict[str, Any]) -> float:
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
        is_array = isinstance(entries, list) and all(isinstance(entry, str) for entry in entries)
        require(is_array, f'{name} must be an array of texts, such as ["yes", "no"].')
    text_size = len(config["grammar"]) / _CHARACTERS_PER_ENTRY if is_text else 0
    return text_size + sum(map(len, arrays.values()))
