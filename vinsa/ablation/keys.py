"""The keys of a recipe: its own, and every option of `lm train`, `decode` and `speak`."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from decoder.search.options import SearchSettings
from decoder.wer.options import ScoringOptions
from lm.options import TrainOptions
from vinsa.options import (
    AcousticOptions,
    InputOptions,
    RecognizerOptions,
    RescoringOptions,
    SessionOptions,
    SpeakOptions,
)
from vinsa_support.settings import setting, settings_of


@dataclass(frozen=True)
class RecipeKeys:
    name: Any = setting(None, "The system's name. `{key}` stands for its value in a grid.", str)
    group: Any = setting(None, "The table that the system appears in.", str)
    note: Any = setting(None, "A remark beside its row.", str)
    notes: Any = setting(None, "A remark for each point of its grid.", str, is_list=True)
    baseline: Any = setting(None, "The system that it is compared with. By default that is its group's first.", str)
    train: Any = setting(None, "The texts to train on.", Path, is_list=True)
    train_share: Any = setting(None, "The share of the training text's documents to use.", float, limits=(1e-6, 1))
    arguments: Any = setting(None, "The keyword arguments of a class that `lm` names, as in `mine.py:Name`.", dict)
    hypotheses: Any = setting(None, "Another recogniser's output for the test set, in place of a model.", Path)
    dev: Any = setting(None, "Held-out text, for the weights of mixtures.", Path)
    test: Any = setting(None, "The text on which perplexity is measured. By default the audio's transcripts.", Path)
    mix: Any = setting(None, "Earlier systems to interpolate.", str, is_list=True)
    weights: Any = setting(None, "Their weights. By default they are fitted to the dev text.", float, is_list=True)
    schedule: Any = setting(None, "How the weights change through a document, as `lm mix` takes it.", str)
    merge: Any = setting(False, "Merge the mixed n-grams into one.")
    one_pass: Any = setting(False, "Join the mixed models into one automaton for the first pass.")
    caches: Any = setting(None, "The kinds of cache to add.", str, is_list=True)
    window: Any = setting(None, "How many words the caches hold.", int)
    half_life: Any = setting(None, "After how many words a cached word counts half.", float)
    dev_audio: Any = setting(None, "The corpus on which the weights of the search are tuned.", Path)
    test_audio: Any = setting(None, "The corpus on which WER is measured.", Path)
    audio: Any = setting(True, "Measure WER. With false, only perplexity is measured.")
    speak: Any = setting(False, "Make the dev and test audio from the dev and test texts, as `vinsa speak` does.")
    first_pass: Any = setting(None, "The system whose lattices this one rescores.", str)
    tune: Any = setting(True, "Tune the weights on the dev audio. That is the default unless the recipe sets them.")
    check_beam: Any = setting(True, "Search the test set again with a wider beam, to show the search errors.")
    supervised: Any = setting(False, "Let a session learn from the references, not from what was recognised.")
    replace: Any = setting(None, "Words to respell on both sides before scoring.", dict)


_OF_THE_RUN = "jobs", "memory", "scheduler"  # not of one system
TRAINING_KEYS = set(settings_of(TrainOptions)) - {"dev", "layout", *_OF_THE_RUN}
SCORING_KEYS = set(settings_of(ScoringOptions))
SEARCH_KEYS = set(settings_of(SearchSettings))
ACOUSTIC_KEYS = set(settings_of(AcousticOptions))
READING_KEYS = set(settings_of(InputOptions)) - {"jobs"}
SPEAKING_KEYS = set(settings_of(SpeakOptions))
RESCORING_KEYS = set(settings_of(RescoringOptions)) - {"rescore", "cache"}
# A recipe's `classes` and `vocabulary` are for training, and its `cache` joins the system's own model.
DECODING_KEYS = set(settings_of(RecognizerOptions)) - {"lm", "classes", "vocabulary", "cache", "options"}
FOLDER_KEYS = {"train", "dev", "test", "dev_audio", "test_audio", "model", "lm", "rescore", "noise", "hypotheses"}

_DECLARED = settings_of(
    RecognizerOptions, SearchSettings, InputOptions, SessionOptions, SpeakOptions, ScoringOptions, TrainOptions
)
KEYS = {name: each for name, each in _DECLARED.items() if name not in ("options", "references", *_OF_THE_RUN)}
KEYS |= settings_of(RecipeKeys)
KEYS |= {name: replace(KEYS[name], may_be_name=True) for name in ("prior", "inherit")}
