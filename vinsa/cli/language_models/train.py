"""`vinsa lm train`"""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import lm
from lm.options import TrainOptions
from vinsa.cli.batch import Overwrite
from vinsa.cli.console import progress
from vinsa.cli.language_models.shared import ModelOutput, Texts, open_model, report_written, text_of
from vinsa.cli.options import with_options
from vinsa_support.errors import some_of, warn
from vinsa_support.files.outputs import InputFiles

if TYPE_CHECKING:
    import numpy as np

_UNPRONOUNCEABLE_SHARE = 0.08


@with_options(TrainOptions)
def train(
    texts: Texts,
    output: ModelOutput,
    dictionary: Annotated[
        Path | None,
        Option(
            "--dict",
            help="Check the words against this dictionary, in place of CMUdict.",
            rich_help_panel="Text and vocabulary",
        ),
    ] = None,
    overwrite: Overwrite = False,
    **options: Any,
) -> None:
    """Train a language model."""
    InputFiles(texts, dictionary, options).refuse(output)
    for name in options.keys() & {"prior", "inherit"}:
        options[name] = open_model(options[name])
    for name in options.keys() & {"dev", "trigger_text"}:
        options[name] = text_of(options[name], layout=options.get("layout"))
    has_plain_words = options.get("method") != "pos-cache"
    inspect = partial(_check_pronounceable, dictionary) if has_plain_words else None
    with progress("Training", log_when_piped=True) as show_progress:
        facts = lm.train_to(
            text_of(*texts, layout=None),
            output,
            progress=show_progress,
            inspect=inspect,
            overwrite=overwrite,
            **options,
        )
    report_written(facts, output)


def _check_pronounceable(path: Path | None, vocabulary: "lm.Vocabulary", counts: "np.ndarray") -> None:
    from decoder.dictionary import read_dictionary
    from vinsa.models.defaults import default_dictionary

    words = vocabulary.words
    counts[vocabulary.numbers([word for word in ("</s>", "<unk>") if word in vocabulary])] = 0
    missing = counts * ((read_dictionary(path) if path else default_dictionary()).find(words) < 0)
    if missing.sum() > _UNPRONOUNCEABLE_SHARE * counts.sum():
        examples = some_of([words[word] for word in (-missing).argsort(kind="stable")[:5] if missing[word]])
        remedy = "Decoding guesses how to say them, unless its dictionary has them"
        warn(f"{missing.sum() / counts.sum():.0%} of the text is not in the dictionary, such as: {examples}. {remedy}.")
