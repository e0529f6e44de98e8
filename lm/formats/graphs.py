"""An automaton as a graph: a Graphviz drawing, or an acceptor in OpenFst's text format."""

import math
import os
from collections.abc import Iterator

from lm.arcs import NO_STATE, NULL_WORD
from lm.automaton import Automaton
from lm.classes.model import ClassModel
from lm.model import LanguageModel
from lm.text.vocabulary import BEGIN, BEGIN_WORD, END
from vinsa_support.errors import StrPath, require
from vinsa_support.files.text import write_text
from vinsa_support.type_checks import checks_types

MAX_DRAWN_ARCS = 5000
_EPSILON = "<eps>"


@checks_types
def write_openfst(model: LanguageModel, path: StrPath) -> None:
    """Write costs (negative natural logs), and the symbol table to the same name with `.syms` added.

    Each line has its word twice, so `fstcompile --isymbols=S --osymbols=S` reads it. Null transitions,
    an n-gram's backoffs included, become epsilons.

    Args:
        model: The language model.
        path: The file to write.
    """
    automaton = model.automaton()
    symbols = [*automaton.vocabulary, _EPSILON]
    final = automaton.state_count
    require(_EPSILON not in automaton.vocabulary, f"The word {_EPSILON} is OpenFst's own. Rename it in the text.")
    with write_text(path) as file, write_text(f"{os.fspath(path)}.syms") as table:
        table.writelines(f"{word}\t{number}\n" for number, word in enumerate([_EPSILON, *automaton.vocabulary]))
        for state in sorted(range(final), key=lambda state: state != automaton.start_state):  # the start goes first
            for word, weight, target in _transitions(automaton, state):
                symbol, target = (_EPSILON, final) if word == END else (symbols[word], target)
                file.write(f"{state}\t{target}\t{symbol}\t{symbol}\t{0 - weight:.7g}\n")
        file.write(f"{final}\n")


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
        for word, weight, target in _transitions(automaton, state):
            label = _quoted(f"{spellings[word]} / {math.exp(weight):.3g}")
            style = ", style=dashed" if word == NULL_WORD else ""
            lines.append(f"{state} -> {'end' if word == END else target} [label={label}{style}]")
            if word > END:
                entered_by_words.add(target)
            if word != END and target not in histories:
                history = histories[state] if word == NULL_WORD else [*histories[state], spellings[word]]
                histories[target] = history[len(history) - int(lengths[target]) :] if lengths is not None else []
                reached.append(target)
    for state, history in histories.items():
        label = _quoted(str(state) if lengths is None else " ".join(history) or "ε")
        lines.append(f"{state} [label={label}, shape={'ellipse' if state in entered_by_words else 'box'}]")
    lines += [f"{automaton.start_state} [style=bold]", 'end [label="", shape=doublecircle]']
    with write_text(path) as file:
        file.write("digraph {\n  rankdir=LR\n" + "".join(f"  {line}\n" for line in lines) + "}\n")


def _transitions(automaton: Automaton, state: int) -> Iterator[tuple[int, float, int]]:
    arcs = automaton.arcs
    state_arcs = slice(arcs.first[state], arcs.first[state + 1])
    found = list(
        zip(
            arcs.word[state_arcs].tolist(),
            arcs.weight[state_arcs].tolist(),
            arcs.target[state_arcs].tolist(),
            strict=True,
        )
    )
    if arcs.backoff[state] != NO_STATE:
        found.append((NULL_WORD, float(arcs.backoff_weight[state]), int(arcs.backoff[state])))
    return (arc for arc in found if arc[0] != BEGIN and arc[1] > -math.inf)


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'
