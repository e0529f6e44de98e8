"""`vinsa lm`"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import lm
from vinsa.cli.console import AsJson, command_group, print_json, say

app = command_group("Train, measure and convert language models.")


@app.command()
def train(
    texts: Annotated[list[Path], Argument(metavar="TEXT...", help="Text with one sentence a line.")],
    output: Annotated[Path, Option("-o", "--output", help="ARPA if it ends in .arpa or .arpa.gz, else native.")],
    order: Annotated[int, Option(help="The longest n-gram.")] = 3,
) -> None:
    """Train a language model."""
    model = lm.train(texts, order=order)
    lm.save(model, output)
    say(f"Wrote {output}: {len(model.vocabulary):,} words, {model.state_count:,} states, {model.arc_count:,} arcs.")


@app.command()
def ppl(
    model: Annotated[Path, Argument(metavar="LM")],
    text: Annotated[Path, Argument(metavar="TEXT")],
    as_json: AsJson = False,
) -> None:
    """Measure perplexity. Sentence ends count as tokens; OOVs do not."""
    result = lm.perplexity(lm.load(model), text)
    if as_json:
        print_json(vars(result))
    else:
        print(f"Perplexity {result.perplexity:.2f} ({result.tokens} tokens, {result.oovs} OOVs)")
