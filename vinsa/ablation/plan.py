"""From a recipe's systems to the steps that measure them. Only dev data reaches the steps that tune."""

from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

from lm.adaptive.cache import DEFAULT_CACHES, Cache, named_caches
from lm.options import TrainOptions
from vinsa.ablation import keys, searches, tasks
from vinsa.ablation.audio_sets import AudioSets, listed_sessions
from vinsa.ablation.models import Described, can_be_saved, own_class
from vinsa.ablation.overlaps import overlap_percent, refuse_shared_audio
from vinsa.ablation.recipe import READY_MADE, Recipe, System
from vinsa.ablation.steps import Step, Work
from vinsa.batch.groups import SessionPlan
from vinsa.corpora.transcripts import as_text
from vinsa.settings_file import read_settings
from vinsa_support.files.text import read_table, write_lines
from vinsa_support.hub import is_network

_PARTS = 4  # a set is decoded in this many steps, so that one system can use several cores
_WEIGHTS = {"lm_weight", "word_penalty"}
Model = Step | Described | None


class Planned(NamedTuple):
    model: Model
    text: Step | None
    test_lattices: list[Step]
    references: dict[str, str]
    blocks: dict[str, str]  # the speaker or session of each dev and test utterance
    tuned: Step | None = None
    wider_lattices: tuple[Step, ...] = ()  # of the first pass, searched again with a wider beam
    overlap_percent: float | None = None  # of the test sentences that are in the training text


def plan_recipe(recipe: Recipe, work: Work) -> dict[str, Planned]:
    planner = _Planner(recipe, work)
    for system in recipe.systems.values():
        planner.add(system)
    return planner.planned


class _Planner:
    def __init__(self, recipe: Recipe, work: Work) -> None:
        self.planned: dict[str, Planned] = {}
        self._recipe = recipe
        self._work = work
        self._sets = AudioSets(work.folder)
        self._checked: dict[str, Any] = {}  # what is known of each pair of sets

    def add(self, system: System) -> None:
        if system.uses_audio and system.get("speak"):
            self._sets.speak_texts(system)
        model = self._model(system)
        planned = Planned(model, self._perplexity(system, model), [], {}, {}, overlap_percent=self._overlap(system))
        if system.uses_audio:
            references = self._sets.references(system, "test_audio")
            planned = planned._replace(references=references, blocks=self._sets.blocks(system))
        if system.uses_audio and not system.get("hypotheses"):
            self._keep_dev_apart(system)
            with_audio = self._with_rescoring if system.get("first_pass") else self._with_searches
            planned = with_audio(system, planned)
        self.planned[system.name] = planned

    def _overlap(self, system: System) -> float | None:
        if system.settings.keys() & READY_MADE:
            return None
        key = repr(system.chosen({"train", "test", "test_audio", "layout"}))
        if key not in self._checked:
            layout = system.get("layout")
            test = (
                as_text([system.get("test")], layout)
                if system.get("test")
                else self._sets.documents(system, "test_audio")
            )
            self._checked[key] = overlap_percent(system.name, system.get("train"), test, layout)
        return float(self._checked[key])

    def _keep_dev_apart(self, system: System) -> None:
        key = repr(system.chosen({"dev_audio", "test_audio"}))
        if _is_tuned(system) and key not in self._checked:
            dev, test = (self._sets.listed(system, which).utterances for which in ("dev_audio", "test_audio"))
            refuse_shared_audio(system.name, dev, test)
            self._checked[key] = True

    def _model(self, system: System) -> Model:
        if system.get("no_lm") or system.get("hypotheses"):
            return None
        models = [self.planned[name].model if name in self.planned else name for name in system.get("mix", [])]
        if code := own_class(system.get("lm")):
            models = [{"code": Path(code[0]), "name": code[1], "arguments": system.get("arguments", {})}]
        elif system.get("lm") or system.get("grammar"):
            models = [system.get("lm") or system.get("grammar")]
        elif not models:
            # Defaults are spelled out, so that naming one, or a change to one, is seen in the hash.
            settings = asdict(TrainOptions(**system.chosen(keys.TRAINING_KEYS)))
            if settings["method"] in ("pos-cache", "retrieval"):
                settings["dev"] = self._text(system, "dev")
            models = [
                self._work.step(
                    tasks.train,
                    text=system.get("train"),
                    share=system.get("train_share", 1),
                    settings=settings,
                    layout=system.get("layout"),
                )
            ]
        caches = named_caches(system.get("caches", []), system.get("window", Cache.window), system.get("half_life"))
        caches = caches or list(DEFAULT_CACHES if system.get("cache") else ())
        if len(models) == 1 and (not caches or is_network(models[0])) and not system.get("one_pass"):
            return models[0]
        mixing: dict[str, Any] = system.chosen({"weights", "schedule", "merge", "one_pass", "normalize"}) | {
            "caches": caches
        }
        if "weights" not in mixing and "schedule" not in mixing:
            mixing["dev"] = self._text(system, "dev")
        mixed: dict[str, Any] = {"models": models, "settings": mixing, "layout": self._layout(system, "dev")}
        return self._work.step(tasks.mix, **mixed) if all(map(can_be_saved, models)) else mixed

    def _text(self, system: System, which: str) -> Step | Path | None:
        """Return the text as given, or else the transcripts of the audio."""
        if system.get(which) or not (system.uses_audio and system.get(f"{which}_audio")):
            return system.get(which)
        return self._work.step(write_lines, lines=self._sets.documents(system, f"{which}_audio"))

    def _layout(self, system: System, which: str) -> str | None:
        return system.get("layout") if system.get(which) else "plain"

    def _perplexity(self, system: System, model: Model) -> Step | None:
        if not model:
            return None
        context = system.chosen({"neural_context", "topic"}) if is_network(model) else {}
        return self._work.step(
            tasks.measure_text,
            model=model,
            text=self._text(system, "test"),
            layout=self._layout(system, "test"),
            normalize=system.get("normalize"),
            **context,
        )

    def _with_searches(self, system: System, planned: Planned) -> Planned:
        if _is_tuned(system):
            search = self._searcher(system, "dev_audio", planned.model)
            planned = planned._replace(tuned=search(searches.tune, **self._scoring(system)))
        lattices = self._decoded(system, "test_audio", planned)
        wider = self._decoded(system, "test_audio", planned, widening=1) if system.get("check_beam", True) else []
        return planned._replace(test_lattices=lattices, wider_lattices=tuple(wider))

    def _with_rescoring(self, system: System, planned: Planned) -> Planned:
        tuned = None
        if _is_tuned(system):
            dev = self._rescored(system, "dev_audio", planned.model, None)
            tuned = self._work.step(tasks.tune_rescoring, parts=[dev], **self._scoring(system))
        return planned._replace(test_lattices=[self._rescored(system, "test_audio", planned.model, tuned)], tuned=tuned)

    def _rescored(self, system: System, which: str, model: Model, tuned: Step | None) -> Step:
        plan = SessionPlan(
            sessions=listed_sessions(system),
            references=self._sets.listed(system, which).said if system.get("supervised") else {},
            dialogue_states=read_table(system.get("dialogue_states")) if system.get("dialogue_states") else {},
        )
        settings = system.chosen(_WEIGHTS | keys.RESCORING_KEYS)
        if is_network(model) and system.get("cache"):  # which cannot be mixed ahead
            settings["cache"] = True
        first_pass = system.get("first_pass")
        parts = self._decoded(self._recipe.systems[first_pass], which, self.planned[first_pass])
        return self._work.step(tasks.rescore, parts=parts, model=model, plan=plan, settings=settings, tuned=tuned)

    def _scoring(self, system: System) -> dict[str, Any]:
        references = self._sets.references(system, "dev_audio")
        return {"references": references, "spellings": system.get("replace", {}), "scoring": system.scoring}

    def _decoded(self, system: System, which: str, planned: Planned, widening: int = 0) -> list[Step]:
        search = self._searcher(system, which, planned.model)
        return [
            search(searches.decode, tuned=planned.tuned, widening=widening, part=[part, _PARTS])
            for part in range(_PARTS)
        ]

    def _searcher(self, system: System, which: str, model: Model) -> Callable[..., Step]:
        """Return what makes the steps that search a set. Steps before them score the set, once for all systems."""
        work = self._work
        listed = list(map(repr, self._sets.listed(system, which).utterances))  # no step has read a file that is added
        audio = {"audio": str(system.get(which)), "reading": system.chosen(keys.READING_KEYS)}
        acoustic = _acoustic_model(system)
        store = work.name_for("scores", audio, acoustic)
        scores = [
            work.step(searches.score, listed, **audio, part=[part, _PARTS], acoustic=acoustic, store=store)
            for part in range(_PARTS)
        ]
        options = system.chosen(keys.DECODING_KEYS | keys.SEARCH_KEYS)
        if not system.get("grammar"):
            options["lm"] = model

        def search(function: Callable[..., None], **more: Any) -> Step:
            step = work.step(function, listed, **audio, scores=scores, options=options, **more)
            work.share_scratch(work.folder / store / searches.BULKY_SCORES, step)
            return step

        return search


def _acoustic_model(system: System) -> dict[str, Any]:
    """Return the options that the scores depend on, some of which a settings file may give."""
    stored = read_settings(system.get("settings")) if system.get("settings") else {}
    names = keys.ACOUSTIC_KEYS - {"dictionary"}
    return {name: value for name, value in (stored | system.settings).items() if name in names}


def _is_tuned(system: System) -> bool:
    has_weights = system.chosen(_WEIGHTS | {"settings", "rescore_weight", "rescore_penalty"})
    return bool(system.get("dev_audio") and system.get("tune", not has_weights))
