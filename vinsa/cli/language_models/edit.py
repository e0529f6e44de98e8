"""The `lm` commands that make a model from other models."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import lm
from lm.adaptive.cache import DEFAULT_CACHES, Cache, named_caches
from vinsa.cli.batch import Overwrite
from vinsa.cli.console import Layout, Normalize
from vinsa.cli.language_models.shared import (
    EditedClasses,
    Model,
    ModelOutput,
    open_model,
    text_of,
    write_model,
)
from vinsa.cli.options import parse_list
from vinsa_support.errors import FileError, require
from vinsa_support.files.outputs import InputFiles, Output


def mix(
    models: Annotated[list[Path], Argument(metavar="LM", help="Language models.")],
    output: ModelOutput,
    dev: Annotated[Path | None, Option(help="Held-out text on which to find the weights.")] = None,
    weights: Annotated[str | None, Option(help="The weights, such as 0.8,0.2. By default they are equal.")] = None,
    cache: Annotated[bool, Option("--cache", help="Add the default caches.")] = False,
    caches: Annotated[str, Option(help="Add these caches, from: unigram,selective,bigram,trigram.")] = "",
    window: Annotated[int, Option(help="The number of tokens that those caches hold.")] = Cache.window,
    half_life: Annotated[float | None, Option(help="The age in tokens at which a word counts half in a cache.")] = None,
    schedule: Annotated[str, Option(help="How weights follow the history: size or rosenfeld.")] = "size",
    merge: Annotated[bool, Option(help="Merge n-grams into one. Otherwise interpolate exactly.")] = True,
    one_pass: Annotated[
        bool, Option("--one-pass", help="Merge class models and VNSAs too, by sampling, for the first pass.")
    ] = False,
    overwrite: Overwrite = False,
    layout: Layout = None,
    normalize: Normalize = None,
) -> None:
    """Interpolate models. N-grams alone merge into one that decodes in the first pass."""
    require(not (cache and caches), "Give --cache or --caches, not both.")
    require(caches or (window, half_life) == (Cache.window, None), "--window and --half-life go with --caches.")
    chosen = DEFAULT_CACHES if cache else named_caches(parse_list(caches, "caches"), window, half_life)
    shares = None if weights is None else parse_list(weights, "weights", float)
    target = Output(output, overwrite, InputFiles(models, dev))
    opened = [open_model(path) for path in models]
    held_out = text_of(dev, layout=layout) if dev else None
    mixed = lm.mix(
        opened,
        shares,
        dev=held_out,
        caches=chosen,
        schedule=schedule,
        merge=merge,
        one_pass=one_pass,
        normalize=normalize,
    )
    write_model(mixed, target)


def prune(
    model: Model,
    output: ModelOutput,
    threshold: Annotated[
        float | None, Option(help="A rise in perplexity such as 1e-7, or for a VNSA a count such as 1.")
    ] = None,
    size: Annotated[int | None, Option(help="The most n-grams, or transitions of a VNSA, to keep.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Make a model smaller."""
    target = Output(output, overwrite, InputFiles(model))
    write_model(lm.prune(open_model(model), threshold=threshold, size=size), target)


def convert(
    model: Model,
    output: Annotated[
        Path,
        Option("-o", "--output", help="The file to write. It is native unless it ends in .arpa, .dot or .fst.txt."),
    ],
    classes: EditedClasses = None,
    dialogue_state: Annotated[str | None, Option(help="Write a dialogue model's n-gram for this state.")] = None,
    symbols: Annotated[
        Path | None, Option("--symbols", help="Kaldi's words.txt, for a .fst.txt that Kaldi takes as its G.")
    ] = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a model in another format, or with new class members."""
    require(not symbols or output.name.endswith(".fst.txt"), "--symbols is for an output that ends in .fst.txt.")
    target = Output(output, overwrite, InputFiles(model, classes, symbols))
    opened = _model_to_convert(model, classes, dialogue_state)
    if output.suffix == ".dot":
        lm.write_dot(opened, target)
    elif output.name.endswith(".fst.txt"):
        lm.write_openfst(opened, target, symbols=symbols)
    else:
        write_model(opened, target)


def _model_to_convert(path: Path, classes: Path | None, dialogue_state: str | None) -> "lm.LanguageModel":
    model = open_model(path, classes)
    if dialogue_state is None:
        return model
    if not isinstance(model, lm.DialogueModel):
        raise FileError(path, "the model has no dialogue states", "Train it with --method dialogue")
    return model.given(dialogue_state)
