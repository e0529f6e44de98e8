"""`vinsa decode`"""

from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Exit, Option

from decoder.search.options import SearchOptions
from vinsa.cli.console import progress, report_error, say
from vinsa.output import FORMATS
from vinsa.results import Failure

_DEFAULT = SearchOptions()


def decode(
    inputs: Annotated[
        list[str], Argument(metavar="INPUT...", help="Audio files, folders of them, Kaldi data folders, or -.")
    ],
    lm: Annotated[Path | None, Option(help="Language model. Default: the general English trigram.")] = None,
    model: Annotated[Path | None, Option(help="Acoustic model folder. Default: US English.")] = None,
    dictionary: Annotated[Path | None, Option("--dict", help="Pronunciations. Default: CMUdict.")] = None,
    output_format: Annotated[Literal["text", "trn", "json", "ctm"], Option("--format")] = "text",
    jobs: Annotated[int | None, Option("--jobs", "-j", min=1, help="Cores to use. Default: all.")] = None,
    channel: Annotated[int | None, Option(min=1, help="Use one channel, from 1. Default: their mean.")] = None,
    rate: Annotated[int | None, Option(help="Sample rate of headerless 16-bit PCM.")] = None,
    allow_commands: Annotated[bool, Option("--allow-commands", help="Run `command |` entries of wav.scp.")] = False,
    lm_weight: Annotated[float, Option(help="Multiplies the LM's log probabilities.")] = _DEFAULT.lm_weight,
    word_penalty: Annotated[float, Option(help="Added for each word.")] = _DEFAULT.word_penalty,
    beam: Annotated[float, Option(help="Wider is slower and more accurate.")] = _DEFAULT.beam,
    max_active: Annotated[int, Option(help="Cap on the HMMs active in a frame.")] = _DEFAULT.max_active,
) -> None:
    """Turn speech into words."""
    from vinsa.inputs import find_utterances
    from vinsa.recognizer import Recognizer

    options = SearchOptions(lm_weight=lm_weight, word_penalty=word_penalty, beam=beam, max_active=max_active)
    utterances = find_utterances(inputs, allow_commands)
    recognizer = Recognizer(lm, model=model, dictionary=dictionary, options=options)
    failures = 0
    with progress("Decoding") as show_progress:
        results = recognizer.transcribe_all(utterances, jobs=jobs, sample_rate=rate, channel=channel)
        for done, result in enumerate(results, 1):
            if isinstance(result, Failure):
                failures += 1
                report_error(result.error)
            else:
                print(FORMATS[output_format](result), end="", flush=True)
            show_progress(done, len(utterances))
    if failures == len(utterances):
        raise Exit(2)
    if failures:
        say(f"{failures} of {len(utterances)} inputs failed; the rest were decoded.")
        raise Exit(1)
