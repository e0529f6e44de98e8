"""A Hugging Face CTC model's errors with greedy decoding and with Vinsa. It needs torch and transformers."""

import argparse
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import soundfile

from recipes.benchmarks.measure import spelled_out
from recipes.script import run_script
from vinsa import CtcModel, Recognizer, read_transcripts, word_errors
from vinsa_support.errors import VinsaError
from vinsa_support.layout import table_lines
from vinsa_support.tables import read_table


class Network:
    def __init__(self, name: str) -> None:
        try:
            from transformers import AutoModelForCTC, AutoProcessor
        except ImportError:
            raise VinsaError("This needs two more packages. Run: pip install torch transformers") from None
        self._processor = AutoProcessor.from_pretrained(name)
        self._network = AutoModelForCTC.from_pretrained(name).requires_grad_(False)
        self.tokens = self._processor.tokenizer.get_vocab()

    def scores(self, path: Path) -> np.ndarray:
        samples, rate = soundfile.read(path, dtype="float32")
        inputs = self._processor(samples, sampling_rate=rate, return_tensors="pt")
        return np.asarray(self._network(**inputs).logits[0])

    def greedy_text(self, scores: np.ndarray) -> str:
        return str(self._processor.decode(scores.argmax(axis=1)))


def wer(data: Path, heard: Mapping[str, str]) -> str:
    said, heard = ({key: spelled_out(text) for key, text in texts.items()} for texts in (read_transcripts(data), heard))
    return f"{word_errors(said, heard, normalize=True).wer:.2f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, nargs="+", help="Kaldi data folders of 16 kHz mono audio")
    parser.add_argument("--model", default="facebook/wav2vec2-base-960h", help="its name on the hub, or its folder")
    arguments = parser.parse_args()
    rows = []
    network = Network(arguments.model)
    recognizer = Recognizer(model=CtcModel(network.tokens))
    for data in arguments.data:
        scores = {key: network.scores(data / path) for key, path in read_table(data / "wav.scp").items()}
        greedy = {key: network.greedy_text(array) for key, array in scores.items()}
        ours = {result.id: getattr(result, "text", "") for result in recognizer.transcribe_all(scores)}
        rows.append([str(data), wer(data, greedy), wer(data, ours)])
    print(*table_lines(["WER %", "greedy", "Vinsa"], rows), sep="\n")


if __name__ == "__main__":
    run_script(main)
