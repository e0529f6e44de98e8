"""The built-in rules on AN4's real answers, through a telephone's band, clean and in noise."""

import re
from collections.abc import Iterator

import numpy as np
import soundfile

from acoustic.audio.noises import TELEPHONE_RATE, Noises, through_telephone, within_full_scale
from recipes.benchmarks.bench import Bench, Table
from recipes.benchmarks.conditions import in_noise
from recipes.benchmarks.data_folders import audio_files
from recipes.grammar_cases import RATE
from vinsa import Recognizer, read_transcripts
from vinsa_support.errors import collecting_warnings

_DECIBELS = 15
_QUESTIONS = {  # the rule, and the ids of the utterances that answer it
    "ZIP codes": ("<vinsa.digits:5>", "cen6"),
    "Telephone numbers": ("<vinsa.digits:7-10>", "cen7"),
    "Dates": ("<vinsa.date>", "cen8"),
    "Spellings": ("<vinsa.letters>", "cen[1245]"),
}


def values(bench: Bench) -> list[Table]:
    with collecting_warnings():
        return [Table("values", ["Question", "Audio", "Answers", "Right", "Wrong", "Refused"], list(_rows(bench)))]


def _rows(bench: Bench) -> Iterator[list[object]]:
    data = bench.corpora / "an4" / "test"
    recordings = list(zip(read_transcripts(data).items(), audio_files(data), strict=True))
    generator = np.random.default_rng(0)
    noise = Noises([bench.corpora / "coffee/kitchen.flac"], RATE).piece(60 * RATE, generator)
    for question, (rule, ids) in _QUESTIONS.items():
        recognizer = Recognizer(grammar=f"#JSGF V1.0; grammar g; public <g> = {rule} {{answer}};")
        grammar = recognizer.pipeline.finisher.tagger
        assert grammar
        answers = [
            (grammar.slots(said.lower().split()).tags, path) for (key, said), path in recordings if re.search(ids, key)
        ]
        for condition in "clean", "in noise":
            outcomes = []
            for tags, path in (each for each in answers if each[0]):
                samples = soundfile.read(path, dtype="float32")[0]
                if condition != "clean":
                    samples = within_full_scale(in_noise(noise, _DECIBELS)(samples, generator)).astype(np.float32)
                found = recognizer.transcribe(through_telephone(samples, RATE), TELEPHONE_RATE).tags
                outcomes.append("refused" if not found else "right" if found[0].value == tags[0].value else "wrong")
            yield [question, condition, len(outcomes), *map(outcomes.count, ("right", "wrong", "refused"))]
