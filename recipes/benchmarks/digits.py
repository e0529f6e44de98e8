"""Training on spoken digits with each speaker held out in turn, and testing on that speaker."""

import argparse
import tempfile
from pathlib import Path

import lm
from recipes.script import run_script
from vinsa import Recognizer, Transcript, read_transcripts, train_model, wer_interval, word_errors
from vinsa_support.files.text import read_table, write_lines


def benchmark(folders: list[Path], work: Path) -> None:
    tables: dict[str, dict[str, str]] = {"wav.scp": {}, "text": {}, "utt2spk": {}}
    for data in folders:
        tables["wav.scp"] |= {key: str((data / path).absolute()) for key, path in read_table(data / "wav.scp").items()}
        tables["text"] |= read_transcripts(data)
        tables["utt2spk"] |= read_table(data / "utt2spk")
    said = tables["text"]
    speaker_of = tables["utt2spk"]
    digits = lm.train(sorted(set(said.values())), order=2, method="maximum-likelihood")
    heard = [{}, dict[str, str]()]
    for speaker in sorted(set(speaker_of.values())):
        for name, table in tables.items():
            for part, is_held_out in ("train", False), ("test", True):
                chosen = (key for key in table if (speaker_of[key] == speaker) == is_held_out)
                write_lines(work / speaker / part / name, (f"{key} {table[key]}" for key in chosen))
        model = train_model(work / speaker / "train", output=work / speaker / "model")
        for adapt, texts in enumerate(heard):
            results = Recognizer(digits, model=model, adapt=bool(adapt)).transcribe_all(work / speaker / "test")
            texts |= {result.id: result.text for result in results if isinstance(result, Transcript)}
    for name, texts in zip(["One pass", "Adapted"], heard, strict=True):
        errors = word_errors(said, texts)
        low, high = wer_interval(errors)
        print(f"{name}: WER {errors.wer:.1f} of {errors.words} words; 95% interval {low:.1f} to {high:.1f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="+", help="Kaldi data folders of one word an utterance")
    with tempfile.TemporaryDirectory() as work:
        benchmark(parser.parse_args().data, Path(work))


if __name__ == "__main__":
    run_script(main)
