"""An ONNX file that takes a waveform, with its tokens: the `onnx` extra."""

from pathlib import Path
from typing import Any

import numpy as np

from acoustic.audio.raw import check_rate
from acoustic.neural.exports import card_language, language_code, preprocessing, token_file
from acoustic.neural.model import CtcModel
from acoustic.neural.running import measured_frame_seconds, scores_with_margins
from acoustic.neural.token_files import TokenSource
from vinsa_support.errors import FileError, StrPath, VinsaError
from vinsa_support.files.reads import note_read

_NORMALIZING_KEYS = "do_normalize", "normalize", "normalize_audio", "normalize_samples", "normalize_type"
_TYPES = {"float": np.float32, "float16": np.float16, "double": np.float64, "int64": np.int64, "int32": np.int32}


class OnnxModel(CtcModel):
    def __init__(self, path: StrPath, tokens: TokenSource | None = None, **roles: Any) -> None:
        self._arguments = (Path(path).absolute(), tokens, roles)
        self._path = Path(path)
        tokens = tokens or token_file(self._path)
        self.sample_rate, self._normalizes = preprocessing(self._path)
        self._session = _open_session(self._path)
        self._read_metadata()
        self._refuse_features()
        frame_seconds = measured_frame_seconds(self._run, self.sample_rate)
        if frame_seconds is None:
            raise FileError(self._path, "its output does not grow with the audio", "Export a CTC model")
        super().__init__(tokens, sample_rate=self.sample_rate, frame_seconds=frame_seconds, **roles)

    def _read_metadata(self) -> None:
        """sherpa-onnx keeps in the graph what Hugging Face keeps in files beside it."""
        metadata = {
            key.lower(): value.lower() for key, value in self._session.get_modelmeta().custom_metadata_map.items()
        }
        told = [value for key, value in metadata.items() if key in _NORMALIZING_KEYS]
        self._normalizes |= any(value not in ("", "0", "false", "none", "na") for value in told)
        self._normalizes |= "omnilingual" in metadata.get("model_type", "")
        if metadata.get("sample_rate", "").isdecimal():
            self.sample_rate = int(metadata["sample_rate"])
            check_rate(self.sample_rate, str(self._path))
        folder = self._path.absolute().parent
        declared = card_language(folder.parent if folder.name == "onnx" else folder)
        self.language = language_code(metadata["language"]) if metadata.get("language") else declared

    def _refuse_features(self) -> None:
        for needed in self._session.get_inputs():
            sizes = [size for size in needed.shape[1:] if isinstance(size, int) and size > 1]
            if len(needed.shape) > 2 and sizes:
                problem = f"its input {needed.name!r} takes {sizes[0]} mel features a frame, and not a waveform"
                raise FileError(self._path, problem, "Export it with its front end, or save its scores as .npy files")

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
            if kind.kind == "f":
                value = samples
            elif axes > 1:
                value = np.ones(len(samples))
            else:
                value = np.array([len(samples)])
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
