import pickle

import pytest
from typer.main import get_command

import lm
from decoder.search.options import SearchSettings
from tests.support import CLIP, CLIP_TEXT, DATA
from vinsa import Aligner, Recognizer, Rescorer, SearchOptions, Spotter, VinsaError, read_transcripts
from vinsa.cli import app
from vinsa.options import InputOptions, RecognizerOptions
from vinsa_support.settings import settings_of


def test_every_declared_option_is_a_flag_of_decode():
    flags = {flag for parameter in get_command(app).commands["decode"].params for flag in parameter.opts}
    declared = settings_of(RecognizerOptions, SearchSettings, InputOptions)
    assert {each.flag or "--" + name.replace("_", "-") for name, each in declared.items() if each.kind} <= flags


def test_a_number_by_itself_overrides_the_options(travel_lm):
    assert Recognizer(travel_lm, options=SearchOptions(lattice_beam=0)).transcribe(CLIP).words[0].confidence is None
    overridden = Recognizer(travel_lm, options=SearchOptions(lattice_beam=0), lattice_beam=30)
    assert overridden.transcribe(CLIP).words[0].confidence > 0.5


def test_aligners_and_spotters_pickle_as_their_arguments():
    aligner = Aligner(words=iter(["zyxel = Z AY S EH L"]))
    spotter = Spotter(iter(["saturday"]), threshold=0.4)
    assert len(pickle.dumps([aligner, spotter])) < 1000
    assert pickle.loads(pickle.dumps(aligner)).align(CLIP, CLIP_TEXT) == aligner.align(CLIP, CLIP_TEXT)
    assert pickle.loads(pickle.dumps(spotter)).spot(CLIP) == spotter.spot(CLIP) != []


@pytest.mark.parametrize(
    "misuse",
    [
        lambda: Recognizer(5),
        lambda: Recognizer(dictionary=3.5),
        lambda: Recognizer(options={"beam": 1}),
        lambda: Recognizer(cache="no"),
        lambda: Recognizer(reject_below="0.5"),
        lambda: Recognizer(gramar="x"),
        lambda: Aligner(words=7),
        lambda: Aligner(model=[]),
        lambda: Spotter(5),
        lambda: Spotter("go", threshold="high"),
        lambda: Rescorer(lm_weight="9"),
        lambda: read_transcripts(None),
        lambda: lm.train(DATA / "train.txt", order="3"),
        lambda: lm.train(DATA / "train.txt", order=2.0),
        lambda: lm.load(3),
    ],
)
def test_a_wrong_argument_raises_our_error(misuse):
    with pytest.raises(VinsaError):
        misuse()


@pytest.mark.parametrize("given", [{"nbest": "2"}, {"nbest": 2.0}, {"jobs": "2"}, {"plan": {}}, {"chanel": 1}])
def test_so_does_a_wrong_argument_of_a_method(recognizer, given):
    with pytest.raises(VinsaError):
        recognizer.transcribe_all(CLIP, **given)
