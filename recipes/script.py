"""How every script in this folder starts."""

import sys
from collections.abc import Callable

from vinsa_support.errors import VinsaError


def run_script(main: Callable[[], None]) -> None:
    """A fault in the user's files ends it with a message, not a traceback."""
    try:
        main()
    except (VinsaError, OSError) as error:
        sys.exit(f"error: {error}")
