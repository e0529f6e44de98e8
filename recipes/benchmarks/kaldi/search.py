"""The search alone, on the same state scores: Kaldi's static graph beside one pass, and what a new LM costs in each.

The scores are those of Kaldi's triphones, so `kaldi-librispeech` must have run in the same work folder.
"""

import shutil
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

import lm
from acoustic.audio.segments import Clock
from decoder.passes.first_pass import FirstPass
from decoder.passes.hypothesis import Hypothesis
from recipes.atis_classes import slot_classes
from recipes.benchmarks.bench import Bench, Table
from recipes.benchmarks.kaldi.chart import save_chart
from recipes.benchmarks.kaldi.graphs import grammar_script, graph_script, lexicon_script, write_lang
from recipes.benchmarks.kaldi.recipe import Recipe
from recipes.benchmarks.kaldi.scores import KaldiStates, read_matrices
from recipes.benchmarks.kaldi.shell import cpu_seconds, run
from recipes.benchmarks.kaldi.training import entries_of
from recipes.benchmarks.measure import CLIP, VINSA, measure
from vinsa import Recognizer, read_transcripts, word_errors
from vinsa.models.defaults import default_dictionary
from vinsa.tuning.grid import best_weights, error_grid
from vinsa_support.errors import collecting_warnings, require
from vinsa_support.own_source import SOURCE_ROOT

_KALDI_BEAMS = (7, 500), (9, 1500), (11, 4000), (13, 7000)  # in units of the LM's scores, with the most active states
_OUR_BEAMS = (7, 300), (9, 750), (11, 1500), (13, 4000)
_USUAL_WEIGHT = 14.0
_GENERAL_NGRAMS = 600_000
_FLAT_GRAPH = graph_script(
    "tri", transition_scale=0, loop_scale=0
)  # so that neither side's transitions favour any path


class Case(NamedTuple):
    name: str
    arpa: Path
    dev: Path
    test: Path


def search(bench: Bench) -> list[Table]:
    trained = bench.folder("librispeech")
    require((trained / "tri.mdl").is_file(), "Run kaldi-librispeech first, which trains the model.")
    general = bench.folder("kaldi-search") / "general.arpa"
    lm.save(lm.prune(lm.train(bench.corpora / "novels" / "train.txt.gz"), size=_GENERAL_NGRAMS), general)
    cases = [
        Case("ATIS", bench.atis_lm, bench.atis_speech("dev", 8), bench.atis_speech("test", 8)),
        Case("General", general, bench.sample("arctic/dev", 2), bench.sample("arctic/test", 2)),
    ]
    changes: list[list[object]] = []
    points: list[list[object]] = []
    for case in cases:
        folder = bench.folder(f"kaldi-search/{case.name}")
        for name in "tri.mdl", "tri.tree":
            shutil.copy(trained / name, folder)
        phones = _write_lexicon(folder, case.arpa)
        recipe = Recipe(folder)
        for name, data in ("dev", case.dev), ("test", case.test):
            recipe.add_set(name, data)
            run(folder, f"gmm-compute-likes tri.mdl ark:{name}/deltas ark:{name}/scores")
        changes += _changing(folder, case)
        points += [[case.name, "Kaldi", *point] for point in _kaldi_points(recipe, case)]
        points += [[case.name, "Vinsa", *point] for point in _our_points(KaldiStates(folder, phones), folder, case)]
    save_chart(points, SOURCE_ROOT / "docs" / "plots" / "kaldi-search.svg")
    return [
        Table("kaldi-search", ["LM", "Search", "Beam", "WER %", "CPU / audio"], points),
        Table("kaldi-change", ["LM", "Decoder", "Seconds", "Peak MB", "MB on disk"], changes),
        Table("kaldi-graphs", ["Model", "WER % in Kaldi"], list(_exported(bench, cases[0]))),
    ]


def _write_lexicon(folder: Path, arpa: Path) -> list[str]:
    """Write the lexicon of an LM. A word for each phone keeps the phones' numbers those of the trained model."""
    dictionary = default_dictionary()
    spare = {f"_{phone}": [[phone]] for phone in dictionary.phone_names}
    return write_lang(folder, entries_of(dictionary, lm.load(arpa).vocabulary) | spare)


def _changing(folder: Path, case: Case) -> list[list[object]]:
    """Return the costs from an ARPA file to a first result. Kaldi's peak is that of its largest single program."""
    first = 'latgen-faster-mapped tri.mdl tri.HCLG "ark:subset-feats --n=1 ark:test/scores ark:-|" ark:first'
    (folder / "change.sh").write_text(grammar_script(case.arpa) + lexicon_script() + _FLAT_GRAPH + first)
    seconds, kilobytes = run(folder, "command time -f '%e %M' -o cost bash -e change.sh; cat cost").split()[-2:]
    disk = (folder / "tri.HCLG").stat().st_size / 1e6
    measure([*VINSA, "decode", CLIP, "--lm", case.arpa])
    unseen = Path(shutil.copy(case.arpa, folder / "new.arpa"))
    with unseen.open("a") as file:  # so that no cache knows it
        file.write("\n" * (time.time_ns() % 1000))
    ours = measure([*VINSA, "decode", CLIP, "--lm", unseen])
    return [
        [case.name, "Kaldi", seconds, round(int(kilobytes) * 1024 / 1e6), f"{disk:.0f}"],
        [case.name, "Vinsa", f"{ours.wall_seconds:.2f}", round(ours.peak_megabytes), "none needed"],
    ]


def _lattices(recipe: Recipe, name: str, weight: float, beam: float, most: int) -> float:
    """Decode a set, and return the CPU time without that of loading the graph."""
    options = f"--acoustic-scale={1 / weight} --beam={beam} --max-active={most} --lattice-beam=4 --allow-partial=true"
    times = []
    for scores in "/dev/null", f"{name}/scores":
        started = cpu_seconds()
        run(recipe.folder, f"latgen-faster-mapped {options} tri.mdl tri.HCLG ark:{scores} ark:{name}/lattices || true")
        times.append(cpu_seconds() - started)
    return times[1] - times[0]


def _kaldi_points(
    recipe: Recipe, case: Case, beams: tuple[tuple[int, int], ...] = _KALDI_BEAMS
) -> Iterator[list[object]]:
    _lattices(recipe, "dev", _USUAL_WEIGHT, *_KALDI_BEAMS[-1])
    weights = recipe.best_weights("dev/lattices", read_transcripts(case.dev))
    seconds = sum(map(len, read_matrices(recipe.folder / "test" / "scores").values())) / 100
    for beam, most in beams:
        cpu = _lattices(recipe, "test", weights[0], beam, most)
        yield [beam, f"{recipe.wer('test/lattices', read_transcripts(case.test), weights):.1f}", f"{cpu / seconds:.4f}"]


def _our_points(model: KaldiStates, folder: Path, case: Case) -> Iterator[list[object]]:
    with collecting_warnings():
        first_pass = Recognizer(case.arpa, model=model, silence_penalty=0.0).pipeline.first_pass
    dev, test = (read_matrices(folder / name / "scores") for name in ("dev", "test"))

    def searching(weight: float, penalty: float, beam: float, most: int) -> FirstPass:
        changes = {"lm_weight": weight, "word_penalty": penalty, "beam": beam * weight, "lattice_beam": 4 * weight}
        return first_pass.with_options(replace(first_pass.options, max_active=most, **changes))

    def decoded(searcher: FirstPass, scores: dict[str, np.ndarray]) -> dict[str, Hypothesis]:
        return {key: searcher.decode([frames].__iter__, Clock()) for key, frames in scores.items()}

    found = decoded(searching(_USUAL_WEIGHT, 0.0, *_OUR_BEAMS[-1]), dev)
    best = best_weights(error_grid({key: each.lattice for key, each in found.items()}, read_transcripts(case.dev)))
    for beam, most in _OUR_BEAMS:
        searcher = searching(best.lm_weight, best.word_penalty, beam, most)
        started = time.process_time()
        heard = {key: [word.word for word in each.words] for key, each in decoded(searcher, test).items()}
        cpu = (time.process_time() - started) / (sum(map(len, test.values())) / 100)
        yield [beam, f"{word_errors(read_transcripts(case.test), heard).wer:.1f}", f"{cpu:.4f}"]


def _exported(bench: Bench, case: Case) -> Iterator[list[object]]:
    """Decode in Kaldi with graphs that `lm convert` writes."""
    folder = bench.folder(f"kaldi-search/{case.name}")
    text = bench.corpora / "atis" / "train.txt"
    classes = slot_classes(text.with_suffix(".iob"))
    models = {
        "Trigram": lm.load(case.arpa),
        "VNSA": lm.train(text, method="vnsa"),
        "Class VNSA": lm.train(text, method="vnsa", classes=classes),
    }
    compiling = "fstcompile --isymbols=words.txt --osymbols=words.txt G.fst.txt | fstarcsort > G.fst\n"
    for name, model in models.items():
        with collecting_warnings():
            lm.write_openfst(model, folder / "G.fst.txt", symbols=folder / "words.txt")
        run(folder, compiling + lexicon_script() + _FLAT_GRAPH)
        ((_, wer, _),) = _kaldi_points(Recipe(folder), case, _KALDI_BEAMS[-1:])
        yield [name, wer]
