"""From a recipe's systems to the steps that measure them. Only dev data reaches the steps that tune."""

from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from decoder.wer.score import spoken_words
from lm.adaptive.cache import DEFAULT_CACHES, Cache, named_caches
from lm.building.options import TrainOptions
from vinsa.ablation import tasks
from vinsa.ablation.recipe import RESCORING_KEYS, SEARCH_KEYS, TRAINING_KEYS, Recipe, System
from vinsa.ablation.steps import Step, Work
from vinsa.corpora.finding import find_utterances
from vinsa.corpora.transcripts import read_references
from vinsa.corpora.utterance import Utterance
from vinsa.recognition.sessions import SessionPlan
from vinsa.results import Failure
from vinsa_support.errors import FileError, some_of
from vinsa_support.tables import read_table
from vinsa_support.text import write_lines

_PARTS = 4  # a set is decoded in this many steps, so that one system can use several cores
_WEIGHTS = {"lm_weight", "word_penalty"}


class Planned(NamedTuple):
    model: Step | Path | str
    text: Step
    dev_lattices: list[Step]
    test_lattices: list[Step]
    references: dict[str, str]
    tuned: Step | None = None  # weights for choosing from the test lattices


def plan_recipe(recipe: Recipe, work: Work) -> dict[str, Planned]:
    planned: dict[str, Planned] = {}
    for name, system in recipe.systems.items():
        model = _model(system, planned, work)
        text = work.step(tasks.measure_text, model=model, text=_text(system, "test", work))
        if not system.uses_audio:
            planned[name] = Planned(model, text, [], [], {})
            continue
        first_pass = planned.get(system.get("first_pass"))
        dev = []
        tuned = None
        if system.get("dev_audio"):
            dev = _recognition(system, "dev_audio", model, first_pass and first_pass.dev_lattices, None, work)
            if system.get("tune", not system.chosen(_WEIGHTS)):
                tuned = work.step(
                    tasks.tune,
                    parts=dev,
                    references=_references(system, "dev_audio"),
                    spellings=system.get("replace", {}),
                )
        test = _recognition(system, "test_audio", model, first_pass and first_pass.test_lattices, tuned, work)
        planned[name] = Planned(model, text, dev, test, _references(system, "test_audio"), tuned)
    return planned


def _model(system: System, earlier: dict[str, Planned], work: Work) -> Step | Path | str:
    models = [earlier[name].model if name in earlier else name for name in system.get("mix", [])]
    if system.get("lm"):
        models = [system.get("lm")]
    elif not models:
        # Defaults are spelled out, so that naming one, or a change to one, is seen in the hash.
        settings = asdict(TrainOptions(**system.chosen(TRAINING_KEYS)))
        if settings["method"] in ("pos-cache", "retrieval"):
            settings["dev"] = _text(system, "dev", work)
        models = [work.step(tasks.train, text=system.get("train"), settings=settings)]
    caches = named_caches(system.get("caches", []), system.get("window", Cache.window), system.get("half_life"))
    caches = caches or list(DEFAULT_CACHES if system.get("cache") else ())
    if len(models) == 1 and not caches and not system.get("one_pass"):
        return models[0]
    mixing: dict[str, Any] = system.chosen({"weights", "schedule", "merge", "one_pass"})
    if "weights" not in mixing and "schedule" not in mixing:
        mixing["dev"] = _text(system, "dev", work)
    return work.step(tasks.mix, models=models, caches=caches, settings=mixing)


def _text(system: System, which: str, work: Work) -> Step | Path | None:
    """The text as given, else the transcripts of the audio with a document for each session."""
    if system.get(which) or not (system.uses_audio and system.get(f"{which}_audio")):
        return system.get(which)
    utterances = _utterances(system.get(f"{which}_audio"))
    said = read_references(system.get(f"{which}_audio"))
    listed = read_table(system.get("sessions")) if system.get("sessions") else {}
    sessions = groupby(utterances, lambda utterance: listed.get(utterance.id) or utterance.speaker or utterance.id)
    lines = [
        line
        for _, session in sessions
        for line in [*(said[utterance.id] for utterance in session if said[utterance.id]), ""]
    ]
    return work.step(write_lines, lines=lines)


def _recognition(
    system: System, which: str, model: Step | Path | str, lattices: list[Step] | None, tuned: Step | None, work: Work
) -> list[Step]:
    folder = system.get(which)
    if lattices:
        plan = SessionPlan(
            sessions=read_table(system.get("sessions")) if system.get("sessions") else None,
            references=read_references(folder) if system.get("supervised") else {},
            dialogue_states=read_table(system.get("dialogue_states")) if system.get("dialogue_states") else {},
        )
        return [
            work.step(
                tasks.rescore,
                parts=lattices,
                model=model,
                plan=plan,
                settings=system.chosen(_WEIGHTS | RESCORING_KEYS),
                tuned=tuned,
            )
        ]
    listed = [repr(utterance) for utterance in _utterances(folder)]  # a file that is added is one that no step has read
    arguments = {
        "acoustic": system.chosen({"model", "dictionary", "tokens", "blank", "separator", "frame_seconds"}),
        "options": system.chosen(SEARCH_KEYS),
    }
    return [
        work.step(tasks.decode, listed, audio=str(folder), part=[part, _PARTS], model=model, **arguments)
        for part in range(_PARTS)
    ]


def _utterances(folder: Path) -> list[Utterance]:
    found = find_utterances(folder)
    said = read_references(folder)
    for failure in (item for item in found if isinstance(item, Failure)):
        raise failure.error
    if missing := [item.id for item in found if item.id not in said]:
        raise FileError(folder, f"it has no transcript of {some_of(missing)}", "Add them, or remove their audio")
    return [item for item in found if isinstance(item, Utterance)]


def _references(system: System, which: str) -> dict[str, str]:
    said = read_references(system.get(which))
    spellings = system.get("replace", {})
    return {
        utterance.id: " ".join(spellings.get(word, word) for word in spoken_words(said[utterance.id]))
        for utterance in _utterances(system.get(which))
    }
