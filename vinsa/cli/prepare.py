"""`vinsa prepare`"""

from typing import Any

import vinsa
from vinsa.cli.console import say
from vinsa.cli.options import with_options
from vinsa.options import RecognizerOptions
from vinsa_support.files.cache import writable_cache


@with_options(RecognizerOptions)
def prepare(**options: Any) -> None:
    """Compile the kernels and convert the models ahead, as for an image or a cluster."""
    say("Compiling for this machine, which takes about a minute.")
    vinsa.prepare(**options)
    say(f"Everything is ready in {writable_cache()}.")
