"""The search on the neural model's scores, beside flashlight-text with the same lexicon and trigram. One core."""

import argparse
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import soundfile

import lm
from acoustic.neural.hama_model import HamaModel
from recipes.benchmarks.charts import Panel, Point, save_chart
from recipes.benchmarks.flashlight_peer import Flashlight
from recipes.benchmarks.measure import spelled_out
from recipes.script import run_script
from vinsa import Recognizer, SearchOptions, english_lm, read_transcripts, word_errors
from vinsa.corpora.utterance import Utterance
from vinsa.families.ctc import CtcFamily
from vinsa.models.lexicon_builder import words_by_frequency
from vinsa_support.files.text import read_table
from vinsa_support.parallel.threads import map_in_threads
from vinsa_support.plain_tables import table_lines

OURS = {
    "fast": SearchOptions.preset("fast"),
    "default": SearchOptions(),
    "accurate": SearchOptions.preset("accurate"),
    "default, no lattice": SearchOptions(lattice_beam=0),
}
THEIRS = {"10": (10, 5, 10.0), "narrow": (50, 10, 15.0), "wide": (500, 20, 25.0)}  # beam, tokens and threshold


def stored_scores(data: Path, model: HamaModel, folder: Path) -> Path:
    """The network takes far longer than either search, so its scores are kept."""
    path = folder / f"{data.parent.name}-{data.name}.npz"
    if not path.is_file():
        paths = read_table(data / "wav.scp")
        audio = (soundfile.read(data / path, dtype="float32")[0] for path in paths.values())
        folder.mkdir(parents=True, exist_ok=True)
        np.savez(path, **dict(zip(paths, map_in_threads(model.score, audio, None), strict=True)))  # type: ignore[arg-type]
    return path


def measured(decode: Callable[[], dict[str, str]], data: Path, seconds: float, label: str) -> Point:
    started = time.process_time()
    heard = decode()
    cpu = time.process_time() - started
    said = {key: spelled_out(text) for key, text in read_transcripts(data).items()}
    return Point(cpu / seconds, word_errors(said, {key: spelled_out(text) for key, text in heard.items()}).wer, label)


def our_texts(recognizer: Recognizer, scores: dict[str, np.ndarray]) -> dict[str, str]:
    utterances = [Utterance(id=key, source=key, data=array, member=(key, None)) for key, array in scores.items()]
    return {result.id: getattr(result, "text", "") for result in recognizer.transcribe_all(utterances, jobs=1)}


def their_texts(peer: Flashlight, decoder: object, prepared: dict[str, np.ndarray]) -> dict[str, str]:
    return {key: peer.text(decoder, array) for key, array in prepared.items()}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="+", help="Kaldi data folders of 16 kHz audio")
    parser.add_argument("--scores", type=Path, default=Path("build/scores"), help="where to keep the network's scores")
    parser.add_argument("-o", "--output", type=Path, help="an SVG plot")
    arguments = parser.parse_args()
    model = HamaModel()
    general = english_lm()
    family = CtcFamily(model)
    words = list(words_by_frequency(general))
    with tempfile.TemporaryDirectory() as folder:
        arpa = Path(folder, "general.arpa")
        lm.save(general, arpa)
        peer = Flashlight(
            family.speller(family.lexicon(None, {}), words), [word for word in words if word[0] != "<"], arpa
        )
    weights = (model.search_settings["lm_weight"], model.search_settings["word_penalty"])
    panels = []
    for data in arguments.data:
        scores = dict(np.load(stored_scores(data, model, arguments.scores)))
        seconds = sum(map(len, scores.values())) * model.frame_seconds
        prepared = {k: peer.prepared(s) for k, s in scores.items()}
        curves: dict[str, list[Point]] = {"Vinsa": [], "flashlight": []}
        for label, options in OURS.items():
            recognizer = Recognizer(general, model=model, options=options)
            our_texts(recognizer, dict([next(iter(scores.items()))]))  # loads the compiled code
            curves["Vinsa"].append(measured(partial(our_texts, recognizer, scores), data, seconds, label))
        for label, settings in THEIRS.items():
            decode = partial(their_texts, peer, peer.decoder(*settings, *weights), prepared)
            curves["flashlight"].append(measured(decode, data, seconds, label))
        rows = [
            [f"{name} {point.label}", f"{point.y:.2f}", f"{point.x:.5f}"]
            for name, points in curves.items()
            for point in points
        ]
        print(*table_lines([str(data), "WER %", "CPU / audio"], rows), sep="\n")
        curves["Vinsa"].pop()
        panels.append(Panel(f"CPU / audio, {data.parent.name}", "WER %", curves))
    if arguments.output:
        save_chart(arguments.output, [panels])


if __name__ == "__main__":
    run_script(main)
