"""Features two at a time. One table lists them, and a few cases cover every pair of their values.

The tests run the cases on made-up speech, and the benchmark runs them on real recordings.
"""

import io
import random
import tempfile
from collections.abc import Callable, Iterator, Mapping
from itertools import combinations, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile
import soxr

import lm
from recipes.benchmarks.bench import Bench, Table
from vinsa import Recognizer, Transcript, read_transcripts, rescore_lattices, word_errors, write_lattice
from vinsa_support.errors import collecting_warnings
from vinsa_support.files.text import read_table

RATE = 16000
Audio = tuple[np.ndarray, int]
Clips = Mapping[str, np.ndarray]


def _hiss(count: int, level: float) -> np.ndarray:
    return np.random.default_rng(0).normal(0, level, count)


def _streamed(recognizer: Recognizer, audio: Audio) -> str:
    samples, rate = audio
    with recognizer.stream(rate) as stream:
        results = [result for chunk in np.array_split(samples, 23) for result in stream.feed(chunk)]
        return " ".join(result.text for result in results + stream.end_utterance() if result.final)


def _as_bytes(recognizer: Recognizer, audio: Audio) -> str:
    file = io.BytesIO()
    soundfile.write(file, *audio, format="FLAC")
    return recognizer.transcribe(file.getvalue()).text


def _in_a_batch(recognizer: Recognizer, audio: Audio) -> str:
    (result,) = recognizer.transcribe_all([audio], nbest=2)
    return result.text if isinstance(result, Transcript) else str(result.error)


def _by_lattice(recognizer: Recognizer, audio: Audio) -> str:
    lattice = recognizer.transcribe(audio, keep_lattice=True).lattice
    assert lattice
    with tempfile.TemporaryDirectory() as folder:
        write_lattice(lattice, Path(folder, "u.slf"))
        (result,) = rescore_lattices(folder)
    return result.text if isinstance(result, Transcript) else str(result.error)


def _with_classes(sentences: list[str]) -> dict[str, Any]:
    endings = sorted({sentence.split()[-1] for sentence in sentences})
    return {"lm": lm.train(sentences * 3, classes={"ending": endings}), "lists": {"ending": [*endings, "Tucumcari"]}}


AUDIO: dict[str, Callable[[np.ndarray], Audio]] = {
    "clean": lambda samples: (samples, RATE),
    "8 kHz": lambda samples: (soxr.resample(samples, RATE, 8000), 8000),
    "11 kHz": lambda samples: (soxr.resample(samples, RATE, 11025), 11025),
    "hiss": lambda samples: (samples + _hiss(len(samples), samples.std() / 20), RATE),
    "long silences": lambda samples: (np.concatenate([_hiss(3 * RATE, 2e-4), samples, np.zeros(3 * RATE)]), RATE),
}
LANGUAGES: dict[str, Callable[[list[str]], dict[str, Any]]] = {
    "trigram": lambda sentences: {"lm": lm.train(sentences * 3)},
    "VNSA": lambda sentences: {"lm": lm.train(sentences * 3, method="vnsa")},
    "classes and a list": _with_classes,
    "phrases": lambda sentences: {"grammar": sentences},
    "vocabulary": lambda sentences: {"vocabulary": " ".join(sentences).split()},
}
OPTIONS: dict[str, Callable[[list[str], Audio], dict[str, Any]]] = {
    "none": lambda *_: {},
    "adapt": lambda *_: {"adapt": True},
    "profile": lambda _, audio: {"profile": Recognizer(adapt=True).fit_profile([audio])},
    "cache": lambda *_: {"cache": True},
    "rescore": lambda sentences, _: {"rescore": lm.train(sentences * 3, order=4)},
    "words": lambda *_: {"words": ["zorblax"]},
    "general weight": lambda *_: {"general_weight": 0.1},
    "fast": lambda *_: {"preset": "fast"},
    "accurate": lambda *_: {"preset": "accurate"},
}
WAYS_IN: dict[str, Callable[[Recognizer, Audio], str]] = {
    "array": lambda recognizer, audio: recognizer.transcribe(audio).text,
    "bytes": _as_bytes,
    "batch": _in_a_batch,
    "stream": _streamed,
    "stored lattice": _by_lattice,
}
MODELS = {"Gaussians": None, "neural": "neural"}
REFUSED = {
    ("phrases", "words"),
    ("phrases", "general weight"),
    ("vocabulary", "general weight"),
    ("neural", "adapt"),
    ("neural", "profile"),
}


class Case(NamedTuple):
    model: str
    audio: str
    language: str
    option: str
    way_in: str

    def wer(self, clips: Clips, said: Mapping[str, str]) -> float:
        """Return the WER on some clips, and on a silence in which each word is an error."""
        sentences = list(said.values())
        audio = {key: AUDIO[self.audio](clip) for key, clip in {**clips, "silence": np.zeros(RATE)}.items()}
        with collecting_warnings():  # of the tiny texts
            options = LANGUAGES[self.language](sentences) | OPTIONS[self.option](sentences, next(iter(audio.values())))
            recognizer = Recognizer(model=MODELS[self.model], **options)
            heard = {key: WAYS_IN[self.way_in](recognizer, each) for key, each in audio.items()}
        return word_errors({key: said.get(key, "") for key in audio}, heard).wer


def covering_cases(models: list[str]) -> Iterator[Case]:
    """Yield cases until every two values that go together have met. They are always the same."""
    cases = [Case(*values) for values in product(models, AUDIO, LANGUAGES, OPTIONS, WAYS_IN)]
    pairs_of = {case: set(combinations(case, 2)) for case in cases if REFUSED.isdisjoint(combinations(case, 2))}
    order = random.Random(0).sample(list(pairs_of), len(pairs_of))
    unmet = set().union(*pairs_of.values())
    while unmet:
        case = max(order, key=lambda each: len(pairs_of[each] & unmet))
        unmet -= pairs_of[case]
        yield case


def clips_of(data: Path, count: int) -> dict[str, np.ndarray]:
    return {key: soundfile.read(data / path)[0] for key, path in list(read_table(data / "wav.scp").items())[:count]}


def pairs(bench: Bench) -> list[Table]:
    data = bench.sample("arctic/dev", 11)
    clips = clips_of(data, 6)
    rates = {case: case.wer(clips, read_transcripts(data)) for case in covering_cases(list(MODELS))}
    worst = max(rates, key=rates.__getitem__)
    row = [len(rates), f"{np.median(list(rates.values())):.1f}", f"{rates[worst]:.1f}", ", ".join(worst)]
    return [Table("pairs", ["Cases", "Median WER %", "Highest", "That case"], [row])]
