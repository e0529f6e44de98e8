"""Reads `feat.params`, refusing by name any setting that the front end does not implement."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from acoustic.audio.raw import MAX_RATE, MIN_RATE
from acoustic.sphinx.front_end import SphinxFrontEnd
from vinsa_support.errors import FileError
from vinsa_support.files.text import read_json_object, read_lines

_MAX_FACTOR = 1e4  # in a projection; more would overflow the scores
_YES_NO = {"yes": True, "no": False}
_SWITCHES = "-varnorm", "-unit_area", "-doublebw", "-remove_noise", "-round_filters", "-remove_dc"
_MEAN_REMOVAL = {"batch": True, "current": True, "live": True, "prior": True, "none": False}


def _number(kind: type, least: float, most: float) -> Callable[[str], Any]:
    def parse(text: str) -> Any:
        if not least <= float(text) <= most:
            raise ValueError(text)
        return kind(float(text))

    return parse


_FIELDS: dict[str, tuple[str, Callable[[str], Any]]] = {
    "-samprate": ("sample_rate", _number(int, MIN_RATE, MAX_RATE)),
    "-frate": ("frame_rate", _number(int, 10, 1000)),
    "-wlen": ("window_seconds", _number(float, 0.001, 0.2)),
    "-nfft": ("fft_size", _number(int, 0, 1 << 16)),
    "-alpha": ("pre_emphasis", _number(float, 0, 1)),
    "-nfilt": ("filters", _number(int, 1, 256)),
    "-lowerf": ("lowest_hz", _number(float, 0, MAX_RATE)),
    "-upperf": ("highest_hz", _number(float, 1, MAX_RATE)),
    "-ncep": ("coefficients", _number(int, 1, 256)),
    "-ceplen": ("coefficients", _number(int, 1, 256)),
    "-lifter": ("lifter", _number(int, 0, 1000)),
    "-transform": ("transform", {name: name for name in ("legacy", "dct", "htk")}.__getitem__),
    "-remove_noise": ("remove_noise", _YES_NO.__getitem__),
    "-round_filters": ("round_filters", _YES_NO.__getitem__),
    "-remove_dc": ("remove_dc", _YES_NO.__getitem__),
    "-feat": ("layout", {name: name for name in ("1s_c_d_dd", "s2_4x")}.__getitem__),
    "-cmn": ("remove_mean", _MEAN_REMOVAL.__getitem__),
}
_FIXED = {
    "-agc": "none",
    "-varnorm": "no",
    "-unit_area": "yes",
    "-doublebw": "no",
}
# These concern other decoders' internals, or repeat what the model files say.
_IGNORED = {"-model", "-cmninit", "-dither", "-remove_silence", "-lda", "-ldadim", "-seed", "-input_endian", "-verbose"}


def read_front_end(path: Path, stream_widths: list[int], projection: np.ndarray | None = None) -> SphinxFrontEnd:
    """Return a model's front end. It uses only as many rows of a `projection` as the model has dimensions."""
    ends = [sum(stream_widths[: count + 1]) for count in range(len(stream_widths))]
    streams = "/".join(f"{end - width}-{end - 1}" for width, end in zip(stream_widths, ends, strict=True))
    fixed = _FIXED | {"-svspec": streams}
    values: dict[str, Any] = {} if projection is None else {"projection": projection[: ends[-1]].tolist()}
    listed = list(_settings_in(path)) if path.exists() else []
    for number, name, value in listed:
        if name in _SWITCHES:  # PocketSphinx goes by the first letter
            value = {**dict.fromkeys("yt1", "yes"), **dict.fromkeys("nf0", "no")}.get(value[:1].lower(), value)
        if name in _IGNORED or fixed.get(name) == value:
            continue
        try:
            field, parse = _FIELDS[name]
            values[field] = parse(value)
        except (KeyError, ValueError):
            remedy = f"Use a model trained with {name} {fixed[name]}" if name in fixed else "Use another model"
            raise FileError(path, f"'{name} {value}' is not supported", remedy, number) from None
    # SphinxTrain removes noise without saying so. Models that have no lifter are older than that, and are hurt by it.
    values.setdefault("remove_noise", bool(values.get("lifter")))
    front_end = SphinxFrontEnd(**values)
    if problem := _contradiction(front_end, ends[-1]):
        raise FileError(path, problem, "Use the feat.params that the model was trained with")
    return front_end


def _settings_in(path: Path) -> Iterator[tuple[int | None, str, str]]:
    """Yield each setting with the number of its line. SoundSwallower's models have the same settings in JSON."""
    if path.suffix == ".json":
        for name, value in read_json_object(path).items():
            if isinstance(value, bool):
                value = "yes" if value else "no"
            yield None, f"-{name}", str(value)
        return
    for number, line in read_lines(path):
        fields = line.partition("#")[0].split()
        for name, value in zip(fields[::2], [*fields[1::2], ""], strict=False):
            yield number, name, value


def is_usable(front_end: SphinxFrontEnd, dimensions: int) -> bool:
    """Return whether settings from another source lie within the limits of those from this file."""
    try:
        for field, parse in _FIELDS.values():
            value = getattr(front_end, field)
            if not isinstance(value, bool) and parse(str(value)) != value:
                return False
    except (KeyError, ValueError):
        return False
    return _contradiction(front_end, dimensions) is None


def _contradiction(front_end: SphinxFrontEnd, dimensions: int) -> str | None:
    if front_end.dimensions != dimensions:
        source = "feature_transform" if front_end.projection else "it"
        return f"{source} gives {front_end.dimensions} features, but the model takes {dimensions}"
    if front_end.projection:
        matrix = np.array(front_end.projection, float)
        given = front_end.unprojected_dimensions
        if matrix.shape[1:] != (given,) or not np.abs(matrix).max() < _MAX_FACTOR:
            return f"it gives {given} features, which feature_transform does not fit"
    if not front_end.lowest_hz < front_end.highest_hz <= front_end.sample_rate / 2:
        return "-upperf must lie between -lowerf and half of -samprate"
    if 0 < front_end.fft_size < front_end.window_seconds * front_end.sample_rate:
        return "-nfft is shorter than the window"
    if front_end.window_seconds * front_end.frame_rate < 1:
        return "-wlen is shorter than the step between frames"
    return None
