"""`vinsa parse` and `vinsa grammar`"""

import math
from itertools import islice
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import lm
from vinsa.cli.batch import Overwrite
from vinsa.cli.console import AsJson, Layout, Normalize, command_group, print_json
from vinsa.cli.language_models.shared import Texts, text_of
from vinsa.cli.language_models.text import STANDARD_OUTPUT, TextOutput
from vinsa_support.errors import some_of, warn
from vinsa_support.files.outputs import InputFiles, Output

app = command_group("Convert, train and query probabilistic grammars.")

GrammarFile = Annotated[Path, Argument(metavar="GRAMMAR", help="JSGF, or NLTK's CFG or PCFG text.")]
StartRule = Annotated[str | None, Option(help="The rule to start from.")]


def parse(
    grammar: GrammarFile,
    sentence: Annotated[list[str], Argument(metavar="SENTENCE", help="The words of the sentence, quoted or not.")],
    as_json: AsJson = False,
    trees: Annotated[int, Option(min=0, max=10**6, metavar="N", help="Show up to N trees besides the best.")] = 0,
    rule: StartRule = None,
) -> None:
    """Count a sentence's parse trees, and show the best."""
    opened = lm.read_grammar(grammar, rule=rule)
    words = " ".join(sentence).split()
    forest = opened.parse(words)
    tags = opened.tags(words)
    if unknown := [word for word in opened._spelled(words) if word not in opened.vocabulary]:
        warn(f"The grammar lacks these words: {some_of(unknown)}.")
    shown = list(islice(forest.trees(), trees))
    best = forest.best
    endless = forest.count == math.inf
    if as_json:
        record = {"parses": None if endless else forest.count, "infinite": endless, "best": best and str(best)}
        record["best_log_probability"] = forest.best_log_probability if best else None
        print_json(record | {"trees": list(map(str, shown)), "tags": list(map(vars, tags))})
        return
    print("Infinitely many" if endless else forest.count, "parse" if forest.count == 1 else "parses")
    if best:
        print(f"Best, with log probability {forest.best_log_probability:.4f}:\n{best.pretty()}")
    for tag in tags:
        print(f"{tag.tag}: {tag.text}")
    for tree in shown:
        print(f"\n{tree.pretty()}")


@app.command()
def probability(
    grammar: GrammarFile,
    pattern: Annotated[list[str], Argument(metavar="PATTERN", help="Words; _ or _3 or _2-4 for gaps; ... at one end.")],
    as_json: AsJson = False,
    rule: StartRule = None,
) -> None:
    """Print the total probability of the sentences that match. With ranges, that of the likeliest gap lengths."""
    theory = lm.read_grammar(grammar, rule=rule).theory(" ".join(pattern))
    score = theory.log_probability
    chosen = [unit or "_" for unit in theory.units]
    if as_json:
        print_json(
            {"probability": math.exp(score), "log_probability": score if score > -math.inf else None, "units": chosen}
        )
        return
    if theory.open_start:
        chosen.insert(0, "...")
    if theory.open_end:
        chosen.append("...")
    print(f"{math.exp(score):.6g}\t{' '.join(chosen)}")


@app.command()
def cnf(
    grammar: GrammarFile, output: TextOutput = STANDARD_OUTPUT, rule: StartRule = None, overwrite: Overwrite = False
) -> None:
    """Convert to Chomsky normal form."""
    target = Output(output, overwrite, InputFiles(grammar))
    lm.write_grammar(lm.read_grammar(grammar, rule=rule).in_normal_form(), target)


@app.command()
def estimate(
    trees: Annotated[Path, Argument(metavar="TREES", help="A file of bracketed trees.")],
    output: TextOutput = STANDARD_OUTPUT,
    overwrite: Overwrite = False,
) -> None:
    """Estimate a PCFG from trees."""
    target = Output(output, overwrite, InputFiles(trees))
    lm.write_grammar(lm.Grammar.from_trees(trees), target)


@app.command()
def train(
    grammar: GrammarFile,
    texts: Texts,
    output: TextOutput = STANDARD_OUTPUT,
    iterations: Annotated[int, Option(min=1, help="The number of passes over the text.")] = 10,
    rule: StartRule = None,
    overwrite: Overwrite = False,
    layout: Layout = None,
    normalize: Normalize = None,
) -> None:
    """Fit a grammar's probabilities to text, by inside-outside."""
    target = Output(output, overwrite, InputFiles(grammar, texts))
    trained = lm.read_grammar(grammar, rule=rule).trained(
        text_of(*texts, layout=layout), iterations, normalize=normalize
    )
    lm.write_grammar(trained, target)
