"""`vinsa serve`"""

import gc
from typing import Any

import vinsa
from decoder.search.options import SearchSettings
from vinsa.cli.console import quick_loading, say
from vinsa.cli.options import with_options
from vinsa.options import RecognizerOptions, ServeOptions
from vinsa_support.settings import all_but, only_of


@with_options(ServeOptions, RecognizerOptions, SearchSettings, without=("learn_words",))
def serve(**options: Any) -> None:
    """Take live calls from Vosk's WebSocket clients, such as Asterisk, FreeSWITCH and Jitsi."""
    with quick_loading():
        recognizer = vinsa.Recognizer(**all_but(ServeOptions, options))

    def announce(url: str) -> None:
        gc.freeze()  # the collector's rounds over the models would hold up calls
        say(f"Listening on {url}")

    vinsa.serve(recognizer, ready=announce, **only_of(ServeOptions, options))
