"""Training acoustic models with Kaldi and with Vinsa, on the same audio, dictionary and LM."""

import shutil
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple
from unittest.mock import patch

import numpy as np

import lm
from acoustic.gmm.model import GaussianModel
from acoustic.training.schedule import Iteration, iterate
from decoder.dictionary import Dictionary, read_dictionary
from recipes.benchmarks.bench import Bench, Table
from recipes.benchmarks.data_folders import chosen_utterances
from recipes.benchmarks.kaldi.graphs import grammar_script, lexicon_script, write_lang
from recipes.benchmarks.kaldi.recipe import Recipe
from recipes.benchmarks.kaldi.shell import cpu_seconds, run
from vinsa import Recognizer, Transcript, read_transcripts, train_model, tune, word_errors
from vinsa.models.defaults import default_dictionary
from vinsa.models.loading import load_guesser
from vinsa_support.files.text import read_table, write_lines

_STAGE_NAMES = "Monophones", "Triphones", "LDA and MLLT", "SAT", "SAT, adapted to each speaker"
_HEADINGS = ["Stage", "Kaldi WER %", "Vinsa", "Kaldi CPU s", "Vinsa", "Kaldi Gaussians", "Vinsa"]


class Task(NamedTuple):
    train: Path
    dev: Path
    test: Path
    dictionary: Path
    arpa: Path
    leaves: int  # these two are Kaldi's sizes; Vinsa chooses its own
    gaussians: int


class Stage(NamedTuple):
    wer: float
    cpu_seconds: float  # of training, so far
    gaussians: int


def an4(bench: Bench) -> list[Table]:
    """Every tenth speaker of the training set is held out as the dev set."""
    source = bench.corpora / "an4"
    speakers = read_table(source / "train" / "utt2spk")
    held_out = sorted(set(speakers.values()))[::10]
    train = chosen_utterances([source / "train"], bench.folder("an4-train"), lambda key: speakers[key] not in held_out)
    dev = chosen_utterances([source / "train"], bench.folder("an4-dev"), lambda key: speakers[key] in held_out)
    arpa = bench.folder("an4") / "lm.arpa"
    lm.save(lm.load(source / "an4.lm"), arpa)
    task = Task(train, dev, source / "test", source / "an4.dic", arpa, leaves=400, gaussians=3000)
    return [_compared("kaldi-an4", task, bench.folder("an4"))]


def librispeech_task(bench: Bench) -> Task:
    """All of the LibriSpeech sets are trained on, and ARCTIC is decoded with a bigram of the novels."""
    folder = bench.folder("librispeech")
    parts = [bench.corpora / "librispeech" / part for part in ("dev", "test")]
    train = chosen_utterances(parts, bench.folder("librispeech-train"), lambda key: True)
    novels = bench.corpora / "novels" / "train.txt.gz"
    known = default_dictionary()
    words = [word for word in lm.select_vocabulary(novels)[:12_000] if known.pronunciations(word)]
    lm.save(lm.prune(lm.train(novels, order=2, vocabulary=words), size=150_000), folder / "lm.arpa")
    spoken = {word for text in read_transcripts(train).values() for word in text.split()}
    guesser = load_guesser(None)
    lines = (
        " ".join([word, *phones])
        for word in sorted({*words, *spoken})
        for phones in known.pronunciations(word) or [guesser.guess(word)]
    )
    write_lines(folder / "words.dic", lines)
    dev, test = (bench.sample(f"arctic/{part}", 1) for part in ("dev", "test"))
    return Task(train, dev, test, folder / "words.dic", folder / "lm.arpa", leaves=700, gaussians=7000)


def librispeech(bench: Bench) -> list[Table]:
    return [_compared("kaldi-librispeech", librispeech_task(bench), bench.folder("librispeech"))]


def entries_of(dictionary: Dictionary, words: Iterable[str]) -> dict[str, Any]:
    return {word: found for word in words if (found := dictionary.pronunciations(word)) and word[0] != "<"}


def kaldi_recipe(task: Task, folder: Path) -> Recipe:
    dictionary = read_dictionary(task.dictionary)
    spoken = {word for text in read_transcripts(task.train).values() for word in text.split()}
    write_lang(folder, entries_of(dictionary, {*spoken, *lm.load(task.arpa).vocabulary}))
    return Recipe(folder)


def _compared(name: str, task: Task, folder: Path) -> Table:
    rows = []
    for stage, theirs, ours in zip(_STAGE_NAMES, list(_kaldi(task, folder)), _vinsa(task, folder), strict=True):
        times = f"{theirs.cpu_seconds:.0f}", f"{ours.cpu_seconds:.0f}"
        rows.append([stage, f"{theirs.wer:.1f}", f"{ours.wer:.1f}", *times, theirs.gaussians, ours.gaussians])
    return Table(name, _HEADINGS, rows)


def _kaldi(task: Task, folder: Path) -> Iterator[Stage]:
    recipe = kaldi_recipe(task, folder)
    started = cpu_seconds()
    recipe.add_set("train", task.train)
    times = {stage: cpu_seconds() - started for stage in recipe.train(task.leaves, task.gaussians)}
    recipe.add_set("dev", task.dev)
    recipe.add_set("test", task.test)
    run(folder, grammar_script(task.arpa) + lexicon_script())

    def scored(stage: str, dev_lattices: str, test_lattices: str) -> Stage:
        weights = recipe.best_weights(dev_lattices, read_transcripts(task.dev))
        return Stage(
            recipe.wer(test_lattices, read_transcripts(task.test), weights), times[stage], recipe.gaussians(stage)
        )

    for stage in times:
        recipe.make_graph(stage)
        yield scored(stage, recipe.lattices(stage, "dev"), recipe.lattices(stage, "test"))
    yield scored("sat", recipe.adapted_lattices("dev"), recipe.adapted_lattices("test"))


def _vinsa(task: Task, folder: Path) -> Iterator[Stage]:
    before: list[tuple[Iteration, GaussianModel, float]] = []  # each iteration, with the model and the time before it

    def noted(model: GaussianModel, iteration: Iteration, *rest: Any) -> Any:
        before.append((iteration, model, cpu_seconds() - started))
        return iterate(model, iteration, *rest)

    shutil.rmtree(folder / "vinsa", ignore_errors=True)
    started = cpu_seconds()
    with patch("vinsa.training.train.iterate", noted):
        final = train_model(task.train, task.dictionary, folder / "vinsa", jobs=1)
    whole = cpu_seconds() - started
    names = [iteration.stage for iteration, _, _ in before]
    ends = names.index("first triphones") - 1, names.index("LDA"), names.index("speaker-adaptive training")
    for _, model, seconds in map(before.__getitem__, ends):
        yield _tested(task, replace(model, dictionary=task.dictionary), seconds)
    yield _tested(task, final, whole)
    yield _tested(task, final, whole, adapt=True)


def _tested(task: Task, model: GaussianModel, seconds: float, adapt: bool = False) -> Stage:
    options: dict[str, Any] = {"lm": task.arpa, "model": model, "adapt": adapt}
    options.update(tune(task.dev, jobs=1, **options).settings)
    results = Recognizer(**options).transcribe_all(task.test, jobs=1)
    heard = {result.id: result.text for result in results if isinstance(result, Transcript)}
    wer = word_errors(read_transcripts(task.test), heard).wer
    return Stage(wer, seconds, int(np.count_nonzero(model.mixtures.weights)))
