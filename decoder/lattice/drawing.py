"""A lattice as a graph for Graphviz."""

from decoder.lattice.graph import Lattice
from lm.formats.graphs import dot_graph, dot_quoted
from vinsa_support.errors import require

MAX_DRAWN_EDGES = 2000


def format_dot(lattice: Lattice) -> str:
    """Return a drawing with the time at each node, the posterior of each word, and the best path in bold."""
    edges = lattice.edges
    problem = f"The lattice has {len(edges.source):,} edges; at most {MAX_DRAWN_EDGES:,} can be drawn."
    require(len(edges.source) <= MAX_DRAWN_EDGES, f"{problem} Draw `lattice.pruned(beam)` with a narrow beam.")
    spellings = [*lattice.words, "</s>", "(pause)"]
    best = set(lattice.best_edges().tolist())
    lines = [f'{node} [label="{time:.2f}"]' for node, time in enumerate(lattice.times)]
    for edge, posterior in enumerate(lattice.posteriors()):
        label = dot_quoted(f"{spellings[edges.label[edge]]} / {posterior:.2g}")
        style = "bold" if edge in best else "solid"
        lines.append(f"{edges.source[edge]} -> {edges.target[edge]} [label={label}, style={style}]")
    return dot_graph(lines)
