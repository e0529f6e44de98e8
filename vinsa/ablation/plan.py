"""From a recipe's systems to the steps that measure them. Only dev data reaches the steps that tune."""

import logging
from dataclasses import asdict
from itertools import groupby
from pathlib import Path
from typing import Any, NamedTuple

from decoder.wer.score import spoken_words
from decoder.wer.significance import LEAST_BLOCKS
from lm.adaptive.cache import DEFAULT_CACHES, Cache, named_caches
from lm.building.options import TrainOptions
from vinsa.ablation import keys, searches, tasks
from vinsa.ablation.recipe import Recipe, System
from vinsa.ablation.steps import Step, Work
from vinsa.corpora.finding import find_utterances
from vinsa.corpora.transcripts import read_references
from vinsa.corpora.utterance import Utterance
from vinsa.options import InputOptions, as_rescorer_arguments
from vinsa.recognition.sessions import SessionPlan
from vinsa.results import Failure
from vinsa.synthesis.marker import first_take
from vinsa.synthesis.speaking import speak
from vinsa_support.errors import FileError, some_of
from vinsa_support.hub import is_network
from vinsa_support.reads import bytes_digest
from vinsa_support.tables import read_table
from vinsa_support.text import write_lines

_PARTS = 4  # a set is decoded in this many steps, so that one system can use several cores
_WEIGHTS = {"lm_weight", "word_penalty"}
Model = Step | Path | str | None


class Planned(NamedTuple):
    model: Model
    text: Step | None
    test_lattices: list[Step]
    references: dict[str, str]
    blocks: dict[str, str]  # the speaker or session of each dev and test utterance
    tuned: Step | None = None
    wider_lattices: tuple[Step, ...] = ()  # of the first pass, searched again with a wider beam


def plan_recipe(recipe: Recipe, work: Work) -> dict[str, Planned]:
    planned: dict[str, Planned] = {}
    for name, system in recipe.systems.items():
        if system.uses_audio and system.get("speak"):
            _speak_texts(system, work)
        model = _model(system, planned, work)
        text = work.step(tasks.measure_text, model=model, text=_text(system, "test", work)) if model else None
        planned[name] = Planned(model, text, [], {}, {})
        if system.uses_audio:
            planned[name] = planned[name]._replace(references=_references(system, "test_audio"), blocks=_blocks(system))
            first = recipe.systems.get(system.get("first_pass"))
            if first:
                planned[name] = _with_rescoring(system, planned[name], first, planned[first.name], work)
            else:
                planned[name] = _with_searches(system, planned[name], work)
    return planned


def _speak_texts(system: System, work: Work) -> None:
    """Give the system spoken texts as its audio. That cannot be a step, since the plan must list the utterances."""
    options = system.chosen(keys.SPEAKING_KEYS)
    for number, which in enumerate(["test", "dev"]):
        if system.get(which):
            folder = work.folder / f"speech-{bytes_digest(repr([system.get(which), options, which]).encode())[:20]}"
            if folder not in work.spoken:
                logging.getLogger("vinsa").info("Speaking %s.", system.get(which))
                speak(system.get(which), folder, overwrite=True, **options | {"seed": options.get("seed", 0) + number})
                work.spoken.add(folder)
            system.settings[f"{which}_audio"] = folder


def _is_tuned(system: System) -> bool:
    has_weights = system.chosen(_WEIGHTS | {"settings", "rescore_weight", "rescore_penalty"})
    return bool(system.get("dev_audio") and system.get("tune", not has_weights))


def _with_searches(system: System, planned: Planned, work: Work) -> Planned:
    if _is_tuned(system):
        search = _search(system, "dev_audio", planned.model, work)
        tuned = work.step(searches.tune, **search, **_scoring(system))
        planned = planned._replace(tuned=tuned)
    wider = _decoded(system, "test_audio", planned, work, widening=1) if system.get("check_beam", True) else []
    return planned._replace(test_lattices=_decoded(system, "test_audio", planned, work), wider_lattices=tuple(wider))


def _with_rescoring(system: System, planned: Planned, first: System, first_pass: Planned, work: Work) -> Planned:
    def rescored(which: str, tuned: Step | None) -> Step:
        plan = SessionPlan(
            sessions=read_table(system.get("sessions")) if system.get("sessions") else None,
            references=read_references(system.get(which)) if system.get("supervised") else {},
            dialogue_states=read_table(system.get("dialogue_states")) if system.get("dialogue_states") else {},
        )
        settings = as_rescorer_arguments(system.chosen(_WEIGHTS | keys.RESCORING_KEYS))
        if is_network(planned.model) and system.get("cache"):  # which cannot be mixed ahead
            settings["cache"] = True
        parts = _decoded(first, which, first_pass, work)
        return work.step(tasks.rescore, parts=parts, model=planned.model, plan=plan, settings=settings, tuned=tuned)

    tuned = None
    if _is_tuned(system):
        tuned = work.step(tasks.tune_rescoring, parts=[rescored("dev_audio", None)], **_scoring(system))
    return planned._replace(test_lattices=[rescored("test_audio", tuned)], tuned=tuned)


def _scoring(system: System) -> dict[str, Any]:
    return {"references": _references(system, "dev_audio"), "spellings": system.get("replace", {})}


def _search(system: System, which: str, model: Model, work: Work) -> dict[str, Any]:
    """Return the arguments of a step that searches a set. A network scores the set first, once for all systems."""
    listed = [repr(utterance) for utterance in _utterances(system, which)]  # no step has read a file that is added
    audio = {"facts": listed, "audio": str(system.get(which)), "reading": system.chosen(keys.READING_KEYS)}
    scores = []
    if system.get("model"):
        acoustic = system.chosen(keys.ACOUSTIC_KEYS - {"dictionary"})
        scores = [work.step(searches.score, **audio, part=[part, _PARTS], acoustic=acoustic) for part in range(_PARTS)]
    options = system.chosen(keys.DECODING_KEYS | keys.SEARCH_KEYS)
    return audio | {"scores": scores, "options": options if system.get("grammar") else options | {"lm": model}}


def _decoded(system: System, which: str, planned: Planned, work: Work, widening: int = 0) -> list[Step]:
    search = _search(system, which, planned.model, work)
    search.update(tuned=planned.tuned, widening=widening)
    return [work.step(searches.decode, **search, part=[part, _PARTS]) for part in range(_PARTS)]


def _blocks(system: System) -> dict[str, str]:
    """Return each utterance's speaker, or else its session. Takes of one synthetic sentence belong together."""
    listed = read_table(system.get("sessions")) if system.get("sessions") else {}
    dev = _utterances(system, "dev_audio") if system.get("dev_audio") else []
    test = _utterances(system, "test_audio")
    speakers = {each.id: first_take(each.speaker) for each in [*dev, *test] if each.speaker}
    has_enough_speakers = len({speakers[each.id] for each in test if each.id in speakers}) >= LEAST_BLOCKS
    return speakers if has_enough_speakers or not listed else listed


def _model(system: System, earlier: dict[str, Planned], work: Work) -> Model:
    if system.get("no_lm"):
        return None
    models = [earlier[name].model if name in earlier else name for name in system.get("mix", [])]
    if system.get("lm") or system.get("grammar"):
        models = [system.get("lm") or system.get("grammar")]
    elif not models:
        # Defaults are spelled out, so that naming one, or a change to one, is seen in the hash.
        settings = asdict(TrainOptions(**system.chosen(keys.TRAINING_KEYS)))
        if settings["method"] in ("pos-cache", "retrieval"):
            settings["dev"] = _text(system, "dev", work)
        models = [work.step(tasks.train, text=system.get("train"), settings=settings)]
    caches = named_caches(system.get("caches", []), system.get("window", Cache.window), system.get("half_life"))
    caches = caches or list(DEFAULT_CACHES if system.get("cache") else ())
    if len(models) == 1 and (not caches or is_network(models[0])) and not system.get("one_pass"):
        return models[0]
    mixing: dict[str, Any] = system.chosen({"weights", "schedule", "merge", "one_pass"})
    if "weights" not in mixing and "schedule" not in mixing:
        mixing["dev"] = _text(system, "dev", work)
    return work.step(tasks.mix, models=models, caches=caches, settings=mixing)


def _text(system: System, which: str, work: Work) -> Step | Path | None:
    """The text as given, else the transcripts of the audio with a document for each session."""
    if system.get(which) or not (system.uses_audio and system.get(f"{which}_audio")):
        return system.get(which)
    utterances = _utterances(system, f"{which}_audio")
    said = read_references(system.get(f"{which}_audio"))
    listed = read_table(system.get("sessions")) if system.get("sessions") else {}
    sessions = groupby(utterances, lambda utterance: listed.get(utterance.id) or utterance.speaker or utterance.id)
    lines = [
        line
        for _, session in sessions
        for line in [*(said[utterance.id] for utterance in session if said[utterance.id]), ""]
    ]
    return work.step(write_lines, lines=lines)


def _utterances(system: System, which: str) -> list[Utterance]:
    folder = system.get(which)
    found = find_utterances(folder, InputOptions(**system.chosen(keys.READING_KEYS)))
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
        for utterance in _utterances(system, which)
    }
