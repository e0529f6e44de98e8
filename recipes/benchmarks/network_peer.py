"""Decode a Kaldi data folder greedily with transformers, by CTC or by Whisper, printing `id word ...` lines."""

import argparse
from pathlib import Path

import soundfile
import soxr
import torch
import transformers

_RATE = 16000


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="mono audio, listed in wav.scp")
    parser.add_argument("model", help="its name on the Hugging Face hub")
    arguments = parser.parse_args()
    transformers.logging.set_verbosity_error()
    torch.set_num_threads(1)
    is_whisper = "whisper" in arguments.model
    processor = transformers.AutoProcessor.from_pretrained(arguments.model)
    kind = transformers.AutoModelForSpeechSeq2Seq if is_whisper else transformers.AutoModelForCTC
    network = kind.from_pretrained(arguments.model).requires_grad_(False)
    for line in (arguments.data / "wav.scp").read_text().splitlines():
        key, path = line.split(maxsplit=1)
        samples, rate = soundfile.read(arguments.data / path, dtype="float32")
        inputs = processor(soxr.resample(samples, rate, _RATE), sampling_rate=_RATE, return_tensors="pt")
        if is_whisper:
            tokens = network.generate(**inputs, language="en", task="transcribe", max_new_tokens=120)
            text = processor.batch_decode(tokens, skip_special_tokens=True)[0]
        else:
            text = processor.batch_decode(network(**inputs).logits.argmax(dim=-1))[0]
        print(key, " ".join(text.split()), flush=True)


if __name__ == "__main__":
    main()
