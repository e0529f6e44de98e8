"""Kaldi's lexicon, topology and static decoding graph."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

from recipes.benchmarks.kaldi.shell import quoted, run
from vinsa_support.files.text import write_lines

SILENCE = "SIL"
Entries = Mapping[str, Sequence[Sequence[str]]]
_HALF = f"{math.log(2):.5f}"  # the cost of a silence between words, and of none


def write_lang(folder: Path, entries: Entries) -> list[str]:
    """Write the symbol tables, the topology and the lexicon, and return the phones. Silence is the first."""
    phones = [SILENCE, *sorted({phone for variants in entries.values() for each in variants for phone in each})]
    marked = list(_with_marks(entries))
    marks = [f"#{number}" for number in range(1 + max(mark for _, _, mark in marked))]
    write_lines(folder / "phones.txt", _numbered(["<eps>", *phones, *marks]))
    write_lines(folder / "words.txt", _numbered(["<eps>", *sorted(entries), "#0", "<s>", "</s>"]))
    write_lines(folder / "marks.int", (str(1 + len(phones) + number) for number in range(len(marks))))
    states = [
        f"<State> {state} <PdfClass> {state} <Transition> {state} 0.75 <Transition> {state + 1} 0.25 </State>"
        for state in range(3)
    ]
    numbers = [str(number + 1) for number in range(len(phones))]
    entry = ["<TopologyEntry>", "<ForPhones>", *numbers, "</ForPhones>", *states, "<State> 3 </State>"]
    write_lines(folder / "topo", ["<Topology>", *entry, "</TopologyEntry>", "</Topology>"])
    write_lines(folder / "sets.int", numbers)
    write_lines(folder / "roots.int", ["not-shared not-split 1", *(f"shared split {each}" for each in numbers[1:])])
    write_lines(folder / "L.txt", _lexicon_lines((word, sounds) for word, sounds, _ in marked))
    with_marks = ((word, [*sounds, f"#{mark}"] if mark else sounds) for word, sounds, mark in marked)
    write_lines(folder / "Lmarked.txt", [*_lexicon_lines(with_marks), "1 1 #0 #0"])
    compiled = "fstcompile --isymbols=phones.txt --osymbols=words.txt"
    for name in "L", "Lmarked":
        run(folder, f"{compiled} {name}.txt | fstarcsort --sort_type=olabel > {name}.fst")
    return phones


def grammar_script(arpa: Path) -> str:
    return f"arpa2fst --max-arpa-warnings=0 --disambig-symbol='#0' --read-symbol-table=words.txt {quoted(arpa)} G.fst\n"


def lexicon_script() -> str:
    """Return the steps that join the lexicon to `G.fst`."""
    return """fsttablecompose Lmarked.fst G.fst | fstdeterminizestar --use-log=true | fstminimizeencoded |
        fstpushspecial | fstarcsort --sort_type=ilabel > LG.fst
    """


def graph_script(model: str, is_monophone: bool = False, transition_scale: float = 1, loop_scale: float = 0.1) -> str:
    """Return the steps that make `MODEL.HCLG` from `LG.fst`."""
    context = "--context-size=1 --central-position=0" if is_monophone else ""
    return f"""fstcomposecontext {context} --read-disambig-syms=marks.int --write-disambig-syms=ilabel-marks.int \
        ilabels LG.fst | fstarcsort --sort_type=ilabel > CLG.fst
    make-h-transducer --disambig-syms-out=h-marks.int --transition-scale={transition_scale} ilabels {model}.tree \
        {model}.mdl > H.fst
    fsttablecompose H.fst CLG.fst | fstdeterminizestar --use-log=true | fstrmsymbols h-marks.int | fstrmepslocal |
        fstminimizeencoded | add-self-loops --self-loop-scale={loop_scale} --reorder=true {model}.mdl |
        fstconvert --fst_type=const > {model}.HCLG
    """


def _numbered(symbols: Sequence[str]) -> Iterator[str]:
    return (f"{symbol} {number}" for number, symbol in enumerate(symbols))


def _with_marks(entries: Entries) -> Iterator[tuple[str, Sequence[str], int]]:
    """Yield each pronunciation with the number of the mark that tells it from its homophones and longer words."""
    listed = [(word, tuple(sounds)) for word, variants in entries.items() for sounds in variants]
    counts = Counter(sounds for _, sounds in listed)
    prefixes = {sounds[:stop] for sounds in counts for stop in range(1, len(sounds))}
    used = Counter[tuple[str, ...]]()
    for word, sounds in listed:
        if counts[sounds] > 1 or sounds in prefixes:
            used[sounds] += 1
        yield word, sounds, used[sounds]


def _lexicon_lines(listed: Iterable[tuple[str, Sequence[str]]]) -> Iterator[str]:
    """Yield a transducer in which words start from state 1, and lead back there directly or by the silence of 2."""
    yield f"0 1 <eps> <eps> {_HALF}"
    yield f"0 2 <eps> <eps> {_HALF}"
    yield f"2 1 {SILENCE} <eps>"
    last_state = 2
    for word, sounds in listed:
        state = 1
        output = word
        for sound in sounds[:-1]:
            last_state += 1
            yield f"{state} {last_state} {sound} {output}"
            state = last_state
            output = "<eps>"
        yield f"{state} 1 {sounds[-1]} {output} {_HALF}"
        yield f"{state} 2 {sounds[-1]} {output} {_HALF}"
    yield "1"
