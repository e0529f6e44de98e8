"""Compiling ahead of time. Every kernel is run on made-up input, which fills the cache."""

import tempfile
from pathlib import Path
from typing import Unpack

import numpy as np

from acoustic.adaptation.fmllr import update_rows
from acoustic.audio.noises import made_up_audio
from acoustic.gmm.scoring import ContinuousScorer
from acoustic.gmm.statistics import Statistics
from acoustic.hmm import HmmSet
from acoustic.neural.model import CtcModel
from acoustic.training.update import single_gaussians
from decoder.dictionary import make_dictionary
from decoder.graphs import hmm_graph
from decoder.lattice.compose import compose
from decoder.lattice.confidence import TimedWord
from decoder.lattice.join import single_path
from decoder.search.options import SearchSettings
from lm.building.mixing import with_cache
from lm.building.training import train
from lm.formats.detect import load, save
from lm.model import LanguageModel
from lm.scoring.batch import score_sentences
from lm.scoring.evaluation import perplexity
from lm.scoring.sampling import sample
from vinsa.aligning.aligner import Aligner
from vinsa.arguments import RecognizerArguments
from vinsa.models.loading import load_guesser
from vinsa.options import RecognizerOptions
from vinsa.recognizer import Recognizer
from vinsa.spotting.spotter import Spotter
from vinsa.tuning.grid import error_grid
from vinsa_support.errors import StrPath, collecting_warnings
from vinsa_support.settings import takes_options

_RATE = 16000
_TEXT = ["go home", "go on", "stay home"] * 20
_LETTERS = ["<pad>", "|", *"abcdefghijklmnopqrstuvwxyz'"]


@takes_options(RecognizerOptions)
def prepare(*, lm: StrPath | LanguageModel | None = None, **options: Unpack[RecognizerArguments]) -> None:
    """Compile every kernel, and download and convert the models that the options name."""
    recognizer = Recognizer(lm, **options)
    with collecting_warnings():  # they would be about the made-up input
        recognizer.pipeline.warm_up()
        _compile_hmm_search()
        _compile_ctc()
        _compile_gaussians()
        _compile_lattices()
        _compile_language_models()
    load_guesser(None).guess("go")


def _compile_hmm_search() -> None:
    hmms = HmmSet.context_free(["SIL", "A"], states=3, silence="SIL")
    dictionary = make_dictionary({word: [["A"]] for text in _TEXT for word in text.split()})
    search = hmm_graph(train(_TEXT).automaton(), dictionary, hmms, {}).new_search(SearchSettings())
    search.feed(np.zeros((50, hmms.columns), np.float32))
    search.cut_back()  # which only a long recording would come to


def _compile_ctc() -> None:
    recognizer = Recognizer(train(_TEXT), model=CtcModel(_LETTERS))
    recognizer.transcribe(_letter_scores())
    with recognizer.pipeline.first_pass.word_search() as search:
        search.feed(_letter_scores())
        search.cut_back()
    Spotter(["go home"], model=CtcModel(_LETTERS)).spot(_letter_scores())


def _letter_scores() -> np.ndarray:
    return np.random.default_rng(0).normal(0, 5, (50, len(_LETTERS))).astype(np.float32)


def _compile_gaussians() -> None:
    load_guesser(make_dictionary({"go": [["G", "OW"]], "home": [["HH", "OW", "M"]]}))
    Aligner().align(made_up_audio(_RATE), "go", _RATE)
    mixtures = single_gaussians(np.zeros((1, 1)), np.ones((1, 1)))
    vectors = np.zeros((1, 1), np.float32)
    ContinuousScorer(mixtures.coefficients, mixtures.weights).score(vectors, np.zeros((1, 1), np.float32))
    Statistics(mixtures).gather(vectors, np.zeros(1, int))
    update_rows(np.eye(1, 2), np.eye(2)[None], np.ones((1, 2)), 1.0, block=1)


def _compile_lattices() -> None:
    path = single_path([TimedWord("go", 0.0, 1.0, None)], 0.0, 1.0, 1.0, 0.0)
    compose(path, train(_TEXT).automaton(), 10.0)
    error_grid({"u": path}, {"u": "go"})


def _compile_language_models() -> None:
    model = train(_TEXT)
    with tempfile.TemporaryDirectory() as folder:
        save(model, Path(folder, "tiny.arpa"))
        load(Path(folder, "tiny.arpa"))
    perplexity(model, _TEXT)
    score_sentences(model, _TEXT)
    sample(model, 1)
    perplexity(train(_TEXT, method="vnsa", clusters=2), _TEXT)
    perplexity(with_cache(train(_TEXT, method="maxent", iterations=1)), _TEXT)
    with_cache(train(_TEXT, method="maxent", iterations=1, triggers=())).log_probability(_TEXT[0])
