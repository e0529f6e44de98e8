"""Word and phone boundaries against those that TIMIT's makers marked, beside PocketSphinx."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import soundfile
from pocketsphinx import Decoder

from decoder.wer.edits import align_words
from recipes.benchmarks.pocketsphinx_peer import peer_text
from recipes.script import run_script
from vinsa import Aligner, Recognizer, Transcript, read_transcripts
from vinsa_support.files.text import read_lines, read_table
from vinsa_support.plain_tables import table_lines

Spans = dict[str, list[tuple[str, float, float]]]  # by utterance: labels with their starts and ends
_SAME_PHONES = "ax:ah ax-h:ah axr:er ix:ih ux:uw el:l em:m en:n nx:n eng:ng hv:hh"
_CLOSURES = "bcl", "dcl", "gcl", "pcl", "tcl", "kcl"


def marked(path: Path) -> Spans:
    """Read a CTM file. A stop's closure, which TIMIT marks apart, becomes the start of the stop."""
    same = dict(pair.split(":") for pair in _SAME_PHONES.split()) if "phones" in path.name else {}
    spans: Spans = {}
    for _, line in read_lines(path):
        key, _, start, length, label = line.split()[:5]
        found = spans.setdefault(key, [])
        first = float(start)
        if found and found[-1][0] in _CLOSURES and label[0] in (found[-1][0][0], "c", "j"):
            first = found.pop()[1]
        found.append((same.get(label, label), first, float(start) + float(length)))
    return spans


def offsets(truth: Spans, found: Spans) -> np.ndarray:
    """Return `[label, (start, end)]` errors in milliseconds, for the labels that the two have in common."""

    def of_utterance(key: str) -> Iterator[tuple[float, float]]:
        said = iter(truth[key])
        heard = iter(found[key])
        for pair in align_words([span[0] for span in truth[key]], [span[0].lower() for span in found[key]]):
            right = next(said) if pair[0] else None
            given = next(heard) if pair[1] else None
            if right and given and pair[0] == pair[1]:
                yield given[1] - right[1], given[2] - right[2]

    return 1000 * np.array([row for key in found for row in of_utterance(key)]).reshape(-1, 2)


def spans_of(results: list[Transcript]) -> tuple[Spans, Spans]:
    words = {each.id: [(word.word, word.start, word.end) for word in each.words] for each in results}
    return words, {each.id: [(phone.phone, phone.start, phone.end) for phone in each.phones] for each in results}


def peer_spans(data: Path, keys: list[str]) -> tuple[Spans, Spans]:
    decoder = Decoder(lm=None, loglevel="FATAL")
    paths = read_table(data / "wav.scp")
    said = read_transcripts(data)
    words: Spans = {}
    phones: Spans = {}
    for key in keys:
        try:
            decoder.set_align_text(said[key].lower())
            peer_text(decoder, data / paths[key])
            decoder.set_alignment()
            decoder.start_utt()
            decoder.process_raw(soundfile.read(data / paths[key], dtype="int16")[0].tobytes(), full_utt=True)
            decoder.end_utt()
        except RuntimeError:  # a word that its dictionary lacks, or no alignment
            continue
        for spans, parts in (words, decoder.get_alignment().words()), (phones, decoder.get_alignment().phones()):
            spans[key] = [(p.name.partition("(")[0], p.start / 100, (p.start + p.duration) / 100) for p in parts]
    return words, phones


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="a Kaldi data folder with words.ctm and phones.ctm")
    parser.add_argument("--half", choices=["dev", "test"], default="test", help="every other speaker is in each")
    parser.add_argument("--model", help="a further model of ours, such as facebook/wav2vec2-base-960h")
    arguments = parser.parse_args()
    data = arguments.data
    speakers = read_table(data / "utt2spk")
    chosen = sorted(set(speakers.values()))[arguments.half == "test" :: 2]
    keys = [key for key, speaker in speakers.items() if speaker in chosen]
    files = {key: data / path for key, path in read_table(data / "wav.scp").items() if key in keys}
    said = read_transcripts(data)
    systems = {}
    for model in dict.fromkeys([None, arguments.model]):
        aligner = Aligner(model=model)
        aligned = [replace(aligner.align(files[key], said[key]), id=key) for key in keys]
        systems[f"align, {model or 'Gaussians'}"] = spans_of(aligned)
        decoded = [each for each in Recognizer(model=model).transcribe_all(files) if isinstance(each, Transcript)]
        systems[f"decode, {model or 'Gaussians'}"] = spans_of(decoded)
    systems["PocketSphinx"] = peer_spans(data, keys)
    truth = marked(data / "words.ctm"), marked(data / "phones.ctm")
    rows = []
    for name, found in systems.items():
        words, phones = map(offsets, truth, found)
        has_phones = "Gaussians" in name or name == "PocketSphinx"
        phone_error = f"{np.abs(phones).mean():.1f}" if has_phones and len(phones) else "-"
        rows.append(
            [name, len(words), f"{np.abs(words).mean():.1f}", *(f"{x:+.1f}" for x in words.mean(0)), phone_error]
        )
    print(*table_lines(["milliseconds", "words", "word error", "starts", "ends", "phone error"], rows), sep="\n")


if __name__ == "__main__":
    run_script(main)
