"""An acoustic model written from public names alone: each "phone" is a tone."""

import numpy as np
import pytest

import lm
from acoustic import HmmSet, ScoreModel
from vinsa import Aligner, Recognizer, SearchOptions, VinsaError

RATE, STEP = 8000, 160
HERTZ = {"LO": 400, "MID": 1000, "HI": 2000}
SPELLINGS = {"up": "LO HI", "down": "HI LO", "stay": "MID"}


class Tones(ScoreModel):
    sample_rate, frame_seconds = RATE, STEP / RATE
    hmms = HmmSet.context_free(["SIL", *HERTZ], "SIL", stay=0.8)

    def __init__(self, spoil=lambda scores: scores):
        self.spoil, self.search_settings = spoil, {"lm_weight": 1.0, "word_penalty": -2.0}

    def score(self, samples):
        spectra = np.abs(np.fft.rfft(samples[: len(samples) // STEP * STEP].reshape(-1, STEP)))
        levels = np.column_stack([np.ones(len(spectra)), *(spectra[:, hz * STEP // RATE] for hz in HERTZ.values())])
        return self.spoil(3 * np.log(levels / levels.sum(axis=1, keepdims=True) + 1e-9))


def played(sentence):
    time, gap = np.arange(RATE // 5) / RATE, np.zeros(RATE // 5)
    words = ([0.5 * np.sin(2 * np.pi * HERTZ[p] * time) for p in SPELLINGS[word].split()] for word in sentence.split())
    return np.concatenate([gap, *(part for word in words for part in (*word, gap))])


@pytest.fixture
def models(write):
    dictionary = write("dict", "".join(f"{word} {phones}\n" for word, phones in SPELLINGS.items()))
    return {"lm": lm.train(["up down stay"], order=1), "dictionary": dictionary}


def test_it_decodes_streams_and_aligns(models):
    recognizer, audio = Recognizer(model=Tones(), **models), played("down stay up up down stay stay")
    result = recognizer.transcribe(audio, RATE, keep_lattice=True)
    assert result.text == "down stay up up down stay stay"
    assert result.lattice.lm_weight == 1.0
    assert [(word.start, word.end) for word in result.words[:2]] == [(0.2, 0.6), (0.8, 1.0)]
    stream = recognizer.stream(RATE)
    assert [result.words for result in stream.feed(audio) + stream.finish() if result.final] == [result.words]
    aligned = Aligner(model=Tones(), dictionary=models["dictionary"]).align(audio, result.text, RATE)
    assert [phone.phone for phone in aligned.phones[:4]] == ["SIL", "HI", "LO", "SIL"]


def test_a_setting_that_the_user_gives_beats_the_models(models):
    recognizer = Recognizer(model=Tones(), options=SearchOptions(lm_weight=7.5), **models)
    lattice = recognizer.transcribe(played("up"), RATE, keep_lattice=True).lattice
    assert lattice.lm_weight == 7.5
    assert lattice.word_penalty == -2.0


@pytest.mark.parametrize(
    "form",
    [
        np.float16,
        lambda scores: scores[None],
        lambda s: iter(np.array_split(s, 3)),
        lambda s: np.where(s < -20, -np.inf, s),
    ],
)
def test_scores_may_come_in_several_forms(models, form):
    assert Recognizer(model=Tones(form), **models).transcribe(played("up down"), RATE).text == "up down"


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (np.transpose, "Transpose"),
        (lambda scores: scores[:, :2], r"\[frames, 4\] is needed"),
        (lambda scores: np.where(np.arange(len(scores))[:, None] == 7, np.nan, scores), "NaN.* frame 7"),
        (lambda scores: None, "array of floats"),
        (lambda scores: np.stack([scores, scores]), "one utterance"),
    ],
)
def test_bad_scores_never_reach_a_kernel(models, spoil, message):
    with pytest.raises(VinsaError, match=message):
        Recognizer(model=Tones(spoil), **models).transcribe(played("up"), RATE)


def test_bad_hmms_and_adaptation_are_refused(models):
    with pytest.raises(VinsaError, match="adapt"):
        Recognizer(model=Tones(), adapt=True, **models)
    broken = Tones()
    broken.hmms = HmmSet(**vars(Tones.hmms) | {"lookup": Tones.hmms.lookup + 1})
    with pytest.raises(VinsaError, match="do not fit"):
        Recognizer(model=broken, **models)
