"""A folder with a `model.onnx` that takes a waveform, and its tokens: the `onnx` extra."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from acoustic.neural.model import CtcModel
from acoustic.neural.token_files import TokenSource
from vinsa_support.errors import FileError, StrPath, VinsaError, option
from vinsa_support.reads import note_read
from vinsa_support.text import read_lines

ONNX_FILE = "model.onnx"
_TOKEN_FILES = "tokens.txt", "vocab.json", "vocab.txt", "tokenizer.json"
_TYPES = {"float": np.float32, "float16": np.float16, "double": np.float64, "int64": np.int64, "int32": np.int32}
_LEAST_SECONDS = 0.1  # shorter audio is padded, since a network's first layers need some


class OnnxModel(CtcModel):
    """A Hugging Face `preprocessor_config.json` in the folder gives the rate, and whether to normalise."""

    def __init__(self, folder: StrPath, tokens: TokenSource | None = None, **roles: Any) -> None:
        self._arguments, self._path = (Path(folder).absolute(), tokens, roles), Path(folder, ONNX_FILE)
        listed = tokens or next((path for name in _TOKEN_FILES if (path := Path(folder, name)).is_file()), None)
        if listed is None:
            raise FileError(folder, "it has no tokens.txt or vocab.json", f"Add one, or give {option('tokens')}")
        rate, self._normalizes = _preprocessing(Path(folder, "preprocessor_config.json"))
        super().__init__(listed, sample_rate=rate, **roles)
        self._session = _open_session(self._path)
        noise = np.random.default_rng(0).normal(0, 0.01, 3 * rate).astype(np.float32)
        short, long = (np.shape(self.score(noise[: seconds * rate])) for seconds in (1, 3))
        if not (extra := max((more - less for less, more in zip(short, long, strict=True)), default=0)):
            raise FileError(self._path, "its output does not grow with the audio", "Export a CTC model")
        self.frame_seconds = 2 / extra

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopen, self._arguments

    def score(self, samples: np.ndarray) -> Any:
        if self._normalizes:
            samples = (samples - samples.mean()) / np.sqrt(samples.var() + 1e-7)
        samples = np.pad(samples, (0, max(round(_LEAST_SECONDS * self.sample_rate) - len(samples), 0)))
        feeds = {}
        for needed in self._session.get_inputs():  # the waveform, and perhaps its length or its mask
            kind, axes = np.dtype(_TYPES.get(needed.type[len("tensor(") : -1], np.float32)), len(needed.shape)
            value = samples if kind.kind == "f" else np.ones(len(samples)) if axes > 1 else np.array([len(samples)])
            feeds[needed.name] = value.astype(kind).reshape(*[1] * (axes - 1), -1)
        try:
            return max(self._session.run(None, feeds), key=np.ndim)
        except Exception as error:  # onnxruntime's errors share no other base
            remedy = "Export it to take a waveform of any length, [1, samples]"
            raise FileError(
                self._path, f"it does not run on audio ({str(error).splitlines()[0][:200]})", remedy
            ) from None


def _reopen(folder: Path, tokens: TokenSource | None, roles: dict[str, Any]) -> OnnxModel:
    return OnnxModel(folder, tokens, **roles)


def _preprocessing(path: Path) -> tuple[int, bool]:
    try:
        settings = json.loads("".join(line for _, line in read_lines(path))) if path.is_file() else {}
        return int(settings.get("sampling_rate", 16000)), bool(settings.get("do_normalize"))
    except (ValueError, TypeError, AttributeError):
        raise FileError(path, "its settings cannot be read", "Get an intact copy") from None


def _open_session(path: Path) -> Any:
    try:
        import onnxruntime
    except ImportError:
        raise VinsaError(f"{path} needs onnxruntime. Install Vinsa with its `onnx` extra.") from None
    for part in path.parent.glob(f"{path.name}*"):  # large weights lie beside it
        note_read(part)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 4  # batches share out the cores
    try:
        return onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
    except Exception as error:  # likewise
        raise FileError(
            path, f"not a usable ONNX model ({str(error).splitlines()[0][:200]})", "Export it again"
        ) from None
