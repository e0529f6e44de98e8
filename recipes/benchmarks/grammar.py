"""Parsing beside NLTK; and grammar decoding beside PocketSphinx, with speech inside and outside the grammar."""

import argparse
import time
import warnings
from pathlib import Path

import nltk
from pocketsphinx import Decoder

import lm
from recipes.benchmarks.data_folders import audio_files
from recipes.benchmarks.pocketsphinx_peer import peer_text
from recipes.script import run_script
from vinsa import Recognizer, read_transcripts, word_errors

# It covers about half of AN4, which gives more real speech inside a grammar than the cards do.
NUMBERS = Path(__file__).parents[1] / "an4.gram"


def compare_parsing(folder: Path) -> None:
    lines = (folder / "atis_sentences.txt").read_text("latin-1").splitlines()
    cases = [(int(count), text.split()) for count, text in (line.split(" : ") for line in lines if line[:1].isdigit())]
    started = time.process_time()
    with warnings.catch_warnings(action="ignore"):
        grammar = lm.read_grammar(folder / "atis.cfg")
    right = sum(grammar.parse(words).count == count for count, words in cases)
    seconds = time.process_time() - started
    started = time.process_time()
    peer = nltk.ChartParser(nltk.CFG.fromstring((folder / "atis.cfg").read_text("latin-1")), max_time=None)
    for _, words in cases:
        if all(word in grammar.vocabulary for word in words):  # NLTK refuses the others
            peer.chart_parse(words)
    peer_seconds = time.process_time() - started
    print(f"{right} of {len(cases)} tree counts right in {seconds:.1f} s. NLTK's charts alone: {peer_seconds:.1f} s.")


def compare_decoding(cards: Path, an4: Path) -> None:
    said = read_transcripts(cards / "cards.transcription")
    outside = audio_files(an4)
    recognizer = Recognizer(grammar=cards / "cards.gram")
    peer = Decoder(jsgf=str(cards / "cards.gram"), loglevel="FATAL")
    decoders = {
        "Vinsa": lambda path: recognizer.transcribe(path).text,
        "PocketSphinx": lambda path: peer_text(peer, path),
    }
    for name, decode in decoders.items():
        heard = {key: decode(cards / f"{key}.wav") for key in said}
        errors = word_errors(said, heard)
        accepted = sum(bool(decode(path)) for path in outside)
        print(f"{name} on the cards: {errors.errors} errors in {errors.words} words, ", end="")
        print(
            f"{list(heard.values()).count('')} of {len(said)} rejected; "
            f"{accepted} of {len(outside)} AN4 utterances accepted."
        )


def measure_rejection(an4: Path) -> None:
    grammar = lm.read_grammar(NUMBERS)
    said = read_transcripts(an4)
    recognizer = Recognizer(grammar=grammar)
    matched: dict[bool, list] = {True: [], False: []}
    for key, path in zip(said, audio_files(an4), strict=True):
        matched[grammar.parse(said[key]).count > 0].append(recognizer.transcribe(path).matched)
    print(
        f"{NUMBERS.name} on AN4: {matched[True].count(False)} of {len(matched[True])} utterances in it rejected; ",
        end="",
    )
    print(f"{matched[False].count(True)} of {len(matched[False])} outside it accepted.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpora", type=Path, help="the folder that holds atis-cfg and an4")
    parser.add_argument("cards", type=Path, help="the folder `cards` of PocketSphinx's test data")
    arguments = parser.parse_args()
    compare_parsing(arguments.corpora / "atis-cfg")
    compare_decoding(arguments.cards, arguments.corpora / "an4/test")
    measure_rejection(arguments.corpora / "an4/test")


if __name__ == "__main__":
    run_script(main)
