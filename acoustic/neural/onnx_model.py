"""An ONNX file that takes a waveform, with its tokens: the `onnx` extra."""

from pathlib import Path
from typing import Any

import numpy as np

from acoustic.neural.exports import preprocessing, token_file, with_added_tokens
from acoustic.neural.margins import scores_with_margins
from acoustic.neural.model import CtcModel
from acoustic.neural.token_files import TokenSource, read_token_names
from vinsa_support.errors import FileError, StrPath, VinsaError
from vinsa_support.reads import note_read

_TYPES = {"float": np.float32, "float16": np.float16, "double": np.float64, "int64": np.int64, "int32": np.int32}


class OnnxModel(CtcModel):
    def __init__(self, path: StrPath, tokens: TokenSource | None = None, **roles: Any) -> None:
        self._arguments = (Path(path).absolute(), tokens, roles)
        self._path = Path(path)
        names = read_token_names(tokens or token_file(self._path))
        self.sample_rate, self._normalizes = preprocessing(self._path)
        self._session = _open_session(self._path)
        noise = np.random.default_rng(0).normal(0, 0.01, 3 * self.sample_rate).astype(np.float32)
        short, long = (np.shape(self._run(noise[: seconds * self.sample_rate])) for seconds in (1, 3))
        if not (extra := max((more - less for less, more in zip(short, long, strict=True)), default=0)):
            raise FileError(self._path, "its output does not grow with the audio", "Export a CTC model")
        names = with_added_tokens(names, self._path, columns=long[-1])
        super().__init__(names, sample_rate=self.sample_rate, frame_seconds=2 / extra, **roles)

    def __reduce__(self) -> tuple[Any, ...]:
        return _reopen, self._arguments

    def score(self, samples: np.ndarray) -> Any:
        return scores_with_margins(self, self._run, samples)

    def _run(self, samples: np.ndarray) -> Any:
        if self._normalizes:
            samples = (samples - samples.mean()) / np.sqrt(samples.var() + 1e-7)
        feeds = {}
        for needed in self._session.get_inputs():  # the waveform, and perhaps its length or its mask
            kind = np.dtype(_TYPES.get(needed.type[len("tensor(") : -1], np.float32))
            axes = len(needed.shape)
            value = samples if kind.kind == "f" else np.ones(len(samples)) if axes > 1 else np.array([len(samples)])
            feeds[needed.name] = value.astype(kind).reshape(*[1] * (axes - 1), -1)
        try:
            return max(self._session.run(None, feeds), key=np.ndim)
        except Exception as error:  # onnxruntime's errors share no other base
            remedy = "Export it to take a waveform of any length, [1, samples]"
            raise FileError(
                self._path, f"it does not run on audio ({str(error).splitlines()[0][:200]})", remedy
            ) from None


def _reopen(path: Path, tokens: TokenSource | None, roles: dict[str, Any]) -> OnnxModel:
    return OnnxModel(path, tokens, **roles)


def _open_session(path: Path) -> Any:
    try:
        import onnxruntime
    except ImportError:
        raise VinsaError(f"{path} needs onnxruntime. Install Vinsa with its `onnx` extra.") from None
    for part in path.parent.glob(f"{path.name}*"):  # large weights lie beside it
        note_read(part)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # batches share out the cores
    options.log_severity_level = 4
    try:
        return onnxruntime.InferenceSession(str(path), options, providers=["CPUExecutionProvider"])
    except Exception as error:  # onnxruntime's errors share no other base
        raise FileError(
            path, f"not a usable ONNX model ({str(error).splitlines()[0][:200]})", "Export it again"
        ) from None
