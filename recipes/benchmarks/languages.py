"""Changing the language at run time: what it costs beside PocketSphinx, and how well listed names are recognised."""

import random
import statistics
import timeit
import tracemalloc
from collections.abc import Callable, Iterator
from functools import cache
from itertools import count, cycle, islice
from pathlib import Path

from pocketsphinx import Decoder

import lm
from recipes.atis_classes import slot_classes
from recipes.benchmarks.bench import Bench, Table
from recipes.benchmarks.data_folders import chosen_utterances
from vinsa import Recognizer, Transcript, english_lm, read_transcripts, slot_errors, word_errors
from vinsa.models.defaults import default_dictionary
from vinsa.models.lexicon_builder import words_by_frequency
from vinsa_support.files.text import read_lines, write_lines

_CITY = "city_name"


def languages(bench: Bench) -> list[Table]:
    classes = slot_classes(bench.corpora / "atis" / "train.iob")
    return [
        Table("languages", ["", "Vinsa", "PocketSphinx"], list(_costs(bench, classes))),
        Table(
            "listed-names",
            ["The cities that were held out", "Errors in them, %", "WER %"],
            list(_names(bench, classes)),
        ),
    ]


def made_up_names(number: int, seed: int = 0) -> list[str]:
    """Return pairs of words that the dictionary has."""
    chance = random.Random(seed)
    return [" ".join(chance.sample(known_words(), 2)) for _ in range(number)]


@cache
def known_words() -> list[str]:
    """Return common English words that the dictionary has, the commonest first."""
    dictionary = default_dictionary()
    common = islice(words_by_frequency(english_lm()), 20_000)
    return [word for word in common if word.isalpha() and dictionary.pronunciations(word)]


def _milliseconds(work: Callable[[], object]) -> str:
    return f"{1000 * statistics.median(timeit.repeat(work, number=1, repeat=9)):.2f} ms"


def _costs(bench: Bench, classes: dict[str, list[str]]) -> Iterator[list[object]]:
    base = Recognizer(lm.train(bench.corpora / "atis" / "train.txt", classes=classes))
    phrases = made_up_names(20)
    names = made_up_names(1000)
    peer = Decoder(lm=None, loglevel="FATAL")
    jsgf = f"#JSGF V1.0; grammar g; public <g> = {' | '.join(phrases)};"
    numbers = map(str, count())
    prepared = _milliseconds(lambda: base.with_language(grammar=phrases))
    yield ["Preparing twenty phrases", prepared, _milliseconds(lambda: peer.add_jsgf_string(next(numbers), jsgf))]
    tracemalloc.start()
    menu = base.with_language(grammar=phrases)
    yield ["The memory that they keep", f"{tracemalloc.get_traced_memory()[0] / 1e6:.2f} MB", ""]
    tracemalloc.stop()
    stream = base.stream(16000)
    turns = cycle([menu, base])
    searches = cycle("01")
    switched = _milliseconds(lambda: stream.use(next(turns)))
    yield ["Switching to a prepared language", switched, _milliseconds(lambda: peer.activate_search(next(searches)))]
    yield ["Putting 1,000 names into a class LM", _milliseconds(lambda: base.with_language(lists={_CITY: names})), ""]


def _names(bench: Bench, classes: dict[str, list[str]]) -> Iterator[list[object]]:
    """Every fifth city leaves the class, and each sentence that names one leaves the training text."""
    held_out = sorted(classes[_CITY])[::5]

    def names_one(text: str) -> bool:
        return any(f" {city} " in f" {text} " for city in held_out)

    text = [line for _, line in read_lines(bench.corpora / "atis" / "train.txt")]
    kept = classes | {_CITY: [city for city in classes[_CITY] if city not in held_out]}
    reduced = Recognizer(lm.train([line for line in text if not names_one(line)], classes=kept))
    systems = {
        "In the training text": reduced.with_language(lm.train(text, classes=classes)),
        "Left out": reduced,
        "Given by `--words`": reduced.with_language(words=held_out),
        "Given by `lists`, with all the others": reduced.with_language(lists={_CITY: classes[_CITY]}),
    }
    speech = bench.atis_speech("test")
    said = {key: text for key, text in read_transcripts(speech).items() if names_one(text)}
    data = chosen_utterances([speech], bench.folder("held-out"), said.__contains__)
    slots: Path = data / "cities.txt"
    write_lines(slots, ["[city]", *held_out])
    for name, recognizer in systems.items():
        heard = {each.id: each.text for each in recognizer.transcribe_all(data) if isinstance(each, Transcript)}
        errors = word_errors(said, heard)
        counted = slot_errors(errors, slots)
        yield [name, f"{counted.wer:.1f} ({counted.errors} of {counted.words})", f"{errors.wer:.1f}"]
