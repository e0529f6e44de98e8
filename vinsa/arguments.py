"""The types of keyword options. Do not edit them: `python -m recipes.argument_types` derives them."""

from __future__ import annotations

from typing import TYPE_CHECKING, TypedDict

from decoder.search.arguments import SearchArguments
from decoder.wer.arguments import ScoringArguments

if TYPE_CHECKING:
    from collections.abc import Iterable, Mapping, Sequence

    from acoustic.adaptation.profile import SpeakerProfile
    from acoustic.model import ScoreModel
    from decoder.dictionary import Dictionary
    from decoder.search.options import SearchOptions
    from lm.grammar.model import Grammar
    from lm.model import LanguageModel
    from vinsa.options import LoadedRescoring, WordSource
    from vinsa_support.errors import StrPath


class ModelDetails(TypedDict, total=False):
    dictionary: StrPath | Dictionary | None
    device: str | None
    blank: str | int | None
    separator: str | int | None
    language: str | None
    frame_seconds: float | None


class AcousticArguments(ModelDetails, total=False):
    model: StrPath | ScoreModel | None
    tokens: StrPath | Iterable[str] | None


class KnownTextArguments(AcousticArguments, total=False):
    words: WordSource | None
    english: bool | None


class LanguageArguments(TypedDict, total=False):
    no_lm: bool | None
    general_weight: float | None
    classes: StrPath | Mapping[str, Iterable[str]] | None
    grammar: StrPath | Grammar | Iterable[str] | None
    lists: Mapping[str, StrPath | Iterable[str]] | None
    vocabulary: StrPath | Iterable[str] | None
    rule: str | None
    reject_below: float | None
    words: WordSource | None
    guess_pronunciations: bool | None
    normalize: bool | None
    learn_words: bool | None


class RecognizerArguments(AcousticArguments, LanguageArguments, SearchArguments, total=False):
    rescore: StrPath | LanguageModel | LoadedRescoring | None
    cache: bool | None
    cache_scale: float | None
    neural_weight: float | None
    neural_effort: float | None
    neural_context: int | None
    topic: StrPath | None
    sum_paths: bool | None
    islands: bool | None
    rescore_weight: float | None
    rescore_penalty: float | None
    adapt: bool | None
    profile: StrPath | SpeakerProfile | None
    model_spelling: bool | None
    settings: StrPath | None
    preset: str | None
    options: SearchOptions | None


class InputArguments(TypedDict, total=False):
    channel: int | None
    sample_rate: int | None
    encoding: str | None
    allow_commands: bool | None
    jobs: int | None


class DevSetArguments(RecognizerArguments, InputArguments, ScoringArguments, total=False):
    pass


class EndpointArguments(TypedDict, total=False):
    pause: float | None
    incomplete_pause: float | None
    no_input: float | None


class SpeakArguments(TypedDict, total=False):
    voices: Sequence[str] | None
    noise: StrPath | None
    snr: float | None
    seed: int | None
    takes: int | None
    telephone: bool | None
    speed_range: float | None
    voice_range: float | None


class ServeArguments(TypedDict, total=False):
    pause: float | None
    incomplete_pause: float | None
    no_input: float | None
    host: str | None
    port: int | None
    jobs: int | None
    no_token: bool | None
    log_transcripts: bool | None
    allow_origin: Sequence[str] | None
    sample_rate: int | None
    encoding: str | None
    max_connections: int | None
    max_message_bytes: int | None
    max_list_size: int | None
    idle_seconds: float | None
