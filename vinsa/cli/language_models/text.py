"""The `lm` commands that prepare text, vocabularies and classes."""

from pathlib import Path
from typing import Annotated

from typer import Option

import lm
from vinsa.cli.batch import Jobs, Overwrite
from vinsa.cli.console import Layout, Normalize
from vinsa.cli.language_models.shared import Texts, text_of
from vinsa_support.files.outputs import InputFiles, Output
from vinsa_support.files.text import write_lines
from vinsa_support.plain_tables import table_lines

TextOutput = Annotated[
    Path, Option("-o", "--output", help="The file to write. The default is standard output.", show_default=False)
]
STANDARD_OUTPUT = Path("-")


def normalize(
    texts: Texts,
    output: TextOutput = STANDARD_OUTPUT,
    english: Annotated[
        bool | None,
        Option(
            help="Read numbers and abbreviations as English, and drop accents. By default the text tells.",
            show_default=False,
        ),
    ] = None,
    overwrite: Overwrite = False,
    layout: Layout = None,
) -> None:
    """Turn prose into spoken form, a sentence a line."""
    target = Output(output, overwrite, InputFiles(texts))
    write_lines(target, lm.normalize(text_of(*texts, layout=layout), english=english))


def vocab(
    texts: Texts,
    size: Annotated[int | None, Option(help="Keep this many words.")] = None,
    min_count: Annotated[int, Option(help="Keep words seen this often.")] = 1,
    oov_curve: Annotated[
        Path | None, Option(help="Show the OOV rate of this text at each size, in place of the words.")
    ] = None,
    output: TextOutput = STANDARD_OUTPUT,
    overwrite: Overwrite = False,
    layout: Layout = None,
    normalize: Normalize = None,
) -> None:
    """List the commonest words."""
    target = Output(output, overwrite, InputFiles(texts, oov_curve))
    words = lm.select_vocabulary(text_of(*texts, layout=layout), size, min_count=min_count, normalize=normalize)
    if oov_curve:
        rows = [
            [size_kept, f"{rate:.2f}"]
            for size_kept, rate in lm.oov_curve(words, text_of(oov_curve, layout=layout), normalize=normalize).items()
        ]
        words = list(table_lines(["words", "OOV %"], rows))
    write_lines(target, words)


def cluster(
    texts: Texts,
    count: Annotated[int, Option("-n", "--count", help="How many classes to find.")] = 100,
    output: TextOutput = STANDARD_OUTPUT,
    overwrite: Overwrite = False,
    layout: Layout = None,
    normalize: Normalize = None,
) -> None:
    """Find word classes by exchange clustering. Writes a class file."""
    target = Output(output, overwrite, InputFiles(texts))
    _write_classes(lm.find_clusters(text_of(*texts, layout=layout), count, normalize=normalize), target)


def phrases(
    texts: Texts,
    count: Annotated[int, Option("-n", "--count", help="How many phrases to find.")] = 20,
    classes: Annotated[Path | None, Option(help="Avoid the words of these classes.")] = None,
    output: TextOutput = STANDARD_OUTPUT,
    overwrite: Overwrite = False,
    layout: Layout = None,
    normalize: Normalize = None,
) -> None:
    """Find phrases by mutual information. Writes a class file."""
    target = Output(output, overwrite, InputFiles(texts, classes))
    _write_classes(
        lm.find_phrases(text_of(*texts, layout=layout), count, excluding=classes, normalize=normalize), target
    )


def triggers(
    texts: Texts,
    count: Annotated[int, Option("-n", "--count", min=1, help="How many words to list.")] = 100,
    per_word: Annotated[int, Option(help="How many triggers to list for each word.")] = 6,
    window: Annotated[int, Option(help="How far back a trigger may lie, in tokens.")] = 1000,
    output: TextOutput = STANDARD_OUTPUT,
    jobs: Jobs = None,
    overwrite: Overwrite = False,
    layout: Layout = None,
    normalize: Normalize = None,
) -> None:
    """List the words that earlier words tell most about. Each has its triggers, with MI-3g in millibits."""
    target = Output(output, overwrite, InputFiles(texts))
    listed: dict[str, list[str]] = {}
    for pair in lm.find_triggers(
        text_of(*texts, layout=layout), per_word, window=window, jobs=jobs, normalize=normalize
    ):
        listed.setdefault(pair.word, []).append(f"{pair.trigger} ({1000 * pair.bits:.3g})")
    write_lines(target, [f"{word} <= {', '.join(word_triggers)}" for word, word_triggers in listed.items()][:count])


def _write_classes(classes: dict[str, list[str]], path: Output) -> None:
    from lm.classes.definitions import format_classes

    write_lines(path, format_classes(classes).splitlines())
