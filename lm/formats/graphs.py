"""An automaton as a graph: a Graphviz drawing, or an acceptor in OpenFst's text format."""

import math
import os
from collections.abc import Iterator
from pathlib import Path

from lm.arcs import NULL_WORD
from lm.automaton import Automaton
from lm.classes.model import ClassModel
from lm.formats.kaldi import BACKOFF, EPSILON, kaldi_lines, read_symbols
from lm.model import LanguageModel
from lm.text.vocabulary import BEGIN_WORD, END
from vinsa_support.errors import StrPath, require
from vinsa_support.files.outputs import Output
from vinsa_support.files.text import write_text
from vinsa_support.type_checks import checks_types

MAX_DRAWN_ARCS = 5000


@checks_types
def write_openfst(model: LanguageModel, path: StrPath, *, symbols: StrPath | None = None) -> None:
    """Write costs (negative natural logs), and the symbol table to the same name with `.syms` added.

    Each line has its word twice, so `fstcompile --isymbols=S --osymbols=S` reads it. Null transitions, an n-gram's
    backoffs included, become epsilons. But a file named `G.fst.txt`, or any with `symbols`, is Kaldi's grammar: it is
    deterministic, and its backoffs read `#0`.

    Args:
        model: The language model.
        path: The file to write.
        symbols: Kaldi's `words.txt`. Words take its spelling, and those that it lacks are left out with a warning.
    """
    automaton = model.automaton()
    is_for_kaldi = symbols is not None or Path(path).name == "G.fst.txt"
    own_symbols = [EPSILON, *automaton.vocabulary, *([BACKOFF] if is_for_kaldi else [])]
    require(
        len(set(own_symbols)) == len(own_symbols),
        f"The words {EPSILON} and {BACKOFF} are OpenFst's own. Rename them in the text.",
    )
    numbers = {word: number for number, word in enumerate(own_symbols)} if symbols is None else read_symbols(symbols)
    lines = kaldi_lines(automaton, numbers) if is_for_kaldi else _plain_lines(automaton)
    table_path = path.with_ending(".syms") if isinstance(path, Output) else f"{os.fspath(path)}.syms"
    with write_text(path) as file, write_text(table_path) as table:
        table.writelines(f"{word}\t{number}\n" for word, number in numbers.items())
        file.writelines(f"{line}\n" for line in lines)


def _plain_lines(automaton: Automaton) -> Iterator[str]:
    spellings = [*automaton.vocabulary, EPSILON]
    final = automaton.state_count
    for state in sorted(range(final), key=lambda state: state != automaton.start_state):  # the start goes first
        for word, weight, target in automaton.arcs.leaving(state):
            symbol, target = (EPSILON, final) if word == END else (spellings[word], target)
            yield f"{state}\t{target}\t{symbol}\t{symbol}\t{0 - weight:.7g}"
    yield str(final)


@checks_types
def write_dot(model: LanguageModel, path: StrPath) -> None:
    """Draw a model for Graphviz.

    States show their histories; those that only null transitions reach are boxes. Classes stay unexpanded.

    Args:
        model: The language model.
        path: The file to write.
    """
    automaton = model.skeleton if isinstance(model, ClassModel) else model.automaton()
    message = f"The model has {automaton.arc_count:,} arcs; at most {MAX_DRAWN_ARCS:,} can be drawn. Use less text."
    require(automaton.arc_count <= MAX_DRAWN_ARCS, message)
    spellings = [*automaton.vocabulary, "ε"]
    lengths = automaton.history_lengths()
    histories = {automaton.start_state: [BEGIN_WORD]}
    entered_by_words = {automaton.start_state}
    lines = []
    reached = [automaton.start_state]
    for state in reached:
        for word, weight, target in automaton.arcs.leaving(state):
            label = dot_quoted(f"{spellings[word]} / {math.exp(weight):.3g}")
            style = ", style=dashed" if word == NULL_WORD else ""
            lines.append(f"{state} -> {'end' if word == END else target} [label={label}{style}]")
            if word > END:
                entered_by_words.add(target)
            if word != END and target not in histories:
                history = histories[state] if word == NULL_WORD else [*histories[state], spellings[word]]
                histories[target] = history[len(history) - int(lengths[target]) :] if lengths is not None else []
                reached.append(target)
    for state, history in histories.items():
        label = dot_quoted(str(state) if lengths is None else " ".join(history) or "ε")
        lines.append(f"{state} [label={label}, shape={'ellipse' if state in entered_by_words else 'box'}]")
    lines += [f"{automaton.start_state} [style=bold]", 'end [label="", shape=doublecircle]']
    with write_text(path) as file:
        file.write(dot_graph(lines))


def dot_graph(statements: list[str]) -> str:
    return "digraph {\n  rankdir=LR\n" + "".join(f"  {line}\n" for line in statements) + "}\n"


def dot_quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'
