"""Draws the search network of a tiny bigram. Run: python -m recipes.network_picture > docs/plots/network.svg"""

from collections.abc import Iterator

import lm
from vinsa import pronounce
from vinsa_support.errors import collecting_warnings

_TEXT = ["go home", "go north", "go now"]
_SHOWN = {"go": "go", "<s>": "the start", "": "no history"}
_COLUMN = 74
_ROW = 34
_LEFT = 150
_STYLE = """<style>text{font:13px sans-serif;text-anchor:middle;dominant-baseline:central}.end{text-anchor:start}
line,path{stroke:#444;fill:none;marker-end:url(#tip)}.backoff{stroke:#b3261e;stroke-dasharray:5 4}
circle{fill:#fff;stroke:#444}.state{fill:#e3ecfa;stroke:#2456a6}</style><rect width="100%" height="100%" fill="#fff"/>
<marker id="tip" refX="7" refY="3" markerWidth="8" markerHeight="6" orient="auto">
<polygon points="0,0 7,3 0,6"/></marker>"""


def tree(words: dict[str, float], top: int) -> Iterator[str]:
    """Yield the prefix tree of a state's words, with a row for each word."""
    spoken = sorted((tuple(variants[0]), word) for word, variants in pronounce(list(words)).items())
    rows: dict[tuple[str, ...], int] = {(): top}
    for row, (phones, word) in enumerate(spoken):
        y = top + row * _ROW
        for length in range(1, len(phones) + 1):
            if rows.setdefault(phones[:length], y) == y:
                x = _LEFT + length * _COLUMN
                yield f'<line x1="{x - _COLUMN + 15}" y1="{rows[phones[: length - 1]]}" x2="{x - 16}" y2="{y}"/>'
                yield f'<circle cx="{x}" cy="{y}" r="15"/><text x="{x}" y="{y}">{phones[length - 1]}</text>'
        label = f"{word}: log P = {words[word]:.2f}, on to the state after “{word}”"
        yield f'<text class="end" x="{_LEFT + len(phones) * _COLUMN + 24}" y="{y}">{label}</text>'


def drawing() -> Iterator[str]:
    with collecting_warnings():
        model = lm.train(_TEXT, order=2, method="witten-bell").automaton()
    arcs = model.arcs
    states = {"<s>": model.start_state, "go": model.step(model.start_state, "go")[1], "": 0}
    words = {}
    for name, state in states.items():
        listed = range(arcs.first[state], arcs.first[state + 1])
        weights = {model.vocabulary.words[arcs.word[arc]]: float(arcs.weight[arc]) for arc in listed}
        words[name] = {word: weight for word, weight in weights.items() if not word.startswith("<")}
    tops = {}
    height = 30
    for name in states:
        tops[name] = height
        height += _ROW * len(words[name]) + 30
    yield f'<svg xmlns="http://www.w3.org/2000/svg" width="840" height="{height - 30}">{_STYLE}'
    for number, (name, state) in enumerate(states.items()):
        y = tops[name]
        yield f'<rect class="state" x="{_LEFT - 75}" y="{y - 14}" width="90" height="28" rx="6"/>'
        yield f'<text x="{_LEFT - 30}" y="{y}">{_SHOWN[name]}</text>'
        yield from tree(words[name], y)
        if name:
            x = 30 * number
            yield f'<path class="backoff" d="M{_LEFT - 75},{y} C{x},{y} {x},{tops[""]} {_LEFT - 76},{tops[""]}"/>'
            yield f'<text x="{_LEFT - 30}" y="{y + 28}" fill="#b3261e">backoff {arcs.backoff_weight[state]:.2f}</text>'
    yield "</svg>"


if __name__ == "__main__":
    print(*drawing(), sep="\n")
