"""The options of recognition, each declared once. The search's own are in `decoder/search/options.py`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol, runtime_checkable

from decoder.search.options import PRESETS, SearchOptions
from lm.options import LAYOUT_HELP, NORMALIZE_HELP
from vinsa_support.errors import StrPath, option, require
from vinsa_support.settings import Options, setting

if TYPE_CHECKING:  # a command's help is shown without loading numpy
    from acoustic.adaptation.profile import SpeakerProfile
    from acoustic.model import ScoreModel
    from decoder.dictionary import Dictionary
    from lm.grammar.model import Grammar
    from lm.model import LanguageModel

# A file; its lines; or a mapping from phrase to boost, and from class name to such a mapping.
WordSource = StrPath | Iterable[str] | Mapping[str, float | Mapping[str, float]]

_language = partial(setting, group="What may be said")
_acoustic = partial(setting, group="The acoustic model")
_ctc = partial(setting, group="CTC models")
_speech = partial(setting, group="The speech")
_rescoring = partial(setting, group="A second pass")
_input = partial(setting, group="Input")
_sessions = partial(setting, group="Sessions")
_live = partial(setting, group="Live audio")
_server = partial(setting, group="The server")
_limit = partial(setting, group="Limits")
_ENCODINGS = "pcm16", "pcm24", "pcm32", "pcm8", "float32", "mu-law", "a-law"


@runtime_checkable
class LoadedRescoring(Protocol):
    """A `Rescorer`, as the layers below it know it."""

    given: dict[str, Any]  # the options of the second pass that it was made with, with its model loaded


@dataclass(frozen=True, kw_only=True)
class AcousticOptions(Options):
    """The options that name an acoustic model and its pronunciations."""

    model: "StrPath | ScoreModel | None" = _acoustic(
        None,
        "A folder, an ONNX file, `neural`, or a CTC model's name on the Hugging Face hub. The default is US English.",
        Path,
        also=["ScoreModel"],
        may_be_name=True,
    )
    dictionary: "StrPath | Dictionary | None" = _acoustic(
        None,
        "A file of pronunciations. The default is the acoustic model's own, or else CMUdict.",
        Path,
        also=["Dictionary"],
        flag="--dict",
    )
    device: str | None = _acoustic(None, "The device on which torch runs networks, such as cuda or mps.", str)
    tokens: StrPath | Iterable[str] | None = _ctc(
        None, "The tokens of stored .npy or .npz scores, or of an ONNX model.", Path, also=[Iterable]
    )
    blank: str | int | None = _ctc(
        None, "The name or column of the blank. By default the model's files or its usual names tell.", str, also=[int]
    )
    separator: str | int | None = _ctc(
        None, "The name or column of the token between words, or `none`.", str, also=[int]
    )
    language: str | None = _ctc(None, "The language of a model that has an adapter for each, such as fra for MMS.", str)
    frame_seconds: float | None = _ctc(None, "The length of a frame of stored scores. The default is 0.02.", float)


@dataclass(frozen=True, kw_only=True)
class KnownTextOptions(AcousticOptions):
    """The options of alignment and keyword spotting, which are given their words."""

    words: WordSource | None = _language(
        None, "Pronunciations to add, as lines of `word = PH ON ES`.", Path, also=[Iterable]
    )
    english: bool = _language(True, "Read numbers, signs and abbreviations as English.")


@dataclass(frozen=True, kw_only=True)
class RescoringOptions(Options):
    """The options of the second pass."""

    rescore: "StrPath | LanguageModel | LoadedRescoring | None" = _rescoring(
        None,
        "Rescore the lattices with this language model, which may be a causal LM's name on the Hugging Face hub.",
        Path,
        also=["LanguageModel", "Rescorer"],
        may_be_name=True,
    )
    cache: bool = _rescoring(False, "Rescore with caches of the session's recent words.")
    cache_scale: float | None = _rescoring(
        None, "The weight of n-gram caches while they hold recognised words. The default is 0.", float, limits=(0, 10)
    )
    neural_weight: float = _rescoring(0.65, "A neural LM's share of each word's score.", limits=(0, 1))
    neural_effort: float = _rescoring(
        30.0, "A neural LM runs on about this many tokens for each second of speech.", limits=(1, 1000)
    )
    neural_context: int = _rescoring(
        256, "A neural LM sees up to this many tokens of the session's earlier utterances.", limits=(0, 100_000)
    )
    topic: StrPath | None = _rescoring(None, "A text about the topic, which a neural LM reads first.", Path)
    sum_paths: bool = _rescoring(False, "Score words by all their paths through a VNSA, not by the best one.")
    islands: bool = _rescoring(False, "Rescore with a grammar outward from the surest word, not from the left.")
    rescore_weight: float | None = _rescoring(
        None, "The LM weight in rescoring. The default is the first pass's.", float, limits=(1e-9, 1000)
    )
    rescore_penalty: float | None = _rescoring(
        None, "The word penalty in rescoring. The default is the first pass's.", float, limits=(-1e4, 1e4)
    )


@dataclass(frozen=True, kw_only=True)
class LanguageOptions(Options):
    """The options that say what may be spoken."""

    lm: "StrPath | LanguageModel | None" = _language(
        None,
        "The language model of the first pass. The default is the general English trigram.",
        Path,
        also=["LanguageModel"],
        may_be_name=True,
    )
    no_lm: bool = _language(False, "Search with no language model, so that any word is as likely as any other.")
    general_weight: float | None = _language(
        None, "Mix this share of the general English trigram into the LM, such as 0.1.", float, limits=(0, 1)
    )
    classes: StrPath | Mapping[str, Iterable[str]] | None = _language(
        None, "New members for the classes of a class model.", Path, also=[Mapping]
    )
    grammar: "StrPath | Grammar | Iterable[str] | None" = _language(
        None,
        "A JSGF grammar or a list of phrases, in place of an LM. Speech outside it gives no match.",
        Path,
        also=["Grammar", Iterable],
    )
    lists: Mapping[str, StrPath | Iterable[str]] | None = _language(
        None, "Names that fill a rule of the grammar, or a class of the LM.", dict, also=[Mapping], flag="--list"
    )
    vocabulary: StrPath | Iterable[str] | None = _language(
        None, "Limit the language model to the words in this list.", Path, also=[Iterable]
    )
    rule: str | None = _language(None, "The grammar's rule to use. By default any public rule may match.", str)
    reject_below: float | None = _language(
        None,
        "A result whose chance of being right is below this gets no words. It is 0.3 for a grammar, and else 0.",
        float,
        limits=(0, 1),
    )
    words: WordSource | None = _language(
        None, "Words and phrases to add to the LM, with any boosts and pronunciations.", Path, also=[Iterable]
    )
    guess_pronunciations: bool | None = _language(
        None,
        "Guess all the words that the dictionary lacks, or none. By default the likeliest 10,000 of your own LM are.",
        bool,
    )
    normalize: bool | None = _language(None, NORMALIZE_HELP, bool)
    learn_words: bool = _sessions(False, "Add the new words of a session's corrections to the LM. Streams do not.")


@dataclass(frozen=True, kw_only=True)
class RecognizerOptions(RescoringOptions, AcousticOptions, LanguageOptions):
    """All that a `Recognizer` is made from, apart from the numbers of the search."""

    adapt: bool = _acoustic(False, "Fit a model of Gaussians to each speaker, from what is first heard of them.")
    profile: "StrPath | SpeakerProfile | None" = _acoustic(
        None, "A speaker's saved adaptation, to use or to start adapting from.", Path, also=["SpeakerProfile"]
    )
    model_spelling: bool = _ctc(False, "Keep the capitals and punctuation that a CTC model writes.")
    settings: StrPath | None = setting(
        None, "A TOML file of options, as `vinsa tune` writes. Other options override it.", Path, group="Weights"
    )
    preset: str | None = setting(
        None,
        "A preset for the beams. The accurate one also adapts to each speaker.",
        str,
        choices=tuple(PRESETS),
        group="Speed and accuracy",
    )
    options: SearchOptions | None = setting(
        None, "The search's weights and beams, as one object.", also=[SearchOptions]
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        require(self.lm is None or self.grammar is None, "Give a language model or a grammar, not both.")
        require(not (self.no_lm and (self.lm or self.grammar)), f"{option('no-lm')} takes no LM and no grammar.")
        require(self.lm or not self.general_weight, f"{option('general-weight')} needs a model, given with --lm.")
        require(self.grammar or not self.rule, f"{option('rule')} needs {option('grammar')}.")
        require(self.lm or not self.classes, f"{option('classes')} needs a class model, given with {option('lm')}.")
        if self.cache_scale is not None:
            require(self.cache or self.rescore, f"{option('cache-scale')} needs --cache, or a model with caches.")


@dataclass(frozen=True, kw_only=True)
class InputOptions(Options):
    """The options that say how a batch of recordings is read."""

    channel: int | None = _input(
        None,
        "The channel to use, from 1. By default their mean is, or each if they hold different speakers.",
        int,
        limits=(1, 10**6),
    )
    sample_rate: int | None = _input(
        None, "The sample rate of headerless PCM, and of arrays.", int, also=[float], flag="--rate"
    )
    encoding: str | None = _input(
        None,
        "The encoding of headerless samples. The default is pcm16.",
        str,
        choices=_ENCODINGS,
    )
    allow_commands: bool = _input(False, "Run the `command |` entries of a wav.scp, which are otherwise refused.")
    jobs: int | None = _input(None, "The number of cores to use. By default all are used.", int, flag="-j")


@dataclass(frozen=True, kw_only=True)
class SessionOptions(Options):
    """The files from which `SessionPlan.from_files` reads a plan."""

    sessions: StrPath | None = _sessions(
        None, "A file of `id session` lines. By default a speaker's consecutive utterances are one session.", Path
    )
    references: StrPath | None = _sessions(None, "Adapt to these transcripts of earlier utterances.", Path)
    dialogue_states: StrPath | None = _sessions(None, "A file of `id state` lines, for a dialogue model.", Path)
    layout: str | None = _input(None, LAYOUT_HELP, str)


@dataclass(frozen=True, kw_only=True)
class SpeakOptions(Options):
    """The options of synthetic speech."""

    voices: Sequence[str] = _speech(
        (),
        "The voices to take in turn: flite's slt, rms, awb and kal16, which are the default; `piper`; or the name of "
        "one Piper voice, such as en_US-john-medium.",
        str,
        is_list=True,
        flag="--voice",
    )
    noise: StrPath | None = _speech(
        None, "A recording of noise to add, a folder of them, or white, pink or brown.", Path, may_be_name=True
    )
    snr: float | None = _speech(
        None,
        "The noise lies this many dB below the speech. It is 15 with noise, and alone gives white.",
        float,
        limits=(-30, 100),
    )
    seed: int = _speech(0, "Another number gives other speeds and other stretches of noise.", limits=(0, 2**32))
    takes: int = _speech(1, "Each sentence is spoken this many times, by other voices.", limits=(1, 100))
    telephone: bool = _speech(False, "Keep only the band of a telephone line, and write mu-law at 8 kHz.")
    speed_range: float = _speech(0.15, "Speeds vary by up to this share either way.", limits=(0, 0.5))
    voice_range: float = _speech(
        0.0, "Each speaker's voice is made deeper or higher by up to this share, such as 0.1.", limits=(0, 0.3)
    )


@dataclass(frozen=True, kw_only=True)
class EndpointOptions(Options):
    """The options that say when an utterance of live audio has ended."""

    pause: float = _live(
        0.6, "This many seconds of silence end an utterance, or half as many if nothing can follow.", limits=(0.1, 10)
    )
    incomplete_pause: float = _live(2.0, "This many do while the grammar needs more words.", limits=(0.1, 30))
    no_input: float | None = _live(
        None, "Give a result with no words when nobody has spoken for this many seconds.", float, limits=(0.1, 86_400)
    )


@dataclass(frozen=True, kw_only=True)
class ServeOptions(EndpointOptions):
    """The options of a server for live calls."""

    host: str = _server("127.0.0.1", "The address to listen on. Other machines need 0.0.0.0.")
    port: int = _server(2700, "The port to listen on, or 0 for any that is free.", limits=(0, 65535))
    jobs: int | None = _server(
        None, "The number of processes. By default there is one for each core.", int, flag="-j", limits=(1, 1024)
    )
    no_token: bool = _server(False, "Serve other machines even though VINSA_TOKEN is not set.")
    log_transcripts: bool = _server(False, "Put what callers say into the log.")
    allow_origin: Sequence[str] = _server(
        (), "The origins of web pages that may call, such as https://example.org.", str, is_list=True
    )
    sample_rate: int = _server(8000, "The sample rate of a client that names none.", flag="--rate")
    encoding: str = _server("pcm16", "The encoding of a client that names none.", choices=_ENCODINGS)
    max_connections: int = _limit(500, "The most calls that are open at once.", limits=(1, 10**6))
    max_message_bytes: int = _limit(8_000_000, "The length of the longest message.", limits=(100, 10**9))
    max_list_size: int = _limit(10_000, "The most entries in the lists of one config.", limits=(1, 100_000))
    idle_seconds: float = _limit(
        120.0, "A call is closed once it has sent nothing, or read nothing, for this long.", limits=(0.1, 86_400)
    )
