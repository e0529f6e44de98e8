"""`vinsa pronounce`"""

from typing import Annotated

from typer import Argument, Exit, Option

import vinsa
from vinsa.cli.batch import DictionaryFile
from vinsa.cli.console import report_error


def pronounce(
    words: Annotated[list[str], Argument(metavar="WORD", help="The words to look up, in upper or lower case.")],
    dictionary: DictionaryFile = None,
    guess: Annotated[bool, Option("--guess", help="Guess even the words that the dictionary has.")] = False,
) -> None:
    """Show words' pronunciations. Those that the dictionary lacks are guessed."""
    found = vinsa.pronounce(" ".join(words).split(), dictionary=dictionary, guess=guess)
    for word, variants in found.items():
        print(*(f"{word} = {' '.join(phones)}\n" for phones in variants), sep="", end="")
        if not variants:
            report_error(f"{word}: it cannot be guessed. Spell it out in letters.")
    if not all(found.values()):
        raise Exit(1 if any(found.values()) else 2)
