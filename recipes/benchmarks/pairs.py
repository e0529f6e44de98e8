"""Features two at a time. One table lists them, and a few cases cover every pair of their values.

The tests run the cases on made-up speech, and the benchmark runs them on real recordings.
"""

import io
import random
import tempfile
from collections.abc import Callable, Collection, Iterator, Mapping
from itertools import combinations, product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import soundfile
import soxr

import lm
from decoder.wer.score import WordErrors
from recipes.benchmarks.bench import Bench, Table
from vinsa import Aligner, Recognizer, Transcript, read_transcripts, rescore_lattices, word_errors, write_lattice
from vinsa_support.errors import collecting_warnings
from vinsa_support.files.text import read_table

RATE = 16000
Audio = tuple[np.ndarray, int]


class Clip(NamedTuple):
    audio: Audio
    text: str


def _hiss(count: int, level: float) -> np.ndarray:
    return np.random.default_rng(0).normal(0, level, count)


def _changed(change: Callable[[np.ndarray], Audio]) -> Callable[[Clip], Clip]:
    return lambda clip: clip._replace(audio=change(clip.audio[0]))


def _last_word(clip: Clip) -> Clip:
    if not clip.text:
        return clip
    word = Aligner().align(*clip).words[-1]
    samples, rate = clip.audio
    return Clip((samples[round(word.start * rate) :], rate), word.word)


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


AUDIO: dict[str, Callable[[Clip], Clip]] = {
    "clean": lambda clip: clip,
    "8 kHz": _changed(lambda samples: (soxr.resample(samples, RATE, 8000), 8000)),
    "11 kHz": _changed(lambda samples: (soxr.resample(samples, RATE, 11025), 11025)),
    "hiss": _changed(lambda samples: (samples + _hiss(len(samples), samples.std() / 20), RATE)),
    "long silences": _changed(lambda samples: (np.hstack([_hiss(3 * RATE, 2e-4), samples, np.zeros(3 * RATE)]), RATE)),
    "one word": _last_word,
}
LANGUAGES: dict[str, Callable[[list[str]], dict[str, Any]]] = {
    "trigram": lambda sentences: {"lm": lm.train(sentences * 3)},
    "VNSA": lambda sentences: {"lm": lm.train(sentences * 3, method="vnsa")},
    "classes and a list": _with_classes,
    "phrases": lambda sentences: {"grammar": sentences},
    "vocabulary": lambda sentences: {"vocabulary": " ".join(sentences).split()},
    "general": lambda _: {},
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
    ("general", "general weight"),
    ("neural", "adapt"),
    ("neural", "profile"),
}


class Case(NamedTuple):
    model: str
    audio: str
    language: str
    option: str
    way_in: str

    def plain(self) -> "Case":
        """Return the case with the same model, audio and language, and nothing else."""
        return self._replace(option="none", way_in="array")

    def errors(self, clips: Mapping[str, Clip], said: Mapping[str, str]) -> WordErrors:
        """Count the errors on some clips, and on a silence. The language knows all that is `said`."""
        enrolment = AUDIO["clean" if self.audio == "one word" else self.audio](next(iter(clips.values()))).audio
        silence = Clip((np.zeros(RATE), RATE), "")
        clips = {key: AUDIO[self.audio](clip) for key, clip in {**clips, "silence": silence}.items()}
        texts = {key: clip.text for key, clip in clips.items()}
        sentences = sorted({*said.values(), *texts.values()} - {""})
        with collecting_warnings():  # of the tiny texts
            options = LANGUAGES[self.language](sentences) | OPTIONS[self.option](sentences, enrolment)
            recognizer = Recognizer(model=MODELS[self.model], **options)
            heard = {key: WAYS_IN[self.way_in](recognizer, clip.audio) for key, clip in clips.items()}
        return word_errors(texts, heard)


def covering_cases(left_out: Collection[tuple[str, str]] = ()) -> Iterator[Case]:
    """Yield cases until every two values that go together have met, but for those left out. They never vary."""
    cases = [Case(*values) for values in product(MODELS, AUDIO, LANGUAGES, OPTIONS, WAYS_IN)]
    apart = REFUSED.union(left_out)
    pairs_of = {case: set(combinations(case, 2)) for case in cases if apart.isdisjoint(combinations(case, 2))}
    order = random.Random(0).sample(list(pairs_of), len(pairs_of))
    unmet = set().union(*pairs_of.values())
    while unmet:
        case = max(order, key=lambda each: len(pairs_of[each] & unmet))
        unmet -= pairs_of[case]
        yield case


def clips_of(data: Path, count: int) -> dict[str, Clip]:
    said = read_transcripts(data)
    paths = list(read_table(data / "wav.scp").items())[:count]
    return {key: Clip(soundfile.read(data / path), said[key]) for key, path in paths}


def pairs(bench: Bench) -> list[Table]:
    data = bench.sample("arctic/dev", 11)
    clips = clips_of(data, 6)
    said = read_transcripts(data)
    added = {}
    for case in covering_cases():
        found = case.errors(clips, said)
        plain = case.plain().errors(clips, said)
        print(*case, f"{found.errors} errors for {plain.errors} in {found.words} words", sep=", ", flush=True)
        added[case] = found.errors - plain.errors
    worst = max(added, key=added.__getitem__)
    worse = sum(count > 0 for count in added.values())
    better = sum(count < 0 for count in added.values())
    headings = ["Cases", "Better than the plain run", "Worse", "The most errors added", "That case"]
    return [Table("pairs", headings, [[len(added), better, worse, added[worst], ", ".join(worst)]])]
